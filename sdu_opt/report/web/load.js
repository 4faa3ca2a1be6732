// One site's load against its capacity: in every period, or over a typical day.

const LONG_TRACE = 96; // more periods than this are a smear at the panel's width
const FEW_PERIODS = 12; // up to here, periods are drawn as bars
let showsDay = Boolean(plan.day) && plan.trace.periods > LONG_TRACE;

/** A site's row of a matrix that came as float32 in base64. A single column stands for them all. */
function rowOf(matrix, site, length) {
  matrix.numbers ??= new DataView(Uint8Array.from(atob(matrix.bytes), (c) => c.charCodeAt(0)).buffer);
  const at = (column) => 4 * (site * matrix.columns + (column % matrix.columns));
  return upTo(length).map((column) => matrix.scale * matrix.numbers.getFloat32(at(column), true));
}

const steps = (y, more) => ({ type: "scatter", mode: "lines", y, line: { shape: "hvh", width: 0 }, ...more });
const unseen = { showlegend: false, hoverinfo: "skip" };
const hoverOn = (name, values) => ({ name, text: values.map((value) => amount(value)), hoverinfo: "x+name+text" });

function periodTraces(site) {
  const row = (matrix) => rowOf(matrix, site, plan.trace.labels.length);
  const [load, capacity] = [row(plan.trace.load), row(plan.trace.capacity)];
  const served = load.map((value, t) => Math.min(value, capacity[t]));
  const overflow = load.map((value, t) => value - served[t]);
  const limit = { ...hoverOn("Capacity", capacity), line: { shape: "hvh", color: INK, width: load.length > 400 ? 0.5 : 1.5 } };
  const traces =
    load.length <= FEW_PERIODS
      ? [
          { type: "bar", y: served, width: 0.6, marker: { color: BLUE }, ...hoverOn("Served", served) },
          { type: "bar", y: overflow, width: 0.6, marker: { color: RED }, ...hoverOn("Overflow", overflow) },
          steps(capacity, { ...limit, mode: "markers", marker: { symbol: "line-ew", size: 24, line: { color: INK, width: 2 } } }),
        ]
      : [
          steps(served, { ...hoverOn("Served", served), fill: "tozeroy", fillcolor: "#6aadd3" }),
          steps(load, { ...hoverOn("Overflow", overflow), fill: "tonexty", fillcolor: RED }),
          steps(capacity, limit),
        ];
  return { traces, peak: most(load), room: most(capacity) };
}

function dayTraces(site) {
  const row = (name) => rowOf(plan.day[name], site, plan.day.labels.length);
  const [low, high, mean, capacity] = ["low", "high", "mean", "capacity"].map(row);
  const range = low.map((value, slot) => `${amount(value)} to ${amount(high[slot])}`);
  const line = (y, more) => steps(y, { line: { width: 0 }, ...more });
  const traces = [
    line(low, unseen),
    line(high, { name: "Range", text: range, hoverinfo: "x+name+text", fill: "tonexty", fillcolor: "#bcdaec" }),
    line(mean, { ...hoverOn("Mean load", mean), line: { color: BLUE, width: 2.5 } }),
    line(capacity, { ...hoverOn("Capacity", capacity), line: { color: INK, width: 1.5, dash: "dash" } }),
  ];
  return { traces, peak: most(high), room: most(capacity) };
}

function drawLoad(site) {
  const { labels, note } = showsDay ? plan.day : plan.trace;
  const { traces, peak, room } = (showsDay ? dayTraces : periodTraces)(site);
  // Labels may repeat, so the axis counts periods, and shows each one's label in its place.
  const x = labels.map((_, t) => `t${t}`);
  const labelalias = Object.fromEntries(x.map((key, t) => [key, literal(shortened(labels[t], 22))]));
  const { clientWidth: width, clientHeight: height } = byId("load");
  const tickWidth = 7 * Math.min(most(labels.map((label) => label.length)), 22) + 22;
  // A capacity far above the load would flatten it, and is left off the plot.
  const top = 1.06 * (peak && room > 10 * peak ? peak : Math.max(peak, room)) || 1;
  const layout = {
    width,
    height,
    margin: { l: 40, r: 28, t: 26, b: 26 },
    xaxis: { type: "category", labelalias, nticks: Math.max(Math.floor((width - 70) / tickWidth), 2), tickangle: 0, showgrid: false, ticks: "outside" },
    yaxis: { range: [0, top], fixedrange: true, automargin: true, title: { text: literal(plan.workloadUnit) } },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", itemclick: false, itemdoubleclick: false },
    barmode: "stack",
    hovermode: "x unified",
    font: { ...FONT, size: 11 },
  };
  Plotly.react("load", traces.map((trace) => ({ ...trace, x })), layout, { displayModeBar: false, showTips: false });
  byId("load-note").textContent = note;
  byId("view-day").setAttribute("aria-pressed", showsDay);
  byId("view-all").setAttribute("aria-pressed", !showsDay);
}
