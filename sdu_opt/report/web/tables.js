// The table of sites, which sorts, and the list of one site's cells.

const LISTED_CELLS = 500; // more rows than this would slow every click

const siteRows = [...byId("sites").tBodies[0].rows];

/** Sort by a column: names up and figures down at first, and the other way on a second click. */
function sortSites(heading) {
  const column = heading.cellIndex;
  const before = heading.getAttribute("aria-sort");
  const ascending = before ? before === "descending" : column === 0;
  const names = new Intl.Collator(undefined, { numeric: true });
  const value = (row) => Number(row.cells[column].dataset.value.replace("inf", "Infinity"));
  const order = (a, b) =>
    column === 0 ? names.compare(a.cells[0].textContent, b.cells[0].textContent) : value(a) - value(b) || 0;
  for (const other of heading.parentElement.cells) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", ascending ? "ascending" : "descending");
  byId("sites").tBodies[0].append(...[...siteRows].sort((a, b) => (ascending ? order(a, b) : order(b, a))));
}

/** List a site's cells, the busiest first. `onChoice(cell)` is called on a click. */
function listCells(site, onChoice) {
  const ranked = [...cellsOf[site]].sort((a, b) => cells.workload[b] - cells.workload[a]);
  const rows = ranked.slice(0, LISTED_CELLS).map((cell) => {
    const link = element("button", cells.id[cell]);
    link.className = "plain";
    link.onclick = () => onChoice(cell);
    const fields = [link, amount(cells.workload[cell]), amount(cells.cost[cell], plan.costUnit)];
    if (plan.replan) fields.push(movedFrom(cell) ?? "");
    const row = element("tr", ...fields.map((field) => element("td", field)));
    row.cells[0].className = "label";
    return row;
  });
  byId("cell-rows").replaceChildren(...rows);
  byId("cells-note").textContent =
    ranked.length > LISTED_CELLS ? `These are the ${LISTED_CELLS} busiest; assignment.csv has all.` : "";
}
