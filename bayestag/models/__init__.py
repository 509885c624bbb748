"""The cell equation, the families built on it, and evidence joined to the likelihood."""
