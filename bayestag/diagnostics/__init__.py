"""Residuals, checks of assumptions, and sensitivity to priors."""
