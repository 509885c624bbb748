"""Program MARK's input files: recovery matrices, and LDLD histories of dead recoveries."""

import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from bayestag.data import limits
from bayestag.data.cells import quoted
from bayestag.data.options import Options
from bayestag.data.remarks import remark
from bayestag.data.table import TagData
from bayestag.data.validation import whole_number
from bayestag.errors import DataError

_MATRIX = re.compile(r"recovery\s+matrix(?:\s+group\s*=\s*([0-9]{1,6}))?", re.IGNORECASE)
_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)
# MARK's format has no place for years or names, so they are written in a comment.
_LABELS = re.compile(r"/\* bayestag (\{.*\}) \*/")
_COUNT = re.compile(r"[0-9]{1,12}")


@dataclass(frozen=True)
class _Statement:
    line: int
    words: list[str]

    def error(self, problem: str) -> DataError:
        return DataError(f"Line {self.line}: {problem}")

    def counts(self, words: Sequence[str]) -> list[int]:
        for word in words:
            if not _COUNT.fullmatch(word):
                raise self.error(f"{quoted(word)} is not a count. Write a whole number, 0 or more.")
        return [int(word) for word in words]


# For each group, the number released and the returns from that year on, by occasion from 0.
type _Group = dict[int, tuple[int, list[int]]]


def read(text: str, options: Options) -> TagData:
    """The table in a MARK file. Occasions without releases are not cohorts."""
    options.refuse(
        "a MARK file",
        *("columns", "sheet", "thousands", "dayfirst", "first_month", "min_days", "last_year"),
    )
    limits.check_grid(text.count(";"), 1)
    statements = _statements(text)
    if not statements:
        raise DataError("The file holds no recovery matrix and no encounter histories.")
    if _MATRIX.fullmatch(" ".join(statements[0].words)):
        groups, occasions = _matrices(statements)
    else:
        groups, occasions = _histories(statements, options.groups)
    first_year, names, ages = _labels(text, len(groups), options)

    cohorts = [(g, i, *group[i]) for g, group in enumerate(groups) for i in group if group[i][0]]
    if not cohorts:
        raise DataError("The file has no releases.")
    limits.check_size(len(cohorts), first_year, first_year + occasions - 1)
    counts = np.array([[0] * i + returns for _, i, _, returns in cohorts])[:, :, None]
    return TagData(
        release_year=np.array([first_year + i for _, i, _, _ in cohorts]),
        released=np.array([released for _, _, released, _ in cohorts]),
        years=first_year + np.arange(occasions),
        counts=counts,
        observed=np.ones(counts.shape, dtype=bool),
        group=tuple(names[g] for g, *_ in cohorts) if names else None,
        age=tuple(ages[g] for g, *_ in cohorts) if ages else None,
    )


def _statements(text: str) -> list[_Statement]:
    def blank(comment: re.Match[str]) -> str:
        if not comment[1]:
            line = text.count("\n", 0, comment.start()) + 1
            raise DataError(f"Line {line}: a comment is never closed. End it with */.")
        return " " + "\n" * comment[0].count("\n")

    *pieces, rest = _COMMENT.sub(blank, text).split(";")
    statements, line = [], 1
    for piece in [*pieces, rest]:
        if words := piece.split():
            statements.append(_Statement(line + piece.count("\n", 0, piece.index(words[0])), words))
        line += piece.count("\n")
    if rest.strip():
        raise statements[-1].error("there is no semicolon at the end. The file may be cut short.")
    return statements


def _matrices(statements: list[_Statement]) -> tuple[list[_Group], int]:
    blocks: dict[int, list[_Statement]] = {}
    for statement in statements:
        if match := _MATRIX.fullmatch(" ".join(statement.words)):
            if (number := int(match[1] or 1)) in blocks:
                raise statement.error(f"group {number} has a second matrix. Renumber it.")
            block = blocks[number] = []
        block.append(statement)
    if absent := set(range(1, len(blocks) + 1)).difference(blocks):
        raise DataError(f"There is no recovery matrix for group {min(absent)}. Number them from 1.")
    occasions = len(statements[1].words) if len(statements) > 1 else 0
    return [_matrix(blocks[number], occasions) for number in sorted(blocks)], occasions


def _matrix(block: list[_Statement], occasions: int) -> _Group:
    if len(block) < 3:
        raise block[0].error("a matrix needs rows of returns, then a row of numbers released.")
    _, *rows, last = block
    released = last.counts(last.words)
    if len(released) != len(rows) or len(rows) > occasions:
        raise last.error(
            f"the last row of a matrix gives the numbers released, but this has {len(released)} "
            f"for {len(rows)} rows of returns. Look for a lost row or semicolon."
        )
    group = {}
    for i, row in enumerate(rows):
        counts = row.counts(row.words)
        if len(counts) == occasions and not any(counts[:i]):
            counts = counts[i:]
        if len(counts) != occasions - i:
            raise row.error(
                f"row {i + 1} of the matrix has {len(counts)} counts, but needs {occasions - i}, "
                "from its year of release to the last."
            )
        if any(counts) and not released[i]:
            raise row.error("there are returns, but the number released is 0. Correct it.")
        group[i] = (released[i], counts)
    return group


