"""LDLD histories that have live captures, or letters for areas."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from bayestag.common.arrays import Integers
from bayestag.common.labels import area_label
from bayestag.common.phrases import listing, quoted
from bayestag.errors import DataError
from bayestag.formats.counts.cohorts import Cohorts
from bayestag.formats.counts.live_captures import table_of_encounters
from bayestag.formats.options import Options
from bayestag.formats.remarks import remark
from bayestag.formats.table_arrays import TableArrays

_SOUND = re.compile(r"(00)*[1A-Za-z](0[01A-Za-z])*(0|1(00)*)")


def has_states(histories: Sequence[str]) -> bool:
    """Whether any has a letter, or a second live capture."""
    return any(not own.isdigit() or own[::2].count("1") > 1 for own in histories)


def first_capture(history: str) -> int:
    """Its occasion, from 0. The history is checked."""
    if not _SOUND.fullmatch(history):
        raise DataError(
            f"{quoted(history)} is not a capture, any later live captures, and at most one dead "
            "recovery, after which nothing is seen. Each year has a 0, a 1 or an area's letter, "
            "and then a 0 or a 1."
        )
    return (len(history) - len(history.lstrip("0"))) // 2


def table_of_histories(
    histories: Sequence[str], marked: Cohorts, numbers: Integers, first_year: int, options: Options
) -> TableArrays:
    """``marked`` has the cohort of each history. A negative number was not let go again."""
    names = _area_names(histories, (options.labels or {}).get("area", {}))
    met, origins, left_out = [], [], 0
    for row, history in enumerate(histories):
        first, *later = (i for i, mark in enumerate(history) if mark != "0")
        origins.append(names[history[first]])
        if numbers[row] < 0 and "1" in history[1::2]:
            raise DataError(
                f"{quoted(history)} ends in a death, so its frequency cannot be negative."
            )
        for place in later:
            is_alive = place % 2 == 0
            if is_alive and options.recaptures is False:
                left_out += abs(numbers[row])
            else:
                area = names[history[place]] if is_alive else ""
                met.append((row, first_year + place // 2, is_alive, area, ""))
    if options.recaptures is False:
        if (numbers < 0).any():
            raise DataError("Animals lost on capture cannot be left out. Drop recaptures=False.")
        if left_out:
            remark(f"As asked, left out {left_out:,} live captures.")
    elif origins[0]:
        marked = _by_area(marked, origins)
    periods = first_year + np.arange(len(histories[0]) // 2)
    frame = pd.DataFrame(met, columns=["row", "period", "alive", "area", "fleet"])
    return table_of_encounters(marked, abs(numbers), frame, periods, numbers < 0)


def _area_names(histories: Sequence[str], labels: Mapping[object, object]) -> dict[str, str]:
    marks = sorted({mark for history in histories for mark in history[::2]} - {"0"})
    if marks != ["1"] and ("1" in marks or len(set(map(str.upper, marks))) < len(marks)):
        raise DataError(
            f"The live captures are marked {listing(marks)}. Give each area one letter."
        )
    if strangers := [code for code in labels if code not in marks or code == "1"]:
        raise DataError(f"labels= names the area {listing(strangers)}, which no history has.")
    return {mark: "" if mark == "1" else area_label(labels.get(mark, mark)) for mark in marks}


def _by_area(marked: Cohorts, origins: Sequence[str]) -> Cohorts:
    """With each cohort divided by the areas in which its rows were first caught."""
    keys = pd.DataFrame({"cohort": marked.of_row, "area": origins})
    of_row = keys.groupby(list(keys), sort=False).ngroup()
    first = of_row.drop_duplicates().index.to_numpy()
    divided = marked.picked(marked.of_row[first], of_row.to_numpy())
    return replace(divided, area=tuple(origins[row] for row in first))
