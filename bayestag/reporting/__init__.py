"""The HTML report and the ``analyze`` command.

The package is not called ``report``, since importing it would then hide the function of that name.
"""