def _histories(
    statements: list[_Statement], names: Sequence[str] | None
) -> tuple[list[_Group], int]:
    length, columns = len(statements[0].words[0]), len(statements[0].words) - 1
    occasions = length // 2
    limits.check_size(1, 1, occasions)
    for statement in statements:
        history, *numbers = statement.words
        if not re.fullmatch(r"([01][01])+", history) or not numbers:
            raise statement.error(
                f"{quoted(' '.join(statement.words))} is neither 'recovery matrix group=1;' nor an "
                "LDLD history, with two digits (0 or 1) for each year, followed by its frequency."
            )
        if (len(history), len(numbers)) != (length, columns):
            raise statement.error(
                f"there are {len(history)} digits and {len(numbers)} numbers, but the first "
                f"history has {length} and {columns}. Look for a lost digit or semicolon."
            )
    size = _group_count(statements, columns, names)
    tallies: list[Counter[tuple[int, int]]] = [Counter() for _ in range(size)]
    for statement in statements:
        live, dead = statement.words[0][::2], statement.words[0][1::2]
        if live.count("1") != 1 or dead.count("1") > 1 or 0 <= dead.find("1") < live.find("1"):
            raise statement.error(
                f"{quoted(statement.words[0])} is not one release and at most one later recovery. "
                "Histories with live recaptures need another kind of model."
            )
        for tally, n in zip(tallies, statement.counts(statement.words[1 : size + 1]), strict=True):
            tally[live.find("1"), dead.find("1")] += n
    limits.check_size(size * len({i for i, _ in tallies[0]}), 1, occasions)
    groups = []
    for tally in tallies:
        returns = {i: [tally[i, j] for j in range(i, occasions)] for i in {i for i, _ in tally}}
        groups.append({i: (tally[i, -1] + sum(row), row) for i, row in returns.items()})
    return groups, occasions


def _group_count(statements: list[_Statement], columns: int, names: Sequence[str] | None) -> int:
    """The numbers after a history are a frequency for each group, and then any covariates."""
    if names is not None:
        if len(names) < columns:
            remark(
                f"Left out the last {columns - len(names)} numbers of each history as covariates."
            )
        return min(len(names), columns)
    rows = [statement.words[1:] for statement in statements]
    whole = all(_COUNT.fullmatch(word) for row in rows for word in row)
    # A row for each animal is in one group. A row for each history is not always of one animal.
    exclusive = whole and all(sum(int(word) > 0 for word in row) <= 1 for row in rows)
    distinct = len({statement.words[0] for statement in statements}) == len(rows)
    if columns > 1 and not exclusive:
        if not (whole and distinct and any(int(row[0]) > 1 for row in rows)):
            raise DataError(
                f"Each history has {columns} numbers, which may be groups or covariates. "
                "Name the groups, as in groups=['male', 'female']."
            )
        remark(
            f"The {columns} numbers after each history were read as {columns} groups.",
            "Name them with groups= to confirm that, or to leave out covariates.",
        )
    return columns


def _labels(text: str, size: int, options: Options) -> tuple[int, list[Any], list[Any]]:
    """The first year, and each group's name and age: from the options, or else from comments."""
    try:
        saved = [json.loads(labels) for labels in _LABELS.findall(text)]
        years = {whole_number(labels["first_year"], "first_year") for labels in saved}
        names, ages = (
            [labels[key] for labels in saved if key in labels] for key in ("group", "age")
        )
        sound = len(years) <= 1 and {len(saved), len(names), len(ages)} <= {0, size}
    except (ValueError, KeyError, RecursionError):
        sound = False
    if not sound or not all(isinstance(label, str) for label in names + ages):
        raise DataError(
            "The /* bayestag */ comments do not fit the matrices. "
            "Delete them, and give first_year= and groups=."
        )
    if options.groups is not None:
        names = list(options.groups)
        if len(names) != size:
            raise DataError(f"groups= has {len(names)} names, but the file has {size} groups.")
    elif size > 1 and not names and not ages:
        names = [str(number) for number in range(1, size + 1)]
    first_year = min(years, default=1) if options.first_year is None else options.first_year
    return first_year, names, ages


def to_text(data: TagData) -> str:
    """A recovery matrix for each group and age, with zeros for the years without releases."""
    if data.fates:
        raise DataError("A MARK recovery matrix has no fates. Use pool('fate') first.")
    if data.missing.any():
        raise DataError("A MARK file cannot mark missing or chopped cells. Write CSV or xlsx.")
    occasions, none = len(data.years), [None] * len(data.released)
    members: dict[tuple[str | None, str | None], list[int]] = {}
    for c, key in enumerate(zip(data.group or none, data.age or none, strict=True)):
        members.setdefault(key, []).append(c)
    width = len(str(data.counts.max())) + 1
    lines = []
    for number, ((group, age), cohorts) in enumerate(members.items(), 1):
        labels = {"first_year": int(data.years[0]), "group": group, "age": age}
        comment = json.dumps({key: value for key, value in labels.items() if value is not None})
        comment = re.sub(r"[*;]", lambda sign: f"\\u{ord(sign[0]):04x}", comment)
        matrix = np.zeros((occasions, occasions + 1), dtype=np.int64)
        rows = data.release_year[cohorts] - data.years[0]
        matrix[rows] = np.column_stack([data.counts[cohorts, :, 0], data.released[cohorts]])
        lines += [f"/* bayestag {comment} */", f"recovery matrix group={number};"]
        for i, row in enumerate(matrix[:, :-1].tolist()):
            lines.append(" " * width * i + "".join(f"{n:{width}}" for n in row[i:]) + ";")
        lines += [" ".join(map(str, matrix[:, -1])) + ";", ""]
    return "\n".join(lines)
