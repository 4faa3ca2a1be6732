// Choosing a site or a cell, by any of the page's controls, and keeping every part in step.

const SUGGESTIONS = 12;

// Until the reader chooses a site, the panel shows the one that needs attention most.
const siteInPanel = () => chosen.site ?? plan.worst;

function describeSite(site) {
  const [load, capacity, overflow] = ["load", "capacity", "overflow"].map((name) =>
    amount(sites[name][site], plan.workloadUnit),
  );
  const periods = `${amount(sites.periodsOver[site])} of ${counted(plan.trace.periods, "period")}`;
  const ending = sites.periodsOver[site]
    ? `It overflows in ${periods}, and its mean overflow is ${overflow}.`
    : "It never overflows.";
  return `${counted(cellsOf[site].length, "cell")}, with a mean load of ${load} on a capacity of ${capacity}. ${ending}`;
}

function drawPanel() {
  const site = siteInPanel();
  byId("site-name").textContent = `Site ${sites.id[site]}${site === plan.worst ? `, the ${plan.worstIs}` : ""}`;
  byId("site-facts").textContent = describeSite(site);
  byId("found").hidden = chosen.cell === null;
  if (chosen.cell !== null) {
    byId("found").textContent = [`Cell ${cells.id[chosen.cell]}`, ...cellFacts(chosen.cell)].join(" · ");
  }
  drawLoad(site);
  listCells(site, (cell) => choose(site, cell));
}

/** Pick out a site, and perhaps one of its cells; or with null, none. */
function choose(site, cell = null, { fit = false } = {}) {
  Object.assign(chosen, { site, cell });
  byId("all").disabled = site === null;
  byId("message").textContent = "";
  siteRows.forEach((row, index) => row.classList.toggle("chosen", index === site));
  drawPanel();
  if (!plan.map) return;
  if (fit && site === null) fitWholeMap();
  else if (fit) fitMap([site], cellsOf[site]);
  drawMap();
}

const goTo = (site, cell = null) => choose(site, cell, { fit: true });

// A cell comes before a site of the same id. "Site 12" and "Cell 12" say which is meant.
const directory = [
  ...allCells.map((cell) => ({ kind: "Cell", id: cells.id[cell], site: cells.site[cell], cell })),
  ...allSites.map((site) => ({ kind: "Site", id: sites.id[site], site, cell: null })),
];
const fullName = (entry) => `${entry.kind} ${entry.id}`;

/** The entries that a text may mean, those that it names exactly first. */
function matches(text) {
  const lower = text.trim().toLowerCase();
  const exact = directory.filter((entry) => entry.id === text || fullName(entry) === text);
  const alike = directory.filter((entry) => entry.id.toLowerCase() === lower);
  const partial = directory.filter((entry) => fullName(entry).toLowerCase().includes(lower));
  return [...new Set([...exact, ...alike, ...partial])];
}

byId("find").oninput = ({ target }) => {
  const some = target.value ? matches(target.value).slice(0, SUGGESTIONS) : [];
  byId("ids").replaceChildren(...some.map((entry) => new Option("", fullName(entry))));
};
byId("search").onsubmit = (event) => {
  event.preventDefault();
  const text = byId("find").value;
  if (!text) return;
  const [found] = matches(text);
  if (found) goTo(found.site, found.cell);
  else byId("message").textContent = `No cell or open site is called “${text}”.`;
};

byId("worst").onclick = () => goTo(plan.worst);
byId("all").onclick = () => goTo(null);
for (const [id, day] of [["view-day", true], ["view-all", false]]) {
  byId(id).onclick = () => {
    showsDay = day;
    drawLoad(siteInPanel());
  };
}
for (const heading of byId("sites").tHead.rows[0].cells) heading.onclick = () => sortSites(heading);
siteRows.forEach((row, site) => {
  row.onclick = () => {
    goTo(site);
    document.querySelector(".tools").scrollIntoView();
  };
});

/** Draw the plots at their new size, with as much of the map in view as before. */
function resize() {
  drawLoad(siteInPanel());
  if (!plan.map) return;
  const { width, height } = view;
  measureMap();
  view.step *= Math.min(width, height) / Math.min(view.width, view.height);
  drawMap();
}

function setPrinting(printing) {
  document.body.classList.toggle("printing", printing);
  resize();
}

addEventListener("resize", resize);
addEventListener("beforeprint", () => setPrinting(true));
addEventListener("afterprint", () => setPrinting(false));

drawPanel();
if (plan.map) startMap(choose);
