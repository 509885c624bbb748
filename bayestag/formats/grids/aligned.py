"""Columns set apart by spaces: printed tables, R's output and typed triangles."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from bayestag.common import limits
from bayestag.errors import DataError
from bayestag.formats.spelling.cell_values import is_numeric, parse_year
from bayestag.formats.spelling.headings import Headings

type _Rows = dict[int, list[str]]

_WORD = re.compile(r'"([^"]*)"(?!\S)|(\S+)')
_SEVERAL_COUNTS = re.compile(r"(\d+ )+(\d\d?|\d{4,})")  # and not one, such as 1 200
_LONGEST_HEADING = 5  # words
_LONGEST_LINE = 20 * limits.COLUMNS


@dataclass(frozen=True)
class Word:
    """Text, and the characters of its line that it covers."""

    text: str
    start: int
    end: int


def header_words(line: str, headings: Headings) -> list[Word]:
    """The headings of a line. Words one space apart are joined where that makes a known heading."""
    words = _words(line[:_LONGEST_LINE])[: limits.COLUMNS + 1]
    result = []
    while words:
        size = 1
        for n in range(2, min(_LONGEST_HEADING, len(words)) + 1):
            phrase = line[words[0].start : words[n - 1].end]
            if "  " in phrase or '"' in phrase:
                break
            if headings.is_name(phrase):
                size = n
        text = " ".join(word.text for word in words[:size])
        result.append(Word(text, words[0].start, words[size - 1].end))
        del words[:size]
    return result


def aligned_rows(lines: Sequence[str], at: int, headings: Headings) -> Iterator[list[str]]:
    """The cells of each line, given the position of the header. Prose stays one cell."""
    if max(map(len, lines)) > _LONGEST_LINE:
        raise DataError(f"A line has over {_LONGEST_LINE:,} characters. Save the table as CSV.")
    lines = [line.expandtabs() for line in lines]
    header = header_words(lines[at], headings)
    below = header_words(lines[at + 1], headings) if at + 1 < len(lines) else []
    if _continues(header, below, headings):
        # The rest of the upper line, such as "Number recaptured in year", only spans the years.
        header = [word for word in header if word.end < below[0].start] + below
        lines[at + 1] = ""
    body = {i: _words(lines[i]) for i in range(at + 1, len(lines)) if not _is_prose(lines[i])}
    table = _by_position(at, header, body) or _by_order(at, header, body, headings)
    return (table.get(i, [line]) for i, line in enumerate(lines))


def _by_position(at: int, header: list[Word], body: dict[int, list[Word]]) -> _Rows | None:
    """The cells of each line by where they stand, or None if the lines are not aligned."""
    starts = _column_starts(header, list(body.values()))
    if not starts:
        return None
    table = {i: _cut(words, starts) for i, words in {at: header, **body}.items()}
    # Two counts in one cell show that the lines only happened to share some gutters.
    if any(_SEVERAL_COUNTS.fullmatch(cell) for row in table.values() for cell in row):
        return None
    return table


def _by_order(
    at: int, header: list[Word], body: dict[int, list[Word]], headings: Headings
) -> _Rows:
    """The cells of each line by counting its words."""
    names = [word.text for word in header]
    if body and all(len(words) == len(names) + 1 for words in body.values()):
        # R writes no heading above its row names.
        names = ["", *names]
    meanings = [(headings.candidates(name) or [None])[0] for name in names]
    return {at: names} | {i: _counted(words, meanings, i + 1) for i, words in body.items()}


def _words(line: str) -> list[Word]:
    return [Word(match[2] or match[1], *match.span()) for match in _WORD.finditer(line)]


def _continues(header: list[Word], below: list[Word], headings: Headings) -> bool:
    """Whether the recovery years are on a second line of the header."""
    return (
        not any(headings.is_year(word.text) for word in header)
        and headings.count_years([word.text for word in below]) > 1
        and all(headings.candidates(word.text) for word in below)
        and below[0].start > header[0].end
    )


def _is_prose(line: str) -> bool:
    words = line.split()
    numbers = sum(map(is_numeric, words))
    if line.lstrip().startswith("#") or not numbers:
        return True
    return "  " not in line.strip() and not is_numeric(words[-1]) and 3 * numbers < len(words)


def _column_starts(header: list[Word], body: list[list[Word]]) -> list[int] | None:
    """Where each column starts, if blank gutters part every heading from the next."""
    spans = {(word.start, word.end) for words in (header, *body) for word in words}
    inked = np.zeros(max((end for _, end in spans), default=0) + 2, dtype=np.int8)
    for start, end in spans:
        inked[start + 1 : end + 1] = 1
    runs_of_ink = np.flatnonzero(np.diff(inked)).reshape(-1, 2).tolist()
    starts, last_end = [], -2
    for start, end in runs_of_ink:
        above = sum(start <= word.start < end for word in header)
        if above > 1:
            return None
        # One space on, and under no heading, is the rest of a label such as Hudson River.
        if above or start > last_end + 1:
            starts.append(start)
        last_end = end
    return starts


def _cut(words: list[Word], starts: list[int]) -> list[str]:
    row = [""] * len(starts)
    for word in words:
        j = bisect_right(starts, word.start) - 1
        row[j] = f"{row[j]} {word.text}".lstrip()
    return row


def _counted(words: list[Word], meanings: Sequence[object], line: int) -> list[str]:
    """A row that is not aligned: it has every cell, or all but those before its release."""
    row = [word.text for word in words]
    if len(row) == len(meanings):
        return row
    years = [j for j, meaning in enumerate(meanings) if isinstance(meaning, int)]
    with suppress(DataError, ValueError, IndexError):
        release, absent = meanings.index("release_year"), len(meanings) - len(row)
        labels, counts = row[: years[0]], row[years[0] :]
        is_short = release < years[0] and absent > 0
        if is_short and meanings[years[absent]] == parse_year(row[release]):
            return labels + [""] * absent + counts
    raise DataError(
        f"Row {line} has {len(row)} values for {len(meanings)} headings, and they do not line up. "
        "Align the columns, or write - in each empty cell and put labels of two words in quotes."
    )
