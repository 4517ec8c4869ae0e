// The address says which view is open, so that the browser's Back button works and a view can be bookmarked.

let libraryScroll = 0;

async function route() {
  const address = location.hash;
  const wanted = new URLSearchParams(address.slice(1));
  const molecule = molecules[molecules.length === 1 ? 0 : parseInt(wanted.get("molecule"))];
  const parts = molecule ? ["details", "drawing"] : [];
  const [details, drawing] = await Promise.all(parts.map((part) => unpack(`${part}-${molecule.index}`)));
  if (location.hash !== address) return;

  if (!byId("library").hidden) libraryScroll = scrollY;
  byId("library").hidden = Boolean(molecule);
  byId("molecule").hidden = !molecule;
  if (molecule) {
    byId("formula").src = svgUrl(drawing);
    new MoleculePage(molecule, JSON.parse(details)).open(Number(wanted.get("dimension")), wanted.get("group"));
  } else if (!byId("molecules").hasChildNodes()) {
    startLibrary();
  }
  scrollTo(0, molecule ? 0 : libraryScroll);
}

history.scrollRestoration = "manual";
addEventListener("hashchange", route);
route();
