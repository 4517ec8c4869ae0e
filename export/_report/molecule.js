// One molecule's page: its plane packings, the landscape of its crystals, and the chosen seed.

const MOST_GALLERY_PICTURES = 120;
const MOST_ATOMS_AT_FIRST = 1500; // A larger block of cells is drawn only when the reader asks for it.
const GROUP_COLOURS = ["#3b78b8", "#e58a2b", "#3f9e6b", "#cf5260", "#8a68b8", "#2aa5b3", "#c4a421", "#d073b0"];

const SEED_COLUMNS = [
  { title: "Rank", value: (seed) => seed.rank, decimals: 0 },
  { title: "Id", value: (seed) => seed.id },
  { title: "Searched in", value: (seed) => seed.group },
  { title: "Space group", value: (seed) => seed.space_group },
  { title: "Z′", value: (seed) => seed.z_prime, decimals: 0 },
  { title: "Density", value: (seed) => seed.density, decimals: 4, largestFirst: true },
  { title: "g/cm³", value: (seed) => seed.mass_density, decimals: 3, largestFirst: true },
  { title: "Energy, kJ/mol", value: (seed) => seed.energy, decimals: 2 },
];

/** The seeds by space group, the group of the best seed first. Groups past the last colour share a grey. */
function bySpaceGroup(seeds) {
  const named = [...new Set(seeds.map((seed) => seed.space_group))].slice(0, GROUP_COLOURS.length);
  const sets = named.map((name, index) => {
    return { name, color: GROUP_COLOURS[index], members: seeds.filter((seed) => seed.space_group === name) };
  });
  const members = seeds.filter((seed) => !named.includes(seed.space_group));
  return members.length ? [...sets, { name: "others", color: "#a9b2bc", members }] : sets;
}

class MoleculePage {
  constructor(molecule, { seeds, pictures, crystals }) {
    Object.assign(this, { molecule, pictures, crystals, seeds: seeds.map(asSeed), tables: {} });
  }

  /** Show the page, with the densest seed of this group if one is given, and else the best. */
  open(dimension, group) {
    const ofGroup = this.seeds.filter((seed) => seed.dimension === dimension && seed.group === group);
    const densest = ofGroup.sort((first, second) => second.density - first.density)[0];
    const seed = densest ?? this.seeds.find((seed) => seed.dimension === 3) ?? this.seeds[0];
    this.showIdentity();
    this.showLayers();
    this.showModels(seed);
    byId("view-options").onchange = () => this.showStructure();
    this.choose(seed);
  }

  showIdentity() {
    const { name, smiles, count } = this.molecule;
    const shown = Object.keys({ ...this.pictures, ...this.crystals }).length;
    byId("name").textContent = name;
    byId("smiles").textContent = smiles ?? "polygon";
    byId("left-out").textContent =
      shown < count ? `Of its ${count} seeds, this report lists ${this.seeds.length} and can show ${shown}.` : "";
  }

  showLayers() {
    const layers = this.seeds.filter((seed) => seed.dimension === 2);
    const pictured = layers.filter((seed) => seed.id in this.pictures).slice(0, MOST_GALLERY_PICTURES);
    this.cards = new Map(pictured.map((seed) => [seed, this.card(seed)]));
    byId("layers").hidden = layers.length === 0;
    byId("gallery").replaceChildren(...this.cards.values());
    this.showTable("layer-table", layers.filter((seed) => !this.cards.has(seed)));
  }

  card(seed) {
    const label = [null, "face"].includes(seed.view) ? seed.group : `${seed.group}, ${seed.view} on`;
    return element(
      "button",
      { onclick: () => this.reveal(seed) },
      element("img", { src: svgUrl(this.pictures[seed.id]), alt: "" }),
      element("span", {}, element("b", {}, label), formatted(seed.density, 4)),
    );
  }

  showTable(id, seeds) {
    const options = { pageSize: 10, onRow: (seed) => this.reveal(seed) };
    byId(id).hidden = seeds.length === 0;
    this.tables[id] = new Table(byId(id), filledColumns(SEED_COLUMNS, seeds), options);
    this.tables[id].show(seeds);
  }

  /** Energies of different models cannot be compared, so the crystals show one model at a time. */
  showModels(chosen) {
    const crystals = this.seeds.filter((seed) => seed.dimension === 3);
    const models = [...new Set(crystals.map((seed) => seed.energy_model))];
    const menu = byId("model");
    byId("crystals").hidden = crystals.length === 0;
    menu.replaceChildren(...models.map((model) => new Option(model ?? "none")));
    menu.selectedIndex = Math.max(0, models.indexOf(chosen.energy_model));
    const show = () => {
      this.compared = crystals.filter((seed) => seed.energy_model === models[menu.selectedIndex]);
      this.showTable("crystal-table", this.compared);
    };
    menu.onchange = () => {
      show();
      this.choose(this.compared[0]);
    };
    show();
  }

