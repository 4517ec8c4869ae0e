// The 3D view: balls and sticks as one Plotly mesh for each colour.

const BALL = 0.22; // of the van der Waals radius
const STICK = 0.15; // Å
const LIGHTING = { ambient: 0.68, diffuse: 0.5, specular: 0.25, roughness: 0.4, vertexnormalsepsilon: 0 };

const plus = (u, v, times = 1) => u.map((value, axis) => value + times * v[axis]);
const dot = (u, v) => u[0] * v[0] + u[1] * v[1] + u[2] * v[2];
const cross = (u, v) => [u[1] * v[2] - u[2] * v[1], u[2] * v[0] - u[0] * v[2], u[0] * v[1] - u[1] * v[0]];
const unit = (u) => u.map((value) => value / Math.hypot(...u));
const steps = (count) => [...Array(count).keys()];
const latticePoint = (cell, counts) => cell.reduce((sum, row, axis) => plus(sum, row, counts[axis]), [0, 0, 0]);

class Mesh {
  constructor(color, sides) {
    this.sides = sides;
    this.trace = { type: "mesh3d", color, lighting: LIGHTING, hoverinfo: "skip" };
    for (const key of "xyzijk") this.trace[key] = [];
  }

  ball(centre, radius) {
    const rings = Math.ceil(this.sides / 2) + 1;
    const angles = steps(rings + 1).map((ring) => 0.01 + ((Math.PI - 0.02) * ring) / rings);
    const profile = angles.map((angle) => [-radius * Math.cos(angle), radius * Math.sin(angle)]);
    this.revolve(centre, [0, 0, 1], profile);
  }

  stick(start, end) {
    const along = plus(end, start, -1);
    this.revolve(start, unit(along), [[0, STICK], [Math.hypot(...along), STICK]]);
  }

  /** Add the surface that a profile of (height, radius) sweeps out about an axis. */
  revolve(origin, axis, profile) {
    const { x, y, z, i, j, k } = this.trace;
    const u = unit(cross(axis, Math.abs(axis[0]) < 0.8 ? [1, 0, 0] : [0, 1, 0]));
    const v = cross(axis, u);
    profile.forEach(([height, radius], ring) => {
      const first = x.length;
      for (let side = 0; side < this.sides; side++) {
        const angle = (2 * Math.PI * side) / this.sides;
        const [across, up] = [radius * Math.cos(angle), radius * Math.sin(angle)];
        [x, y, z].forEach((values, n) => values.push(origin[n] + height * axis[n] + across * u[n] + up * v[n]));
        if (ring === 0) continue;
        const [here, next] = [first + side, first + ((side + 1) % this.sides)];
        i.push(here - this.sides, next);
        j.push(next - this.sides, here);
        k.push(here, next - this.sides);
      }
    });
  }
}

function atomMeshes(crystal, { extent, style, colouring }) {
  const [na, nb, nc] = extent.map(steps);
  const shifts = na.flatMap((a) => nb.flatMap((b) => nc.map((c) => latticePoint(crystal.cell, [a, b, c]))));
  const atoms = shifts.length * crystal.numbers.length;
  const sides = Math.max(6, Math.min(style === "spheres" ? 24 : 14, Math.round(400 / Math.sqrt(atoms))));
  const meshes = new Map();
  const meshOf = (atom) => {
    const [symbol, usual] = crystal.elements[crystal.numbers[atom]];
    const own = symbol === "C" && colouring === "copy" ? crystal.colours[crystal.bodies[atom]] : usual;
    const colour = symbol === "H" ? "#dcdfe3" : own; // white would vanish on the page
    if (!meshes.has(colour)) meshes.set(colour, new Mesh(colour, sides));
    return meshes.get(colour);
  };
  for (const shift of shifts) {
    const positions = crystal.positions.map((position) => plus(position, shift));
    positions.forEach((position, atom) => {
      const radius = crystal.elements[crystal.numbers[atom]][2];
      meshOf(atom).ball(position, style === "spheres" ? radius : BALL * radius);
    });
    for (const bond of style === "spheres" ? [] : crystal.bonds) {
      const middle = plus(...bond.map((atom) => positions[atom])).map((sum) => sum / 2);
      for (const atom of bond) meshOf(atom).stick(positions[atom], middle);
    }
  }
  return [...meshes.values()].map((mesh) => mesh.trace);
}

/** The twelve edges of the cell, and the names of its vectors. */
function cellTraces(cell) {
  const trace = (points, look) => {
    const [x, y, z] = steps(3).map((axis) => points.map((point) => point[axis]));
    return { type: "scatter3d", x, y, z, hoverinfo: "skip", ...look };
  };
  const tour = "000 100 110 010 000 001 101 100 101 111 110 111 011 010 011 001".split(" ");
  const corners = tour.map((corner) => latticePoint(cell, [...corner].map(Number)));
  const tips = cell.map((row) => plus(row, unit(row), 0.9));
  return [
    trace(corners, { mode: "lines", line: { color: "#1d2733", width: 3 } }),
    trace(tips, { mode: "text", text: ["a", "b", "c"], textposition: "middle center", textfont: { size: 15 } }),
  ];
}

/** A cube around all that is drawn, so that an ångström is as long on every axis. */
function cubeAround(traces) {
  const ranges = [..."xyz"].map((axis) => {
    let [low, high] = [Infinity, -Infinity];
    for (const trace of traces) {
      for (const value of trace[axis]) [low, high] = [Math.min(low, value), Math.max(high, value)];
    }
    return [low, high];
  });
  const half = Math.hypot(...ranges.map(([low, high]) => high - low)) / 2;
  const axis = ([low, high]) => ({ visible: false, range: [(low + high) / 2 - half, (low + high) / 2 + half] });
  return { xaxis: axis(ranges[0]), yaxis: axis(ranges[1]), zaxis: axis(ranges[2]) };
}

/** Look nearly straight down on a layer, and nearly along a crystal's shortest cell vector. */
function cameraFor(cell, dimension) {
  const [shortest, , longest] = [...cell].sort((u, v) => dot(u, u) - dot(v, v));
  const [toward, right] = dimension === 2 ? [[0, 0, 1], cell[0]] : [unit(shortest), longest];
  const up = unit(cross(toward, right));
  const eye = plus(plus(toward, up, -0.16), cross(up, toward), 0.1).map((value) => 2 * value);
  const named = ([x, y, z]) => ({ x, y, z });
  return { eye: named(eye), up: named(up), projection: { type: "orthographic" } };
}

function drawCrystal(target, crystal, dimension, options) {
  const traces = [...atomMeshes(crystal, options), ...cellTraces(crystal.cell)];
  const scene = {
    ...cubeAround(traces),
    camera: cameraFor(crystal.cell, dimension),
    aspectmode: "manual",
    aspectratio: { x: 2.3, y: 2.3, z: 2.3 },
    dragmode: "orbit",
    hovermode: false,
  };
  const layout = { scene, showlegend: false, margin: { l: 0, r: 0, t: 0, b: 0 }, uirevision: crystal.file };
  return plot(target, traces, layout);
}
