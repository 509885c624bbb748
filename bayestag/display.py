"""One description of a result, shown as text in a terminal and as tables in a notebook."""

import html
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

type Block = str | pd.DataFrame


class Displayed:
    """Gives ``print`` and notebooks the same blocks: a title, then sentences and tables."""

    def _blocks(self) -> Sequence[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n\n".join(as_text(block) for block in self._blocks())

    def _repr_html_(self) -> str:
        title, *rest = self._blocks()
        body = "".join(as_html(block) for block in rest)
        # The classes keep MathJax from reading a label's "$" as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><strong>{html.escape(str(title))}</strong></p>{body}</div>"
        )


def number(value: float) -> str:
    """A number with the digits that a reader needs."""
    if value != 0 and abs(value) < 0.001:
        return f"{value:.1e}"
    return f"{value:.3f}" if abs(value) < 100 else f"{value:.1f}"


def counted(n: float, noun: str) -> str:
    """``1 return``, or ``2 returns``."""
    return f"{n:,.0f} {noun}" if n == 1 else f"{n:,.0f} {noun}s"


def expectation(count: float) -> str:
    """An expected count, which must not be rounded to 0."""
    if count < 0.0001:
        return "under 0.0001"
    return f"{count:.1g}" if count < 0.1 else f"{count:,.1f}"


def listing(items: Iterable[object], most: int = 6) -> str:
    """``a, b and c``, cut short when there are many."""
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def as_text(block: Block) -> str:
    """A block for a terminal: numbers to the right and words to the left."""
    if isinstance(block, str):
        return "\n".join(
            textwrap.fill(line, 100, break_long_words=False, break_on_hyphens=False)
            for line in block.split("\n")
        )
    lines = zip(*_text_columns(_flat(block)), strict=True)
    return "\n".join("  ".join(line).rstrip() for line in lines)


def as_html(block: Block) -> str:
    """A block for a page, with every label escaped."""
    if isinstance(block, str):
        return "<p>" + html.escape(block).replace("\n", "<br>") + "</p>"
    return str(_flat(block).astype(object).map(_cell).to_html(index=False, border=0))


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reset_index() if any(frame.index.names) else frame


def _cell(value: Any) -> str:
    if pd.isna(value):
        return ""
    return number(value) if isinstance(value, float) else str(value)


def _text_columns(frame: pd.DataFrame) -> Iterator[list[str]]:
    for name, column in frame.items():
        cells = [str(name), *map(_cell, column)]
        width = max(map(len, cells))
        numeric = pd.api.types.is_numeric_dtype(column)
        yield [cell.rjust(width) if numeric else cell.ljust(width) for cell in cells]
