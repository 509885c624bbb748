"""Results as tables that fit a terminal or a printed page."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from bayestag.common.display import Block, blocks_of
from bayestag.comparison.ranking import Comparison
from bayestag.data.tag_data import TagData
from bayestag.diagnostics.findings import FLAGGED, Check
from bayestag.inference.result import Fit
from bayestag.parameters.grid import NEVER_SEEN
from bayestag.plots.cells import residual_cells
from bayestag.plots.rates import dimensions, level_name
from bayestag.reporting.estimates import doubtful
from bayestag.reporting.results import Results

_RATES_ACROSS = 4
_YEARS_ACROSS = 15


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
    for wide in [*([pd.concat(single, axis=1).sort_index()] if single else []), *several]:
        yield from _in_parts(wide, _RATES_ACROSS)
    if constant:
        yield pd.concat(constant)
    yield (
        "Posterior means, with 95% intervals. A value is absent if no tags were at large, or if no "
        "model identifies it."
        + " For *, see the findings and cautions."
        * bool(cells.str.endswith("*").any())
    )


def data_tables(data: TagData) -> Iterator[pd.DataFrame]:
    frame = data.to_frame()
    labels = list(frame.columns[: -len(data.years)])
    yield from _in_parts(frame.set_index(labels), _YEARS_ACROSS)


def comparison_tables(comparison: Comparison) -> Iterator[Block]:
    """As a comparison prints itself, but with its warnings in a few words."""
    brief = comparison.table["warnings"].str.replace(
        r"Pareto k is above [\d.]+ for (\d+) \w+; [^;]*", r"high Pareto k (\1)", regex=True
    )
    yield from blocks_of(replace(comparison, table=comparison.table.assign(warnings=brief)))


def set_aside_tables(results: Results) -> Iterator[Block]:
    if results.record and (reasons := results.record.set_aside):
        yield "These models were also tried, and are not in the average."
        yield pd.DataFrame(list(reasons.items()), columns=["model", "left out because"])


def residual_tables(fit: Fit) -> Iterator[Block]:
    cells = residual_cells(fit, "standardised")
    cells["text"] = cells["value"].map("{:z4.1f}".format)
    for _, panel in cells.groupby("panel"):
        matrix = panel.pivot(index="release_year", columns="year", values="text")
        matrix = matrix.sort_index(axis=1)
        matrix.columns = [NEVER_SEEN if pd.isna(year) else int(year) for year in matrix]
        yield from filter(None, [panel["title"].iloc[0]])
        yield matrix.rename_axis("released")


def check_table(check: Check) -> pd.DataFrame:
    """Every flagged row, and the strongest of each other check."""
    table = check.table
    strongest = table.sort_values("p", kind="stable").drop_duplicates("check").index
    kept = table[table.index.isin(strongest) | (table["verdict"] == FLAGGED)]
    return kept.drop(columns="p_predictive")


def convergence_table(results: Results) -> pd.DataFrame:
    rows = []
    for name, fit in results.fits.items():
        table, diverging = fit._mixing, fit._statistics["diverging"]
        table = table[table["parameter"].isin(fit._parameters)]
        rows.append(
            (name, diverging.size, diverging.sum(), table["r_hat"].max(), table["ess"].min())
        )
    columns = ["model", "draws", "divergences", "largest R-hat", "smallest ESS"]
    table = pd.DataFrame(rows, columns=columns).round({columns[-1]: 0})
    return table.astype({columns[-1]: "Int64"})


def _in_parts(frame: pd.DataFrame, most: int) -> Iterator[pd.DataFrame]:
    """Equal runs of at most this many columns, each without its empty rows."""
    parts = -(-frame.shape[1] // most)
    width = -(-frame.shape[1] // parts)
    for start in range(0, frame.shape[1], width):
        yield frame.iloc[:, start : start + width].dropna(how="all")
