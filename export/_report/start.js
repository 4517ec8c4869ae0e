// The address says which view is open, so that the browser's Back button works and a view can be bookmarked.

async function route() {
  const address = location.hash;
  const wanted = new URLSearchParams(address.slice(1));
  const molecule = molecules[molecules.length === 1 ? 0 : parseInt(wanted.get("molecule"))];
  const parts = molecule ? ["details", "drawing"] : [];
  const [details, drawing] = await Promise.all(parts.map((part) => unpack(`${part}-${molecule.index}`)));
  if (location.hash !== address) return;

  byId("library").hidden = Boolean(molecule);
  byId("molecule").hidden = !molecule;
  if (molecule) {
    scrollTo(0, 0);
    byId("formula").src = svgUrl(drawing);
    new MoleculePage(molecule, JSON.parse(details)).open(Number(wanted.get("dimension")), wanted.get("group"));
  } else if (!byId("molecules").hasChildNodes()) {
    startLibrary();
  }
}

unpack("plotly").then((source) => {
  document.head.append(element("script", {}, source));
  addEventListener("hashchange", route);
  return route();
});
