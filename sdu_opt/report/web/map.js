// The map's view: pan and zoom, the scale, the sites' names, and what lies under the pointer.

const NAMED_SITES = 40; // more names than this in view would hide the cells
const SITE_REACH = 9; // pixels within which the pointer is on a site,
const CELL_REACH = 12; // or else on a cell
const SMALLEST_MAP = 100; // pixels
const LABEL_RISE = 19; // pixels from a site to its name
const EARTH_RADIUS = 6371.0088; // geographic maps are in Mercator's km, which are true at the equator

// The centre, the length of a pixel, and the size in pixels.
const view = { x: 0, y: 0, step: 1, width: 1, height: 1 };

const pixelX = (x) => view.width / 2 + (x - view.x) / view.step;
const pixelY = (y) => view.height / 2 - (y - view.y) / view.step;
const latitude = (y) => Math.atan(Math.sinh(y / EARTH_RADIUS));

/** A hidden or collapsed window has no size, which would lose the scale for good. */
function measureMap() {
  view.width = Math.max(byId("frame").clientWidth, SMALLEST_MAP);
  view.height = Math.max(byId("frame").clientHeight, SMALLEST_MAP);
}

/** Bring these sites and cells into view. */
function fitMap(someSites, someCells, closed = { x: [], y: [] }) {
  const along = (axis) => [
    ...pick(plan.map.sites[axis], someSites),
    ...(plan.map.cells ? pick(plan.map.cells[axis], someCells) : []),
    ...closed[axis],
  ];
  const [xs, ys] = [along("x"), along("y")];
  const surroundings = (chosen.site === null ? 1 : 5) * plan.map.spacing;
  const extent = (values) => most(values) - least(values) + surroundings;
  view.x = (least(xs) + most(xs)) / 2;
  view.y = (least(ys) + most(ys)) / 2;
  view.step = 1.12 * Math.max(extent(xs) / view.width, extent(ys) / view.height);
}

const fitWholeMap = () => fitMap(allSites, allCells, plan.map.closed);

function drawMap() {
  const { traces, legend } = layers(view.step);
  const axis = (centre, pixels) => ({
    visible: false,
    range: [centre - (view.step * pixels) / 2, centre + (view.step * pixels) / 2],
  });
  const layout = {
    width: view.width,
    height: view.height,
    margin: { l: 0, r: 0, t: 0, b: 0 },
    xaxis: axis(view.x, view.width),
    yaxis: axis(view.y, view.height),
    annotations: siteNames(),
    dragmode: "pan",
    hovermode: false,
    showlegend: false,
    font: FONT,
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
  };
  const config = { displayModeBar: false, scrollZoom: true, doubleClick: false, showAxisDragHandles: false };
  Plotly.react("map", traces, layout, config);
  byId("legend").replaceChildren(...legend);
  drawScale();
  drawStreets();
}

/** A label above or below each site in view that has room for one, the chosen site first. */
function siteNames() {
  const { x, y } = plan.map.sites;
  const within = (pixel, size) => pixel > 0 && pixel < size;
  const inView = allSites.filter((s) => within(pixelX(x[s]), view.width) && within(pixelY(y[s]), view.height));
  const wanted = [...inView.filter((s) => s === chosen.site), ...(inView.length <= NAMED_SITES ? inView : [])];
  const name = (site) => shortened(sites.id[site], 16);
  const box = (site, rise, halfWidth) => ({ site, rise, halfWidth, left: pixelX(x[site]), top: pixelY(y[site]) - rise });
  const collide = (a, b) => Math.abs(a.top - b.top) < 15 && Math.abs(a.left - b.left) < a.halfWidth + b.halfWidth;
  const markers = inView.map((site) => box(site, 0, 7));
  const named = [];
  for (const site of new Set(wanted)) {
    const [above, below] = [LABEL_RISE, -LABEL_RISE].map((rise) => box(site, rise, 3.5 * name(site).length + 3));
    const free = [above, below].find((label) => ![...markers, ...named].some((other) => collide(label, other)));
    if (free || site === chosen.site) named.push(free ?? above);
  }
  return named.map(({ site, rise }) => ({
    x: x[site],
    y: y[site],
    text: literal(name(site)),
    showarrow: false,
    yshift: rise,
    borderpad: 0,
    bgcolor: site === chosen.site ? INK : "rgba(255,255,255,.82)",
    font: { size: 11, color: site === chosen.site ? "#fff" : INK },
  }));
}

