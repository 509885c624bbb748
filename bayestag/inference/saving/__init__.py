"""The file of a saved fit, in every format that has been released."""
