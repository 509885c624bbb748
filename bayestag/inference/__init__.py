"""Sampling, maximum likelihood, fits and their storage."""
