"""An analysis as text."""

from __future__ import annotations

import textwrap

from bayestag.common.display import Block, as_text, title_of
from bayestag.reporting import tables
from bayestag.reporting.analysis import Analysis, results_of
from bayestag.reporting.page.sections import subject


def terminal_text(analysis: Analysis) -> str:
    """The findings come last, where they stay on the screen."""
    results = results_of(analysis)
    parts: dict[str, list[Block | list[str]]] = {
        "Data": [title_of(results.data)],
        "Models": [
            *tables.comparison_tables(analysis.comparison),
            *tables.set_aside_tables(results),
        ],
        f"Standardised residuals of {subject(results)}": [*tables.residual_tables(results.leading)],
        "Model-averaged estimates" if len(results.fits) > 1 else "Estimates": [
            *tables.estimate_tables(analysis.estimates)
        ],
        "Findings": [analysis.findings],
        "Cautions": [analysis.cautions],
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
