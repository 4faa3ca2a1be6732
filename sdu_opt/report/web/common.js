// The plan, what the reader has chosen, and the words for both. The other scripts build on this.
// A user's text enters the page only through textContent, or through literal() for Plotly.
"use strict";

const byId = (id) => document.getElementById(id);
const plan = JSON.parse(byId("plan").textContent);
const { cells, sites } = plan;
const [INK, BLUE, RED, FADED] = ["#1c2530", "#0072b2", "#d55e00", "#dfe4e9"];
const FONT = { family: "system-ui, sans-serif", size: 12, color: INK };

// Positions in `sites` and `cells`, or null.
const chosen = { site: null, cell: null };

const upTo = (count) => Array.from({ length: count }, (_, index) => index);
const pick = (values, indices) => indices.map((index) => values[index]);
const least = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);
const most = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

const allCells = upTo(cells.id.length);
const allSites = upTo(sites.id.length);
const cellsOf = allSites.map(() => []);
cells.site.forEach((site, cell) => cellsOf[site].push(cell));

/** The id of the site that a cell has left, or undefined. */
const movedFrom = (cell) => plan.replan?.left[plan.replan.from[cell]];

/** Text that Plotly will not read as its own markup. */
const literal = (text) => text.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const shortened = (text, length) => (text.length > length ? `${text.slice(0, length - 1)}…` : text);

function element(tag, ...children) {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

/** Whole from a thousand up, and else to four figures, as in the tables. */
function amount(value, unit = "") {
  if (value === null) return "unreachable";
  const extreme = value >= 1e15 || (value > 0 && value < 1e-4);
  const digits = value >= 1e3 && !extreme ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: 4 };
  const text = value.toLocaleString("en", { ...digits, notation: extreme ? "scientific" : "standard" });
  return `${text.toLowerCase()} ${unit}`.trim();
}

const counted = (count, noun) => `${amount(count)} ${noun}${count === 1 ? "" : "s"}`;

function cellFacts(cell) {
  const facts = [
    `Workload ${amount(cells.workload[cell], plan.workloadUnit)}`,
    `Served by site ${sites.id[cells.site[cell]]}`,
    `Cost ${amount(cells.cost[cell], plan.costUnit)}`,
  ];
  if (movedFrom(cell) !== undefined) facts.push(`Moved from site ${movedFrom(cell)}`);
  return facts;
}

function siteFacts(site) {
  const facts = [
    counted(cellsOf[site].length, "cell"),
    `Load ${amount(sites.load[site], plan.workloadUnit)}`,
    `Capacity ${amount(sites.capacity[site], plan.workloadUnit)}`,
    `Overflow ${amount(sites.overflow[site], plan.workloadUnit)}`,
  ];
  if (plan.replan?.opened[site]) facts.push("Newly opened");
  return facts;
}
