"""Simulated tables, and studies of a design."""
