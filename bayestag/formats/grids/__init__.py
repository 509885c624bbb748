"""From text or a workbook to a grid: every cell as trimmed text, by row number."""
