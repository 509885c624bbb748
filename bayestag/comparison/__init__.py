"""Predictive accuracy, model weights, and averages over models."""
