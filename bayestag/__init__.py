"""Bayesian tag-recovery models for fisheries and wildlife."""

import lazy_loader

from bayestag.common.version import __version__ as __version__

# The public names are listed in __init__.pyi. Each loads on first use, so that reading a table
# never waits for PyMC.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
