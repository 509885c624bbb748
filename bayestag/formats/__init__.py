"""Files to plain arrays, and back. `reading` takes a file through these steps in order:

1. ``decoding``: from bytes to text.
2. ``grids``: from text, a workbook or R's file to a grid of cells. `sources` chooses which.
3. ``layouts``: from a grid to a body of rows, whose columns have meanings. See its `catalogue`.
4. ``counts``: from a body to `TableArrays`.

``spelling`` tells every step what one cell or heading means. ``mark`` goes from text straight to
arrays, and ``objects`` converts matrices, frames and datasets.
"""
