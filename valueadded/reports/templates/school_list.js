const list = document.getElementById("school-list");
const rows = [...list.tBodies[0].rows];
const headings = [...list.tHead.rows[0].cells];
const byText = new Intl.Collator(undefined, { numeric: true }).compare;

document.getElementById("search").addEventListener("input", (event) => {
  const wanted = event.target.value.trim().toLowerCase();
  for (const row of rows) row.hidden = !row.cells[0].textContent.toLowerCase().includes(wanted);
  document.getElementById("matches").textContent = `${rows.filter((row) => !row.hidden).length} of ${rows.length}`;
});

headings.forEach((heading, column) => heading.addEventListener("click", () => {
  const sign = heading.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of headings) other.removeAttribute("aria-sort");
  heading.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  rows.sort((first, second) => {
    const [a, b] = [first.cells[column], second.cells[column]];
    if (column === 0) return sign * byText(a.firstChild.textContent, b.firstChild.textContent);
    // Schools with no figure go last in either direction.
    return !a.dataset.value - !b.dataset.value || sign * (a.dataset.value - b.dataset.value) || 0;
  });
  list.tBodies[0].append(...rows);
}));
