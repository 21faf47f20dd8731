const tables = [...document.querySelectorAll("table.sortable")];
const search = document.getElementById("search");
const byText = new Intl.Collator(undefined, { numeric: true }).compare;
// It is kept in the browser's history, so that Back returns to the list as it was left.
const state = { wanted: "", orders: {}, ...history.state };
const remember = () => history.replaceState(state, "");

function filter() {
  const wanted = state.wanted.trim().toLowerCase();
  const shown = tables.filter((table) => !table.closest("details")).flatMap((table) => [...table.tBodies[0].rows]);
  for (const row of tables.flatMap((table) => [...table.tBodies[0].rows])) {
    // Each name and id is searched apart, or the end of one and the start of the next could match.
    row.hidden = ![...row.querySelectorAll(".searched")].some((part) => part.textContent.toLowerCase().includes(wanted));
  }
  document.getElementById("matches").textContent = wanted && `${shown.filter((row) => !row.hidden).length} of ${shown.length}`;
}

function sort(table, column, sign) {
  const headings = [...table.tHead.rows[0].cells];
  for (const heading of headings) heading.removeAttribute("aria-sort");
  headings[column].setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  table.tBodies[0].append(...[...table.tBodies[0].rows].sort((first, second) => {
    const [a, b] = [first.cells[column], second.cells[column]];
    if (column === 0) return sign * byText(a.firstChild.textContent, b.firstChild.textContent);
    // Rows with no figure go last in either direction.
    return !a.dataset.value - !b.dataset.value || sign * (a.dataset.value - b.dataset.value) || 0;
  }));
}

search.value = state.wanted;
filter();
search.addEventListener("input", () => {
  state.wanted = search.value;
  filter();
  remember();
});

tables.forEach((table, at) => {
  if (state.orders[at]) sort(table, ...state.orders[at]);
  [...table.tHead.rows[0].cells].forEach((heading, column) => heading.addEventListener("click", () => {
    state.orders[at] = [column, heading.getAttribute("aria-sort") === "ascending" ? -1 : 1];
    sort(table, ...state.orders[at]);
    remember();
  }));
});
