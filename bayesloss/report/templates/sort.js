for (const table of document.querySelectorAll("table.sortable")) {
  const heads = [...table.tHead.rows[0].cells];
  const body = table.tBodies[0];
  heads.forEach((head, column) => head.addEventListener("click", () => {
    const sign = head.getAttribute("aria-sort") === "ascending" ? -1 : 1;
    const key = head.classList.contains("number")
      ? (row) => Number(row.cells[column].dataset.value)
      : (row) => row.cells[column].textContent.toLowerCase();
    // A missing number goes last in either direction.
    const order = ([a], [b]) => Number.isNaN(a) - Number.isNaN(b) || sign * ((a > b) - (a < b));
    body.append(...[...body.rows].map((row) => [key(row), row]).sort(order).map(([, row]) => row));
    heads.forEach((other) => other.removeAttribute("aria-sort"));
    head.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  }));
}
