"""What the headings of columns mean."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from bayestag.common.labels import squeeze
from bayestag.common.phrases import listing, quoted
from bayestag.errors import DataError
from bayestag.formats.spelling.cell_values import cell_text, parse_year

type ColumnMeanings = Mapping[Any, str | int | None] | None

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
    def of(columns: ColumnMeanings) -> "Headings":
        """Check the ``columns`` option."""
        pairs = (columns or {}).items()
        return Headings({cell_text(head): _given_meaning(head, meaning) for head, meaning in pairs})

    def explained(self, heading: str) -> Meaning | None:
        """The meaning that the user gave to a heading, whatever its case and spacing."""
        for name, meaning in self.given.items():
            if _key(name) == _key(heading):
                return meaning
        return None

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
        for name, pattern in _SPELLINGS.items():
            if re.fullmatch(pattern, word):
                return (name,)
        return ()

    def count_names(self, row: Sequence[str]) -> int:
        """The number of different headings in a row that are known, recovery years apart."""
        known = {self.candidates(cell) for cell in row} - {()}
        return sum(isinstance(meanings[0], str) for meanings in known)

    def count_years(self, row: Sequence[str]) -> int:
        """The number of headings in a row that are years, provided that they run on."""
        meanings = {meaning for cell in row for meaning in self.candidates(cell)}
        years = [meaning for meaning in meanings if isinstance(meaning, int)]
        if years and max(years) - min(years) == len(years) - 1:
            return len(years)
        return 0

    def is_name(self, heading: str) -> bool:
        return self.count_names([heading]) > 0

    def is_year(self, heading: str) -> bool:
        return self.count_years([heading]) > 0

    def meanings(self, header: Sequence[str]) -> list[Meaning | None]:
        """The meaning of each column, with None for those that have none."""
        self._require_given(header)
        explained = [self.explained(heading) is not None for heading in header]
        candidates = [self.candidates(heading) for heading in header]
        # The user's columns choose first, and vague headings last.
        turns = sorted(range(len(header)), key=lambda j: (not explained[j], len(candidates[j])))
        column_of: dict[Meaning, int] = {}
        meanings: list[Meaning | None] = [None] * len(header)
        for j in turns:
            untaken = [m for m in candidates[j] if m not in column_of or m == IGNORE]
            if untaken:
                meanings[j] = untaken[0]
                column_of[untaken[0]] = j
            elif candidates[j]:
                meaning = candidates[j][0]
                rival = column_of[meaning]
                # The user's choice of one column for a meaning sets the usual headings aside.
                if explained[j] or not explained[rival]:
                    raise DataError(
                        f"The columns {quoted(header[rival])} and {quoted(header[j])} both mean "
                        f"{meaning}. Rename one, or give {columns_option(header[j], IGNORE)}."
                    )
        return meanings

    def _require_given(self, header: Sequence[str]) -> None:
        for name in self.given:
            if _key(name) not in map(_key, header):
                raise DataError(
                    f"columns= names {quoted(name)}, but the headings are "
                    f"{listing(map(quoted, header), 12)}."
                )


def columns_option(heading: str, meaning: str) -> str:
    """The option that gives a heading a meaning, as a message shows it."""
    return f"columns={{{quoted(heading)}: '{meaning}'}}"


def _given_meaning(heading: object, given: str | int | None) -> Meaning:
    names = {squeeze(name): name for name in (*_SPELLINGS, IGNORE)}
    word = squeeze(IGNORE if given is None else given)
    meaning = names[word] if word in names else _year(str(given))
    if meaning is None:
        raise DataError(
            f"columns= gives {quoted(heading)} the meaning {quoted(given)}. A heading "
            f"comes first, then a recovery year or one of {', '.join(names.values())}."
        )
    return meaning


def _key(heading: str) -> str:
    return squeeze(heading) or heading


def _year(heading: str) -> int | None:
    match = _YEAR.fullmatch(heading)
    try:
        return parse_year(match["year"]) if match else None
    except DataError:
        return None
