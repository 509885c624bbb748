"""MARK's format has no place for years or names, so we write them in a comment."""

import json
import re
from typing import Any, NamedTuple

from bayestag.common.ages import is_age_word
from bayestag.common.arguments import whole_number
from bayestag.common.phrases import listing
from bayestag.errors import DataError
from bayestag.formats.options import Options
from bayestag.formats.remarks import remark

_LABELS = re.compile(r"/\* bayestag (\{.*\}) \*/")


class GroupLabels(NamedTuple):
    """``names`` and ``ages`` have an element for each of the file's groups, or are empty."""

    first_year: int
    names: list[Any]
    ages: list[Any]


def label_comment(first_year: int, group: str | None, age: str | None) -> str:
    labels = {"first_year": first_year, "group": group, "age": age}
    text = json.dumps({key: value for key, value in labels.items() if value is not None})
    # A label must end neither the comment nor a statement.
    escaped = re.sub(r"[*;]", lambda sign: f"\\u{ord(sign[0]):04x}", text)
    return f"/* bayestag {escaped} */"


def group_labels(text: str, n_groups: int, options: Options) -> GroupLabels:
    """From the options, or else from the comments, or else by numbering."""
    first_year, names, ages = _from_comments(text, n_groups)
    if options.ages is not None:
        names, ages = [name for name in names if not is_age_word(name)], list(options.ages)
        if len(ages) == 1:
            ages *= n_groups
        if len(ages) != n_groups:
            raise DataError(f"ages= has {len(ages)} ages, but the file has {n_groups} groups.")
        if len(set(ages)) < n_groups and not names and options.groups is None:
            raise DataError("Some of the file's groups have the same age. Name each with groups=.")
    if options.groups is not None:
        names = list(options.groups)
        if len(names) != n_groups:
            raise DataError(f"groups= has {len(names)} names, but the file has {n_groups} groups.")
    elif n_groups > 1 and not names and not ages:
        names = [str(number) for number in range(1, n_groups + 1)]
    if names and not ages and all(is_age_word(str(name)) for name in names):
        remark(
            f"The groups {listing(names)} are named like ages, but in a group the young never grow "
            "up.",
            f"Give ages={names!r} in place of groups=.",
        )
    if options.first_year is not None:
        first_year = options.first_year
    return GroupLabels(first_year, names, ages)


def _from_comments(text: str, n_groups: int) -> GroupLabels:
    misfit = DataError(
        "The /* bayestag */ comments do not fit the matrices. "
        "Delete them, and give first_year= and groups=."
    )
    try:
        comments = [json.loads(labels) for labels in _LABELS.findall(text)]
        years = {whole_number(labels["first_year"], "first_year") for labels in comments}
    except (ValueError, KeyError, RecursionError):
        raise misfit from None
    names = [labels["group"] for labels in comments if "group" in labels]
    ages = [labels["age"] for labels in comments if "age" in labels]
    is_all_or_none = {len(comments), len(names), len(ages)} <= {0, n_groups}
    are_text = all(isinstance(label, str) for label in names + ages)
    if len(years) > 1 or not is_all_or_none or not are_text:
        raise misfit
    return GroupLabels(min(years, default=1), names, ages)
