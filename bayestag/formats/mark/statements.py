"""A MARK file as statements: words up to a semicolon, without the comments."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from bayestag.common.phrases import quoted
from bayestag.errors import DataError

COUNT = re.compile(r"[0-9]{1,12}")
_COMMENT = re.compile(r"/\*.*?(\*/|\Z)", re.DOTALL)

# One group's cohorts by occasion from 0: the number released, and the returns from then on.
type GroupCounts = dict[int, tuple[int, list[int]]]


@dataclass(frozen=True)
class Statement:
    line: int
    words: list[str]

    def error(self, problem: str) -> DataError:
        return DataError(f"Line {self.line}: {problem}")

    def counts(self, words: Sequence[str]) -> list[int]:
        for word in words:
            if not COUNT.fullmatch(word):
                raise self.error(f"{quoted(word)} is not a count. Write a whole number, 0 or more.")
        return [int(word) for word in words]


def split_statements(text: str) -> list[Statement]:
    def blank(comment: re.Match[str]) -> str:
        if not comment[1]:
            line = text.count("\n", 0, comment.start()) + 1
            raise DataError(f"Line {line}: a comment is never closed. End it with */.")
        return " " + "\n" * comment[0].count("\n")

    *pieces, rest = _COMMENT.sub(blank, text).split(";")
    statements, line = [], 1
    for piece in [*pieces, rest]:
        if words := piece.split():
            blank_lines = piece.count("\n", 0, piece.index(words[0]))
            statements.append(Statement(line + blank_lines, words))
        line += piece.count("\n")
    if rest.strip():
        raise statements[-1].error("there is no semicolon at the end. The file may be cut short.")
    return statements
