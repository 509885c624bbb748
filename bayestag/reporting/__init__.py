"""The whole analysis: its protocol, its wording, the HTML report and the command.

The package is not called ``report``, since importing it would then hide the function of that name.
"""
