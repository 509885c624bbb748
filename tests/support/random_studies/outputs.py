"""Reads the values that bayestag reports, from draws, summaries, sentences and HTML tables."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from html import unescape

import numpy as np
import pandas as pd
import xarray as xr

from bayestag.reporting.words import rate_name
from tests.support.random_studies.composing import AREAS, FLEETS, GROUPS

_NUMBER = r"(-?\d+\.\d+)"
_INTERVAL = re.compile(rf"{_NUMBER} \((?:95% interval )?{_NUMBER} to {_NUMBER}\)")
_CHANCE = re.compile(r"over 99%|under 1%|\d+%")
_AREA = "|".join(AREAS)
_LABELS = {
    "group": rf"\b({'|'.join(GROUPS)})\b",
    "fleet": rf"\b({'|'.join(FLEETS)})\b",
    "area": rf"(?<!from )(?<!to )\b({_AREA})\b",
    "origin": rf"from ({_AREA})\b",
    "destination": rf"to ({_AREA})\b",
    "age": r"\b((?<=age )\d+|young|adult)",
    "quarter": r"quarter (\d)",
    "length": r"length ([\d.]+\d|\d)",
    "liberty": r"liberty ([\d.]+\d|\d)",
    "new": r"\b(new) tags",
}
_NOT_LABELS = r"parameter|mean|sd|lower_|upper_|r_hat|ess|note|variance_|weight_"


@dataclass(frozen=True)
class Value:
    """One reported number. If it names several years, it is the mean over them."""

    quantity: str
    mean: float
    sd: float
    labels: dict = field(default_factory=dict)
    years: tuple[int, ...] = ()
    rounding: float = 0.0  # the unit of its last printed digit

    def __str__(self) -> str:
        place = [f"{dim}={label}" for dim, label in self.labels.items()] + [*map(str, self.years)]
        return f"{self.quantity}[{', '.join(place)}]"


@dataclass(frozen=True)
class Section:
    """The list items and the tables under one heading of a report."""

    sentences: list[str]
    tables: list[pd.DataFrame]


def in_draws(name: str, draws: xr.DataArray) -> Iterator[Value]:
    """Yield a value for every element, including any that is NaN."""
    dims = [dim for dim in draws.dims if dim not in ("chain", "draw")]
    flat = draws.transpose(*dims, "chain", "draw").to_numpy()
    for index in np.ndindex(flat.shape[:-2]):
        labels = {dim: draws[dim].to_numpy()[i] for dim, i in zip(dims, index, strict=True)}
        yield _value(name, flat[index].mean(), flat[index].std(), labels)


def in_summary(table: pd.DataFrame) -> Iterator[Value]:
    """Yield the rows of a summary, or of the CSV file of estimates."""
    dims = [column for column in table if not re.match(_NOT_LABELS, column)]
    for row in table.dropna(subset="mean").to_dict("records"):
        labels = {dim: row[dim] for dim in dims if not pd.isna(row[dim])}
        yield _value(row["parameter"], row["mean"], row["sd"], labels)


def in_sentences(items: Iterable[str], names: Iterable[str]) -> Iterator[Value]:
    """Yield each value in the findings, or in the answer, that opens with the name of a rate."""
    subjects = {rate_name(name).lower(): name for name in names}
    for item in items:
        if item.startswith("The chance of staying"):
            yield from _in_movement(item)
        elif opening := [words for words in subjects if item.lower().startswith(words)]:
            subject = max(opening, key=len)
            for sentence in re.split(r"(?<=\.) (?=[A-Z])", item[len(subject) :]):
                yield from _in_sentence(subjects[subject], sentence)


def in_tables(tables: Iterable[pd.DataFrame]) -> Iterator[Value]:
    """Yield the cells of the tables of estimates, by year or constant."""
    for table in tables:
        if "year" in table:
            table = table.melt("year", var_name="rate", value_name="estimate")
        for row in table.to_dict("records"):
            name, _, whose = row["rate"].partition(", ")
            if printed := _INTERVAL.match(row["estimate"]):
                yield in_print(name, printed[0], _labels(whose), _years(row.get("year", "")))


def in_print(name: str, text: str, labels: dict, years: tuple[int, ...]) -> Value:
    """Read a mean and its 95% interval, such as ``0.31 (0.29 to 0.33)``."""
    mean, low, high = _INTERVAL.match(text).groups()
    rounding = 10.0 ** -len(mean.partition(".")[2])
    return Value(name, float(mean), (float(high) - float(low)) / 3.92, labels, years, rounding)


def chances_in_answer(sentences: Iterable[str]) -> Iterator[tuple[dict, tuple[int, ...], str]]:
    """Yield the labels, the year and the words of each chance that a limit was broken."""
    for sentence in sentences:
        if "the reference point of" in sentence:
            claim = re.split(r"the reference point of [\d.]+", sentence)[1]
            for chance, after in zip(_CHANCE.findall(claim), _CHANCE.split(claim)[1:], strict=True):
                yield _labels(after), _years(after) or _years(claim)[-1:], chance


def chances_in_tables(tables: Iterable[pd.DataFrame]) -> Iterator[tuple[dict, tuple, str]]:
    """Yield the same for each cell of the tables under "Reference points"."""
    for table in tables:
        for year, whose, chance in table.melt("year").dropna().to_numpy():
            if chance:
                yield _labels(whose), _years(str(year)), chance


def sections_of(page: str) -> dict[str, Section]:
    """Return the sections of an HTML report, by their headings."""

    def inside(tag: str, text: str) -> list[str]:
        return re.findall(rf"<{tag}(?: [^>]*)?>(.*?)</{tag}>", text, re.DOTALL)

    def frame(table: str) -> pd.DataFrame:
        rows = [list(map(unescape, inside("td", row))) for row in inside("tr", table)[1:]]
        return pd.DataFrame(rows, columns=list(map(unescape, inside("th", table))))

    return {
        inside("h2", section)[0]: Section(
            list(map(unescape, inside("li", section))), list(map(frame, inside("table", section)))
        )
        for section in inside("section", page)
    }


def _in_sentence(name: str, sentence: str) -> Iterator[Value]:
    """Read "... is X for A and Y for B", or "For A it was lowest in 2001, at X, and ..."."""
    printed = [match[0] for match in _INTERVAL.finditer(sentence)]
    opening, *followers = _INTERVAL.split(sentence)[::4]
    if "lowest in" in opening:
        for text, year in zip(printed, re.findall(r"est in (\d{4})", sentence), strict=True):
            yield in_print(name, text, _labels(opening), (int(year),))
        return
    for text, after in zip(printed, followers, strict=True):
        years = _years(after) or _years(opening) or _years(followers[-1])
        yield in_print(name, text, _labels(after), years)


def _in_movement(item: str) -> Iterator[Value]:
    for match in re.finditer(rf"({_INTERVAL.pattern}) in ({_AREA})", item):
        yield in_print("movement", match[1], dict.fromkeys(["origin", "destination"], match[5]), ())
    move, likeliest = item.partition("likeliest move is ")[2].split(", at ")
    yield in_print("movement", likeliest, _labels(move), ())


def _labels(words: str) -> dict[str, str]:
    found = {dim: re.search(pattern, words) for dim, pattern in _LABELS.items()}
    return {dim: match[1] for dim, match in found.items() if match}


def _years(words: str) -> tuple[int, ...]:
    """Return the years in such words as "2001 and 2003 to 2005"."""
    runs = re.findall(r"(?<![\d.])(2\d{3})(?: to (2\d{3}))?\b", words)
    return tuple(year for first, last in runs for year in range(int(first), int(last or first) + 1))


def _value(name: str, mean: float, sd: float, labels: dict) -> Value:
    years = (int(labels.pop("year")),) if "year" in labels else ()
    labels = {dim: str(label).removesuffix(".0").rstrip("+") for dim, label in labels.items()}
    return Value(name, float(mean), float(sd), labels, years)
