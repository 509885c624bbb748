"""The HTML report: its sections, the code that repeats it, and the page itself."""
