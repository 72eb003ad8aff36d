"use strict";

// Each cell carries its rank within its column. Cells without a value stay last.
function makeSortable(table) {
  const [body, headings] = [table.tBodies[0], [...table.tHead.rows[0].cells]];
  const original = [...body.rows];
  headings.forEach((heading, column) =>
    heading.querySelector("button").addEventListener("click", () => {
      const order = { null: "ascending", ascending: "descending", descending: null }[heading.ariaSort];
      headings.forEach((other) => (other.ariaSort = other === heading ? order : null));
      const sign = order === "ascending" ? 1 : -1;
      const rank = (row) => ("rank" in row.cells[column].dataset ? sign * row.cells[column].dataset.rank : original.length);
      body.append(...(order ? [...original].sort((a, b) => rank(a) - rank(b)) : original));
    }),
  );
}

// The second pinned column stands beside the first, whose width only the browser knows.
function pinColumns(table) {
  const first = table.tHead.rows[0].cells[0];
  new ResizeObserver(() => table.style.setProperty("--first", `${first.getBoundingClientRect().width}px`)).observe(first);
}

for (const table of document.querySelectorAll("table.sortable")) {
  makeSortable(table);
  pinColumns(table);
}

// Paper cannot be unfolded, so every section is open while the page is printed.
let folded = [];
addEventListener("beforeprint", () => {
  folded = [...folded, ...document.querySelectorAll("details:not([open])")];
  folded.forEach((section) => (section.open = true));
});
addEventListener("afterprint", () => folded.splice(0).forEach((section) => (section.open = false)));
