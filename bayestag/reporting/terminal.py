"""An analysis as text."""

from __future__ import annotations

import textwrap

from bayestag.display import Block, as_text
from bayestag.reporting import tables
from bayestag.reporting.analysis import Analysis, quietly
from bayestag.reporting.findings import cautions, findings
from bayestag.reporting.sections import subject


def terminal_text(analysis: Analysis) -> str:
    """The findings come last, where they stay on the screen."""
    assert analysis.comparison is not None
    with quietly():
        fit = analysis.leading
        family = "overdispersed " * bool(fit.model.overdispersed) + type(fit.model).__name__
        parts: dict[str, list[Block | list[str]]] = {
            "Data": [fit.model.data._blocks()[0]],
            f"Comparison of {family} models": [*tables.comparison_tables(analysis.comparison)],
            f"Standardised residuals of {subject(analysis)}": [*tables.residual_tables(fit)],
            "Checks of the best model": [analysis.check._headline, analysis.check._sentences],
            "Model-averaged estimates": [*tables.estimate_tables(analysis.estimates)],
            "Findings": [findings(analysis)],
            "Cautions": [cautions(analysis)],
        }
    lines = []
    for heading, blocks in parts.items():
        lines += [f"{heading}\n{'=' * len(heading)}", *map(_text, blocks)]
    return "\n\n".join(lines)


def _text(block: Block | list[str]) -> str:
    if not isinstance(block, list):
        return as_text(block)
    wrapper = textwrap.TextWrapper(100, "- ", "  ", break_long_words=False, break_on_hyphens=False)
    return "\n".join(map(wrapper.fill, block))
