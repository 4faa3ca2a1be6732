// The street map: a second plot beneath the first, kept to the same view. It does not exist, and so
// asks for nothing, until the reader turns it on.

const WORLD_PIXELS = 512; // the width of the world at zoom 0
const streets = { ready: false, moving: false, shown: "" };

// Plotly's maps start a module worker from a blob. In a page opened from a file Chromium refuses
// that, and the map stays blank without an error; it accepts the same code from a data URL.
if (location.protocol === "file:") {
  window.Worker = class extends Worker {
    constructor(url, options) {
      const asData = () => `data:text/javascript;charset=utf-8,${encodeURIComponent(codeIn(url))}`;
      super(options?.type === "module" ? asData() : url, options);
    }
  };
}

/** The code in a blob, or in the blob that it merely imports. A constructor cannot wait for it. */
function codeIn(url) {
  const reading = new XMLHttpRequest();
  reading.open("GET", url, false);
  reading.send();
  const imported = reading.responseText.match(/^import "(blob:[^"]+)"$/);
  return imported ? codeIn(imported[1]) : reading.responseText;
}

function streetView() {
  const degrees = 180 / Math.PI;
  return {
    width: view.width,
    height: view.height,
    "map.center": { lon: (view.x / EARTH_RADIUS) * degrees, lat: latitude(view.y) * degrees },
    "map.zoom": Math.log2((2 * Math.PI * EARTH_RADIUS) / (WORLD_PIXELS * view.step)),
  };
}

/** Follow the view, one move at a time: those that come meanwhile are skipped for the latest. */
async function drawStreets() {
  const wanted = streetView();
  if (!streets.ready || streets.moving || streets.shown === JSON.stringify(wanted)) return;
  streets.shown = JSON.stringify(wanted);
  streets.moving = true;
  try {
    await Plotly.relayout("streets", wanted);
  } finally {
    streets.moving = false;
  }
  drawStreets();
}

function showStreets(on) {
  byId("street-switch").checked = on;
  byId("credit").hidden = !on;
  byId("map").style.opacity = on ? 0.75 : 1;
  if (on) return;
  streets.ready = false;
  Plotly.purge("streets");
}

async function switchStreets() {
  const on = byId("street-switch").checked;
  byId("message").textContent = "";
  showStreets(on);
  if (!on) return;
  const { width, height, "map.center": center, "map.zoom": zoom } = streetView();
  try {
    const style = await (await fetch(plan.map.streetStyle)).json();
    if (!byId("street-switch").checked) return;
    const layout = { width, height, margin: { l: 0, r: 0, t: 0, b: 0 }, map: { style, center, zoom } };
    await Plotly.newPlot("streets", [{ type: "scattermap", lon: [], lat: [] }], layout, { displayModeBar: false });
    streets.ready = byId("street-switch").checked;
    drawStreets();
  } catch {
    showStreets(false);
    byId("message").textContent = "The street map could not be loaded. It needs a network and WebGL.";
  }
}
