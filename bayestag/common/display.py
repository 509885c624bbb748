"""One description of a result, shown as text in a terminal and as tables in a notebook."""

import html
import textwrap
from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from bayestag.common.phrases import number

type Block = str | pd.DataFrame


class Displayed:
    """Gives ``print`` and notebooks the same blocks: a title, then sentences and tables.

    A subclass defines ``__blocks__``, which is named so as not to become part of its interface.
    """

    def __blocks__(self) -> Sequence[Block]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n\n".join(as_text(block) for block in self.__blocks__())

    def _repr_html_(self) -> str:
        title, *rest = self.__blocks__()
        body = "".join(as_html(block) for block in rest)
        # The classes keep MathJax from reading a label's "$" as mathematics.
        return (
            '<div class="tex2jax_ignore mathjax_ignore">'
            f"<p><strong>{html.escape(str(title))}</strong></p>{body}</div>"
        )


def blocks_of(result: Displayed) -> Sequence[Block]:
    return result.__blocks__()


def title_of(result: Displayed) -> str:
    return str(blocks_of(result)[0])


def as_text(block: Block) -> str:
    """A block for a terminal: numbers to the right and words to the left."""
    if isinstance(block, str):
        return "\n".join(
            textwrap.fill(line, 100, break_long_words=False, break_on_hyphens=False)
            for line in block.split("\n")
        )
    lines = zip(*_text_columns(with_index_shown(block)), strict=True)
    return "\n".join("  ".join(line).rstrip() for line in lines)


def as_html(block: Block) -> str:
    """A block for a page, with every label escaped."""
    if isinstance(block, str):
        return "<p>" + html.escape(block).replace("\n", "<br>") + "</p>"
    return str(
        with_index_shown(block).astype(object).map(shown_value).to_html(index=False, border=0)
    )


def with_index_shown(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reset_index() if any(frame.index.names) else frame


def shown_value(value: Any) -> str:
    if pd.isna(value):
        return ""
    return number(value) if isinstance(value, float) else str(value)


def _text_columns(frame: pd.DataFrame) -> Iterator[list[str]]:
    for name, column in frame.items():
        cells = [str(name), *map(shown_value, column)]
        width = max(map(len, cells))
        numeric = pd.api.types.is_numeric_dtype(column)
        yield [cell.rjust(width) if numeric else cell.ljust(width) for cell in cells]
