"""From a grid to the body of a table: its rows of data, and each column's meaning."""
