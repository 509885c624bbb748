"""The table of releases and returns, with its readers and writers."""
