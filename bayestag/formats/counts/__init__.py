"""From the body of a table to its counts, with a file for each layout."""