/** A bar of a round length, true at the centre of the view. */
function drawScale() {
  const step = view.step * (plan.map.geographic ? Math.cos(latitude(view.y)) : 1);
  const room = 130 * step;
  const power = 10 ** Math.floor(Math.log10(room));
  const length = power * ([5, 2].find((factor) => factor * power <= room) ?? 1);
  byId("scale").textContent = amount(length, plan.map.unit);
  byId("scale").style.width = `${length / step}px`;
}

function nearest(places, [left, top], reach) {
  let found = null;
  places?.x.forEach((x, index) => {
    const distance = Math.hypot(pixelX(x) - left, pixelY(places.y[index]) - top);
    if (distance >= reach) return;
    reach = distance;
    found = index;
  });
  return found;
}

/** Plotly's own hovering prefers small markers, and so would never find a site among its cells. */
function pointedAt(event) {
  const box = byId("frame").getBoundingClientRect();
  const at = [event.clientX - box.left, event.clientY - box.top];
  const site = nearest(plan.map.sites, at, SITE_REACH);
  const closed = nearest(plan.map.closed, at, SITE_REACH);
  const cell = nearest(plan.map.cells, at, site === null ? CELL_REACH : SITE_REACH / 2);
  return { at, site, closed, cell };
}

function showTip(event) {
  const { at, site, closed, cell } = pointedAt(event);
  const entry = (title, facts) => [element("b", title), ...facts.map((fact) => element("div", fact))];
  const tip = byId("tip");
  tip.replaceChildren(
    ...(site === null ? [] : entry(`Site ${sites.id[site]}`, siteFacts(site))),
    ...(closed === null ? [] : entry(`Site ${plan.map.closed.id[closed]}`, ["Closed by this plan"])),
    ...(cell === null ? [] : entry(`Cell ${cells.id[cell]}`, cellFacts(cell))),
  );
  tip.hidden = !tip.children.length;
  byId("map").classList.toggle("pointing", site !== null || cell !== null);
  const beside = (pointer, size, room) => Math.max(pointer + 16 + size > room ? pointer - 16 - size : pointer + 16, 0);
  tip.style.left = "0";
  tip.style.left = `${beside(at[0], tip.offsetWidth, view.width)}px`;
  tip.style.top = `${beside(at[1], tip.offsetHeight, view.height)}px`;
}

/** Take over the view that the reader has dragged or scrolled Plotly to. */
function followPlotly(change) {
  const [west, east] = [change["xaxis.range[0]"], change["xaxis.range[1]"]];
  const [south, north] = [change["yaxis.range[0]"], change["yaxis.range[1]"]];
  if (west === undefined || south === undefined) return;
  view.x = (west + east) / 2;
  view.y = (south + north) / 2;
  view.step = (east - west) / view.width;
  byId("tip").hidden = true;
  drawScale();
  drawStreets();
}

function zoomMap(factor) {
  view.step /= factor;
  drawMap();
}

/** Draw the map for the first time. `choose(site, cell)` is called on a click. */
function startMap(choose) {
  measureMap();
  fitWholeMap();
  drawMap();
  const map = byId("map");
  map.on("plotly_relayouting", followPlotly);
  map.on("plotly_relayout", (change) => {
    followPlotly(change);
    drawMap();
  });
  map.addEventListener("mousemove", showTip);
  map.addEventListener("mouseleave", () => (byId("tip").hidden = true));
  map.addEventListener("click", (event) => {
    const { site, cell } = pointedAt(event);
    if (site === null && cell !== null) choose(cells.site[cell], cell);
    else choose(site);
  });
  byId("colour").onchange = drawMap;
  byId("zoom-in").onclick = () => zoomMap(2);
  byId("zoom-out").onclick = () => zoomMap(0.5);
  byId("zoom-fit").onclick = () => {
    fitWholeMap();
    drawMap();
  };
  byId("street-switch")?.addEventListener("change", switchStreets);
}
