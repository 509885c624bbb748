"""Priors, formulas, and how each parameter varies over the cells of a table."""
