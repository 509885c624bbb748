// Give each cell its column's heading, so that manual.css can stack a table's rows on a phone.
for (const table of document.querySelectorAll(".md-typeset table:not([class])")) {
  if (!table.tHead || table.closest(".output")) continue;
  const headings = [...table.tHead.rows[0].cells].map((cell) => cell.textContent);
  for (const cell of table.querySelectorAll("td")) {
    if (headings[cell.cellIndex]) cell.dataset.heading = headings[cell.cellIndex];
  }
  table.dataset.stacked = "";
}
