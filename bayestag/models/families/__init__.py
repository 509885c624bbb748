"""A short file for each family, and the parts of the instantaneous-rates model."""
