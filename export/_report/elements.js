// The report's data, and the pieces that every view is made of. Users' text only ever becomes text nodes.

const byId = (id) => document.getElementById(id);
const library = JSON.parse(byId("data").textContent);

/** A seed's list of values, as an object with the record's field names. */
const asSeed = (values) => Object.fromEntries(library.fields.map((field, index) => [field, values[index]]));

/** The text that the file holds, compressed, under this id. */
function unpack(id) {
  const bytes = Uint8Array.from(atob(byId(id).textContent), (letter) => letter.charCodeAt(0));
  return new Response(new Response(bytes).body.pipeThrough(new DecompressionStream("gzip"))).text();
}

function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const dataUrl = (type, content) => `data:${type};charset=utf-8,${encodeURIComponent(content)}`;
const svgUrl = (svg) => dataUrl("image/svg+xml", svg);

/** A value as text: nothing for a missing one, and a number to so many decimals. */
function formatted(value, decimals) {
  if (value === null || value === undefined) return "";
  return decimals === undefined ? String(value) : value.toFixed(decimals);
}

/** Plotly is large, so it is unpacked only once the rest of the page is there. */
let plotlyLoaded;
const loadPlotly = () =>
  (plotlyLoaded ??= unpack("plotly").then((source) => document.head.append(element("script", {}, source))));

/** Plotly reads tags and entities in its labels. */
const plotText = (text) => text.replace(/[&<>]/g, (letter) => `&#${letter.charCodeAt(0)};`);

/** Draw or redraw a plot. `onPoint` gets the point that is clicked. */
async function plot(target, traces, layout, onPoint) {
  const look = { font: { family: "system-ui, sans-serif", size: 12, color: "#1d2733" }, hovermode: "closest" };
  const buttons = layout.scene ? ["toImage", "resetCameraLastSave3d"] : ["toImage", "resetScale2d"];
  const config = { responsive: true, displaylogo: false, modeBarButtons: [buttons] };
  await loadPlotly();
  await Plotly.react(target, traces, { ...look, ...layout }, config);
  target.removeAllListeners("plotly_click");
  if (onPoint) target.on("plotly_click", (event) => onPoint(event.points[0]));
}
