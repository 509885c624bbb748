"""A whole ``.inp`` file, read and written."""

import numpy as np

from bayestag.common import limits
from bayestag.errors import DataError
from bayestag.formats.mark.histories import read_histories
from bayestag.formats.mark.label_comments import GroupLabels, group_labels, label_comment
from bayestag.formats.mark.recovery_matrices import matrix_lines, opens_matrix, read_matrices
from bayestag.formats.mark.statements import GroupCounts, split_statements
from bayestag.formats.options import Options
from bayestag.formats.table_arrays import TableArrays


def read_mark(text: str, options: Options) -> TableArrays:
    """The table in a MARK file. Occasions without releases are not cohorts."""
    options.refuse(
        "a MARK file",
        *("columns", "sheet", "thousands", "dayfirst", "first_month", "min_days", "last_year"),
        *("keep", "layout", "inexact", "step", "covariates"),
    )
    limits.check_grid(text.count(";"), 1)
    statements = split_statements(text)
    if not statements:
        raise DataError("The file holds no recovery matrix and no encounter histories.")
    if not opens_matrix(statements[0]):
        if set(options.labels or ()) - {"area"}:
            raise DataError("In a MARK file, labels= names only areas. Give groups= or ages=.")
        return read_histories(statements, text, options)
    options.refuse("a recovery matrix", "labels", "recaptures")
    groups, occasions = read_matrices(statements)
    return _table(groups, occasions, group_labels(text, len(groups), options))


def mark_text(table: TableArrays) -> str:
    """A recovery matrix for each group and age, with zeros for the years without releases."""
    table.require_plain("A MARK recovery matrix")
    if table.fates:
        raise DataError("A MARK recovery matrix has no fates. Use pool('fate') first.")
    if table.missing.any():
        raise DataError("A MARK file cannot mark missing or chopped cells. Write CSV or xlsx.")
    members: dict[tuple[str | None, str | None], list[int]] = {}
    for cohort, labels in enumerate(table.classes):
        members.setdefault(labels, []).append(cohort)
    first_year, occasions = int(table.years[0]), len(table.years)
    width = len(str(table.counts.max())) + 1
    lines = []
    for number, ((group, age), cohorts) in enumerate(members.items(), 1):
        rows = table.release_year[cohorts] - first_year
        returns = np.zeros((occasions, occasions), dtype=np.int64)
        released = np.zeros(occasions, dtype=np.int64)
        returns[rows], released[rows] = table.counts[cohorts, :, 0], table.released[cohorts]
        lines.append(label_comment(first_year, group, age))
        lines += [*matrix_lines(number, returns, released, width), ""]
    return "\n".join(lines)


def _table(groups: list[GroupCounts], occasions: int, labels: GroupLabels) -> TableArrays:
    cohorts = [
        (number, occasion, released, returns)
        for number, group in enumerate(groups)
        for occasion, (released, returns) in group.items()
        if released
    ]
    if not cohorts:
        raise DataError("The file has no releases.")
    limits.check_size(len(cohorts), labels.first_year, labels.first_year + occasions - 1)
    numbers, starts, released, rows = zip(*cohorts, strict=True)
    counts = np.array([[0] * start + row for start, row in zip(starts, rows, strict=True)])
    return TableArrays(
        release_year=labels.first_year + np.array(starts),
        released=np.array(released),
        years=labels.first_year + np.arange(occasions),
        counts=counts[:, :, None],
        observed=np.ones((*counts.shape, 1), dtype=bool),
        group=tuple(labels.names[number] for number in numbers) if labels.names else None,
        age=tuple(labels.ages[number] for number in numbers) if labels.ages else None,
    )
