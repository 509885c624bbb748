"""Records array arithmetic as a list of scalar operations, which one compiled kernel replays.

A model is data to the kernel, so no family, formula, prior or table needs a compilation of its own.
"""