  showLandscape() {
    const seeds = this.compared.filter((seed) => seed.energy !== null);
    byId("landscape").hidden = seeds.length === 0;
    if (seeds.length === 0) return;
    const lowest = seeds.reduce((energy, seed) => Math.min(energy, seed.energy), Infinity);
    const points = (members) => ({
      mode: "markers",
      x: members.map((seed) => seed.mass_density),
      y: members.map((seed) => seed.energy - lowest),
      customdata: members.map((seed) => seed.id),
    });
    const traces = bySpaceGroup(seeds).map(({ name, color, members }) => ({
      ...points(members),
      name,
      text: members.map((seed) => seed.space_group),
      hovertemplate: "%{text} · %{customdata}<br>%{x:.3f} g/cm³, +%{y:.2f} kJ/mol<extra></extra>",
      marker: { size: 8, color, line: { color: "white", width: 0.5 } },
    }));
    const marker = { size: 17, symbol: "circle-open", color: "#1d2733", line: { width: 2 } };
    const ring = { ...points(seeds.filter((seed) => seed === this.seed)), marker, showlegend: false, hoverinfo: "skip" };
    const axis = (text) => ({ title: { text }, zeroline: false, gridcolor: "#e9edf1", automargin: true });
    const layout = {
      xaxis: axis("Mass density, g/cm³"),
      yaxis: axis("Energy above the lowest, kJ/mol"),
      margin: { l: 55, r: 10, t: 24, b: 45 },
      showlegend: true,
      uirevision: seeds[0].id,
    };
    const onPoint = (point) => this.reveal(seeds.find((seed) => seed.id === point.customdata));
    plot(byId("landscape"), [...traces, ring], layout, onPoint);
  }

  /** Choose a seed, and bring it into sight on a narrow screen. */
  reveal(seed) {
    this.choose(seed);
    byId("seed").scrollIntoView({ block: "nearest" });
  }

  choose(seed) {
    const [crystal, picture] = [this.crystals[seed.id], this.pictures[seed.id]];
    this.seed = seed;
    for (const [own, card] of this.cards) card.classList.toggle("chosen", own === seed);
    for (const table of Object.values(this.tables)) table.choose(seed);
    this.showLandscape();

    byId("seed-title").textContent = `${seed.dimension === 2 ? seed.group : seed.space_group} · ${seed.id}`;
    byId("facts").replaceChildren(...this.facts(seed, crystal));
    byId("spatial").hidden = byId("download").hidden = !crystal;
    byId("flat").hidden = Boolean(crystal) || !picture;
    byId("absent").hidden = Boolean(crystal || picture);
    byId("absent").textContent =
      `This structure is left out to keep the file small. To see it, run packseed report or draw with --id ${seed.id}.`;
    if (picture) byId("flat").src = svgUrl(picture);
    if (!crystal) return;
    Object.assign(byId("download"), { href: dataUrl("chemical/x-cif", crystal.cif), download: crystal.file });
    const block = seed.dimension === 2 ? "3,3,1" : "2,2,2";
    byId("extent").value = 9 * crystal.numbers.length > MOST_ATOMS_AT_FIRST ? "1,1,1" : block;
    this.showStructure();
  }

  showStructure() {
    const [extent, style, colouring] = ["extent", "style", "colouring"].map((id) => byId(id).value);
    const options = { extent: extent.split(",").map(Number), style, colouring };
    drawCrystal(byId("viewer"), this.crystals[this.seed.id], this.seed.dimension, options);
  }

  facts(seed, crystal) {
    const angle = (u, v) => (Math.acos(dot(unit(u), unit(v))) * 180) / Math.PI;
    const [a, b, c] = crystal?.cell ?? [];
    const listed = (values, decimals) => values.map((value) => value.toFixed(decimals)).join(", ");
    const facts = {
      "Searched in": `${seed.group}, Z′ = ${seed.z_prime}`,
      [seed.dimension === 2 ? "Space group, stacked" : "Space group"]: seed.space_group,
      Density: formatted(seed.density, 5),
      "Mass density, g/cm³": formatted(seed.mass_density, 3),
      [this.molecule.smiles ? "Area, Å²" : "Area"]: formatted(seed.area, 2),
      "Energy, kJ/mol": formatted(seed.energy, 2),
      "Energy model": seed.energy_model,
      "Relaxed from": seed.parent,
      "a, b, c, Å": crystal && listed([a, b, c].map((row) => Math.hypot(...row)), 2),
      "α, β, γ, degrees": crystal && listed([angle(b, c), angle(a, c), angle(a, b)], 1),
    };
    return Object.entries(facts)
      .filter(([, value]) => value)
      .map(([title, value]) => element("div", {}, element("dt", {}, title), element("dd", {}, value)));
  }
}
