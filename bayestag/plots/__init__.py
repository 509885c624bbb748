"""Figures. Each takes ``ax=`` or ``fig=``, and returns the matplotlib Figure."""
