"""The body of a table, with each column named for what it means."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from bayestag.common.phrases import quoted
from bayestag.errors import DataError
from bayestag.formats.spelling.cell_values import Thousands, parse_count
from bayestag.formats.spelling.headings import Meaning

WIDE, LONG, RECORDS = "a wide table", "a long table", "a row for each tag"


@dataclass(frozen=True, eq=False)
class Body:
    """Cells as text, indexed by row number, with a column for each meaning."""

    layout: str
    text: pd.DataFrame
    headings: dict[Meaning, str]

    def __contains__(self, meaning: Meaning) -> bool:
        return meaning in self.headings

    @property
    def years(self) -> list[int]:
        """The recovery years that have a column, in order."""
        return sorted(meaning for meaning in self.headings if isinstance(meaning, int))

    def take(self, rows: Any) -> "Body":
        """Some of the rows, by position or by mask."""
        return replace(self, text=self.text.iloc[rows])

    def row(self, position: Any) -> str:
        """The number under which a user finds a row."""
        return str(self.text.index[position])

    def error(self, position: Any, meaning: Meaning, problem: object) -> DataError:
        """An error that names one cell."""
        heading = quoted(self.headings[meaning])
        return DataError(f"Row {self.row(position)}, column {heading}: {problem}")

    def parse(self, meaning: Meaning, parser: Callable[[str], Any], dtype: Any) -> NDArray[Any]:
        """A column's values. Each distinct text is parsed once."""
        codes, texts = pd.factorize(self.text[meaning])
        values = []
        for code, text in enumerate(texts.tolist()):
            try:
                values.append(parser(text))
            except DataError as problem:
                raise self.error(np.argmax(codes == code), meaning, problem) from None
        return np.array(values, dtype=dtype)[codes]

    def counts(self, meaning: Meaning, thousands: Thousands) -> NDArray[np.int64]:
        """A column of counts, with the codes of `cell_values` where there is none."""
        return self.parse(meaning, lambda text: parse_count(text, thousands), np.int64)
