// What the map shows, as Plotly traces: cells in the chosen colouring, their links, and the sites.

const FEW_CELLS = 400; // up to here, a line to its site and a size by workload can be told apart
const SVG_CELLS = 3000; // SVG prints sharply, but is slow to zoom with more points than this
const VIRIDIS = ["#fde725", "#5ec962", "#21918c", "#3b528b", "#440154"];
const [STAYED, MOVED, NEW] = ["#b4bfc9", RED, BLUE];

const hasWebGL = () => Boolean(document.createElement("canvas").getContext("webgl"));
const traceType = plan.map && cells.id.length > SVG_CELLS && hasWebGL() ? "scattergl" : "scatter";
const siteColour = (site) => plan.palette[sites.colour[site]];
const heaviest = most(cells.workload);

function points(places, indices, marker) {
  const [x, y] = [pick(places.x, indices), pick(places.y, indices)];
  return { type: traceType, mode: "markers", x, y, marker: { opacity: 1, line: { width: 0 }, ...marker } };
}

function legendEntry(mark, text, colour = INK) {
  const symbol = element("span", `${mark} `);
  symbol.style.color = colour;
  return element("span", symbol, text);
}

/** Colours on a ramp. Skewed values, as workloads mostly are, get a logarithmic one. */
function ramp(title, values, unit) {
  const positive = values.filter((value) => value > 0).sort((a, b) => a - b);
  const top = positive.at(-1) ?? 0;
  const skewed = top > 30 * positive[positive.length >> 1];
  const bottom = skewed ? positive[Math.floor(positive.length / 20)] : 0;
  const level = (value) => (skewed ? Math.log(Math.max(value, bottom)) : value);
  const bar = element("span");
  bar.className = "ramp";
  bar.style.background = `linear-gradient(to right, ${VIRIDIS})`;
  const start = `${title}: ${amount(bottom)}${skewed ? " or less" : ""}`;
  return {
    rank: (cell) => values[cell] ?? top,
    marker: (shown) => ({
      color: shown.map((cell) => level(values[cell] ?? top)),
      colorscale: VIRIDIS.map((colour, step) => [step / (VIRIDIS.length - 1), colour]),
      cmin: level(bottom),
      cmax: top ? level(top) : 1,
    }),
    legend: [element("span", start, bar, amount(top, unit), skewed ? " (logarithmic)" : "")],
  };
}

function changeColour(cell) {
  if (movedFrom(cell) !== undefined) return MOVED;
  return plan.replan.isNew[cell] ? NEW : STAYED;
}

// Each gives the cells' markers, the legend, and a rank: the cells that matter most are drawn last.
const COLOURINGS = {
  site: () => ({
    rank: (cell) => -cells.workload[cell],
    marker: (shown) => ({ color: shown.map((cell) => siteColour(cells.site[cell])) }),
    legend: [legendEntry("●", "cell, in the colour of its site", BLUE)],
  }),
  cost: () => ramp("Cost to its site", cells.cost, plan.costUnit),
  workload: () => ramp("Mean workload", cells.workload, plan.workloadUnit),
  change: () => ({
    rank: (cell) => Number(changeColour(cell) !== STAYED),
    marker: (shown) => ({ color: shown.map(changeColour) }),
    legend: [
      legendEntry("●", "cell that moves", MOVED),
      legendEntry("●", "stays", STAYED),
      ...(plan.replan.isNew.includes(1) ? [legendEntry("●", "new cell", NEW)] : []),
    ],
  }),
};

function cellTraces(colouring, diameter) {
  const inFocus = (cell) => chosen.site === null || cells.site[cell] === chosen.site;
  const shown = allCells.filter(inFocus).sort((a, b) => colouring.rank(a) - colouring.rank(b));
  const others = allCells.filter((cell) => !inFocus(cell));
  const byWorkload = (cell) => diameter * (0.6 + Math.sqrt(cells.workload[cell] / (heaviest || 1)));
  const size = (some) => (cells.id.length <= FEW_CELLS ? some.map(byWorkload) : diameter);
  const linked = shown.length <= FEW_CELLS ? shown : [];
  const ends = (axis) =>
    linked.flatMap((cell) => [plan.map.cells[axis][cell], plan.map.sites[axis][cells.site[cell]], null]);
  return [
    { name: "other cells", ...points(plan.map.cells, others, { color: FADED, size: size(others) }) },
    { name: "links", type: traceType, mode: "lines", x: ends("x"), y: ends("y"), line: { color: "rgba(90,105,120,.3)", width: 1 } },
    { name: "cells", ...points(plan.map.cells, shown, { ...colouring.marker(shown), size: size(shown) }) },
  ];
}

function siteTraces(coloured, diameter) {
  const inFocus = (site) => chosen.site === null || site === chosen.site;
  const isNew = (site) => plan.replan?.opened[site];
  const open = points(plan.map.sites, allSites, {
    symbol: allSites.map((site) => (isNew(site) ? "triangle-up" : "square")),
    size: allSites.map((site) => (site === chosen.site ? 17 : diameter) * (isNew(site) ? 1.35 : 1)),
    color: allSites.map((site) => (coloured && inFocus(site) ? siteColour(site) : "#fff")),
    line: { width: 1.5, color: allSites.map((site) => (inFocus(site) ? "#000" : "#8795a3")) },
  });
  const { closed } = plan.map;
  const shut = points(closed, upTo(closed.id.length), { symbol: "x", size: diameter + 1, color: "#000" });
  return [{ name: "closed sites", ...shut }, { name: "sites", ...open }];
}

/** The traces and the legend, at a zoom where a pixel is `step` on the map. */
function layers(step) {
  const mode = byId("colour").value;
  const colouring = COLOURINGS[mode]();
  const spacing = plan.map.spacing / step;
  const coloured = mode === "site" && cells.id.length <= FEW_CELLS; // among many, white stands out
  const traces = siteTraces(coloured, clamp(1.5 * spacing, sites.id.length > 60 ? 6 : 11, 13));
  const legend = [legendEntry("□", "open site")];
  if (plan.replan) legend.push(legendEntry("△", "newly opened"), legendEntry("✖", "closed"));
  if (!plan.map.cells) return { traces, legend };

  if (cells.id.length <= FEW_CELLS) colouring.legend.push(element("span", "larger for more workload"));
  const diameter = cells.id.length <= FEW_CELLS ? clamp(spacing, 8, 12) : clamp(1.15 * spacing, 3.5, 15);
  traces.unshift(...cellTraces(colouring, diameter));
  if (chosen.cell !== null) {
    const ring = { color: "rgba(0,0,0,0)", size: 27, line: { color: "#000", width: 2.5 } };
    traces.push({ name: "found", ...points(plan.map.cells, [chosen.cell], ring) });
  }
  return { traces, legend: [...legend, ...colouring.legend] };
}
