"""Years, quarters and months. A period is a step's number on one scale that runs through years."""

import re
from dataclasses import dataclass
from typing import Any, Literal

from bayestag.common import limits
from bayestag.errors import DataError

type StepName = Literal["year", "quarter", "month"]
PER_YEAR = {"year": 1, "quarter": 4, "month": 12}
SHORT_STEPS: tuple[StepName, ...] = ("quarter", "month")
_WRITTEN = {
    "quarter": re.compile(r"[Xx]?(\d{1,4})[-_./ ]?[Qq]([1-4])"),
    "month": re.compile(r"[Xx]?(\d{4})[-_./ ]?[-_./Mm](0?[1-9]|1[0-2])"),
}


@dataclass(frozen=True)
class Calendar:
    """The steps of a table. Within a year they count from 1. With years, a period is its year."""

    step: StepName = "year"

    def __post_init__(self) -> None:
        if not isinstance(self.step, str) or self.step not in PER_YEAR:
            raise DataError(f"step must be 'year', 'quarter' or 'month', not {self.step!r}.")

    @property
    def per_year(self) -> int:
        return PER_YEAR[self.step]

    @property
    def is_annual(self) -> bool:
        return self.step == "year"

    def period(self, year: Any, step: Any = None) -> Any:
        """Of a step of a year, or of the year's first."""
        return year * self.per_year + (0 if step is None else step - 1)

    def year_of(self, period: Any) -> Any:
        return period // self.per_year

    def step_of(self, period: Any) -> Any:
        return period % self.per_year + 1

    def name(self, period: Any) -> str:
        """Such as ``2006``, ``2006-Q3`` or ``2006-07``."""
        year, step = self.year_of(int(period)), self.step_of(int(period))
        if self.step == "quarter":
            return f"{year}-Q{step}"
        return f"{year:04}-{step:02}" if self.step == "month" else str(year)

    def written_in(self, text: str) -> int | None:
        """The quarter or the month that is named, as by `name`; or None."""
        match = None if self.is_annual else _WRITTEN[self.step].fullmatch(text)
        return int(self.period(int(match[1]), int(match[2]))) if match else None

    def check_size(self, cohorts: int, first: int, last: int, kinds: int = 1) -> None:
        """Refuse a table of these periods that would be too large."""
        limits.check_size(cohorts, self.year_of(first), self.year_of(last))
        limits.check_steps(cohorts, last - first + 1, kinds)


ANNUAL = Calendar()
