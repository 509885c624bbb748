"""What the headings of columns mean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from bayestag.data import cells
from bayestag.data.cells import quoted
from bayestag.data.grid import cell_text
from bayestag.data.labels import squeeze
from bayestag.data.options import Columns
from bayestag.display import listing
from bayestag.errors import DataError

# One of the names below, or a recovery year.
type Meaning = str | int

IGNORE = "ignore"

_OUT = r"(released?|rel|tag(ged|ging)?|band(ed|ing)?|ring(ed|ing)?|mark(ed|ing)?)"
_BACK = r"(recover(y|ed|ies)|recaptur(e|ed|es)|return(ed|s)?|recaps?|recov|rec)"
_NUMBER = r"(n|no|num|number|count|total)(of)?(fish|birds|animals|tags|bands)?"
_SPELLINGS = {
    "group": r"(group|stock|population|region|area|site|river|program(me)?|sex|species)(name)?",
    "age": rf"age(class|group|years?|yrs?|(at)?{_OUT})?|{_OUT}age",
    "release_year": rf"{_OUT}(year|yr|season)|(year|yr|season)(of)?{_OUT}|cohort",
    "released": rf"({_NUMBER}|fish|birds|animals|tags)?(released|releases|tagged|banded|ringed"
    rf"|marked)(n|no|number)?|(n|num)rel|cohortsize",
    "fate": rf"{_BACK}?(fate|disposition)(ofcatch|offish)?",
    "recovery_year": rf"{_BACK}(year|yr|season)|(year|yr|season)(of)?{_BACK}",
    "count": rf"(n|no|num|number)?(of)?(tags)?{_BACK}|counts?|freq(uency)?",
    "total": rf"(row|grand)?(totals?|sum)({_BACK})?",
    "never_seen": rf"({_NUMBER})?((never|not|un)(seen|{_BACK})(again)?)",
    "tag": r"(tag|band|ring)(id|no|num|number|code)?|(fish|animal|bird)id",
    "release_date": rf"{_OUT}(date|on)|date(of)?{_OUT}",
    "recovery_date": rf"{_BACK}(date|on)|date(of)?{_BACK}",
}
# These take the first of their meanings that no other column has.
_VAGUE = {"year|yr|season": ("release_year", "recovery_year"), "n|number": ("released", "count")}
_YEAR = re.compile(rf"(?:x|y|yr|year|{_BACK}(?:[ _.]?in)?)?[ _.]?(?P<year>\d.*)", re.IGNORECASE)


@dataclass(frozen=True)
class Headings:
    """The usual headings, and those that a user has explained."""

    given: dict[str, Meaning]

    @staticmethod
    def of(columns: Columns) -> "Headings":
        """Check the ``columns`` option."""
        given: dict[str, Meaning] = {}
        for heading, meaning in (columns or {}).items():
            names = {squeeze(name): name for name in (*_SPELLINGS, IGNORE)}
            found = names.get(squeeze(IGNORE if meaning is None else meaning), _year(str(meaning)))
            if found is None:
                raise DataError(
                    f"columns= gives {quoted(heading)} the meaning {quoted(meaning)}. A heading "
                    f"comes first, then a recovery year or one of {', '.join(names.values())}."
                )
            given[cell_text(heading)] = found
        return Headings(given)

    def explained(self, heading: str) -> Meaning | None:
        """The meaning that the user gave to a heading, whatever its case and spacing."""
        return next((m for name, m in self.given.items() if _key(name) == _key(heading)), None)

    def candidates(self, heading: str) -> tuple[Meaning, ...]:
        """What a heading may mean, likeliest first."""
        if (meaning := self.explained(heading)) is not None:
            return (meaning,)
        if (year := _year(heading)) is not None:
            return (year,)
        # A percentage is no count, though its heading differs by a sign alone.
        word = squeeze(heading.replace("%", "percent"))
        for pattern, meanings in _VAGUE.items():
            if re.fullmatch(pattern, word):
                return meanings
        return tuple(name for name, words in _SPELLINGS.items() if re.fullmatch(words, word))[:1]

    def named(self, row: Sequence[str]) -> int:
        """The number of different headings in a row that are known, recovery years apart."""
        return len({c for cell in row if (c := self.candidates(cell)) and isinstance(c[0], str)})

    def years(self, row: Sequence[str]) -> int:
        """The number of headings in a row that are years, provided that they run on."""
        years = sorted({y for cell in row for y in self.candidates(cell) if isinstance(y, int)})
        return len(years) if years and years[-1] - years[0] == len(years) - 1 else 0

    def meanings(self, header: Sequence[str]) -> list[Meaning | None]:
        """The meaning of each column, with None for those that have none."""
        for name in self.given:
            if _key(name) not in map(_key, header):
                raise DataError(
                    f"columns= names {quoted(name)}, but the headings are "
                    f"{listing(map(quoted, header), 12)}."
                )
        explained = {j for j, heading in enumerate(header) if self.explained(heading) is not None}
        candidates = [self.candidates(heading) for heading in header]
        owner: dict[Meaning, int] = {}
        result: list[Meaning | None] = [None] * len(header)
        for j in sorted(range(len(header)), key=lambda j: (j not in explained, len(candidates[j]))):
            if free := [m for m in candidates[j] if m not in owner or m == IGNORE]:
                result[j], owner[free[0]] = free[0], j
            elif candidates[j]:
                meaning = candidates[j][0]
                # The user's choice of one column for a meaning sets the usual headings aside.
                if j in explained or owner[meaning] not in explained:
                    raise DataError(
                        f"The columns {quoted(header[owner[meaning]])} and {quoted(header[j])} "
                        f"both mean {meaning}. Rename one, or give {option(header[j], IGNORE)}."
                    )
        return result


def option(heading: str, meaning: str) -> str:
    """The option that gives a heading a meaning, as a message shows it."""
    return f"columns={{{quoted(heading)}: '{meaning}'}}"


def _key(heading: str) -> str:
    return squeeze(heading) or heading


def _year(heading: str) -> int | None:
    match = _YEAR.fullmatch(heading)
    try:
        return cells.year(match["year"]) if match else None
    except DataError:
        return None
