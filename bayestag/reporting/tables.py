"""Results as tables that fit a terminal or a printed page."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from bayestag.common.display import Block, blocks_of
from bayestag.comparison.accuracy import brief_warning
from bayestag.comparison.ranking import Comparison, all_warnings
from bayestag.data.tag_data import TagData
from bayestag.diagnostics.check_result import Check
from bayestag.diagnostics.finding import FLAGGED
from bayestag.errors import Trouble
from bayestag.inference.fit_result import Fit, posterior_of
from bayestag.models.model import resolved
from bayestag.models.pools import MOST_UNPOOLED
from bayestag.parameters.grid import NEVER_SEEN
from bayestag.plots.cell_frames import residual_cells
from bayestag.plots.panels import dimensions, level_name
from bayestag.reporting.estimates import doubtful
from bayestag.reporting.results import Results

_RATES_ACROSS = 4
_YEARS_ACROSS = 15
_STEPS_ACROSS = 10


def estimate_tables(table: pd.DataFrame) -> Iterator[Block]:
    """A column for each series of years, and then whatever does not vary by year."""
    if table.empty:
        return
    words = "{mean:z.3f} ({lower_95:z.3f} to {upper_95:.3f})"
    cells = table.apply(words.format_map, axis=1) + doubtful(table).map({True: "*", False: ""})
    cells = cells.mask(table["sd"] == 0, table["mean"].map("{:.3f} (fixed)".format))
    cells = cells.mask(table["mean"].isna(), "not given")
    table = table.assign(estimate=cells)
    single: list[pd.DataFrame] = []
    several: list[pd.DataFrame] = []
    constant = []
    for name, rows in table.groupby("parameter", sort=False):
        dims = [dim for dim in reversed(dimensions(rows)) if dim != "year"]
        series = [", ".join([name, *map(level_name, dims, key)]) for key in rows[dims].to_numpy()]
        rows = rows.assign(rate=series)
        if "year" not in dimensions(rows):
            constant.append(rows[["rate", "estimate"]])
            continue
        wide = rows.pivot(index="year", columns="rate", values="estimate")[rows["rate"].unique()]
        (several if dims else single).append(wide)
    if single:
        yield from in_parts(pd.concat(single, axis=1).sort_index(), _RATES_ACROSS)
    for wide in several:
        yield from in_parts(wide, _RATES_ACROSS)
    if constant:
        yield pd.concat(constant)
    legend = (
        "Posterior means, with 95% intervals. A value is absent if no tags were at large, or if no "
        "model identifies it."
    )
    if cells.str.endswith("*").any():
        legend += " For *, see the findings and cautions."
    yield legend


def data_tables(data: TagData) -> Iterator[pd.DataFrame]:
    """Pooled over any covariate of single animals that has many values."""
    for name in many_valued(data):
        data = data.pool(name)
    frame = data.to_frame()
    labels = list(frame.columns[: -len(data.years)])
    yield from in_parts(
        frame.set_index(labels), _YEARS_ACROSS if data.step == "year" else _STEPS_ACROSS
    )


def many_valued(data: TagData) -> list[str]:
    return [name for name, values in data.individual.items() if len(set(values)) > MOST_UNPOOLED]


def comparison_tables(comparison: Comparison) -> Iterator[Block]:
    """As a comparison prints itself, but with its warnings in a few words."""
    brief = [
        all_warnings(fit, brief_warning(comparison.scores[name]))
        for name, fit in comparison.fits.items()
    ]
    yield from blocks_of(replace(comparison, table=comparison.table.assign(warnings=brief)))


def set_aside_tables(results: Results) -> Iterator[Block]:
    if results.record and (reasons := results.record.set_aside):
        yield "These models were also tried, and are not in the average."
        yield pd.DataFrame(list(reasons.items()), columns=["model", "left out because"])


def residual_tables(fit: Fit) -> Iterator[Block]:
    calendar = resolved(fit.model).grid.calendar

    def name(time: float) -> int | str:
        return int(time) if calendar.is_annual else calendar.name(round(time * calendar.per_year))

    cells = residual_cells(fit, "standardised")
    cells["text"] = cells["value"].map("{:z4.1f}".format)
    for _, panel in cells.groupby("panel"):
        matrix = panel.pivot(index="release_time", columns="time", values="text").sort_index(axis=1)
        matrix.columns = [NEVER_SEEN if pd.isna(time) else name(time) for time in matrix]
        matrix.index = pd.Index(list(map(name, matrix.index)))
        if title := panel["title"].iloc[0]:
            yield title
        matrix = matrix.rename_axis("released")
        yield from [matrix] if calendar.is_annual else in_parts(matrix, _STEPS_ACROSS)


def check_table(check: Check) -> pd.DataFrame:
    """Every flagged row, and the strongest of each other check."""
    table = check.table
    strongest = table.sort_values("p", kind="stable").drop_duplicates("check").index
    kept = table[table.index.isin(strongest) | (table["verdict"] == FLAGGED)]
    return kept.drop(columns="p_predictive")


def convergence_table(results: Results) -> pd.DataFrame:
    rows = []
    for name, fit in results.fits.items():
        posterior = posterior_of(fit)
        diverging = posterior.run.statistics["diverging"]
        table = posterior.mixing[posterior.mixing["parameter"].isin(posterior.parameters)]
        is_unchecked = any(own.kind is Trouble.UNCHECKED for own in posterior.complaints)
        diverged = "not known" if is_unchecked else diverging.sum()
        rows.append((name, diverging.size, diverged, table["r_hat"].max(), table["ess"].min()))
    columns = ["model", "draws", "divergences", "largest R-hat", "smallest ESS"]
    table = pd.DataFrame(rows, columns=columns).round({columns[-1]: 0})
    return table.astype({columns[-1]: "Int64"})


def in_parts(frame: pd.DataFrame, most: int) -> Iterator[pd.DataFrame]:
    """Equal runs of at most this many columns, each without its empty rows."""
    parts = math.ceil(frame.shape[1] / most)
    width = math.ceil(frame.shape[1] / parts)
    for start in range(0, frame.shape[1], width):
        yield frame.iloc[:, start : start + width].dropna(how="all")
