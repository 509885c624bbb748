"""The findings and the cautions, in sentences for a reader who will not run Python."""
