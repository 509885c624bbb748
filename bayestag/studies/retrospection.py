"""How the estimates would have changed as each year's returns came in."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from bayestag.common.arguments import whole_option
from bayestag.common.display import Block, Displayed
from bayestag.common.phrases import counted, listing
from bayestag.data.tag_data import TagData
from bayestag.errors import ConvergenceWarning, DataError, ModelError, warn
from bayestag.inference.batch import fit_all
from bayestag.inference.fit_result import Fit, posterior_of, summary_table
from bayestag.inference.identifiability import PRIOR_ALONE
from bayestag.inference.summaries import chosen, unfold
from bayestag.models.model import Model, require_whole, resolved
from bayestag.models.overdispersion import C_HAT
from bayestag.parameters.roles import Role
from bayestag.studies.earlier_models import as_of

_LEVEL = 0.05
_EFFECTIVE_DRAWS = 400  # behind each mean, at the least
_SLIGHT = 0.05  # a rho that no advice would turn on


@dataclass(frozen=True, repr=False, eq=False)
class Retrospective(Displayed):
    """The result of `retrospective`.

    Attributes
    ----------
    table : DataFrame
        By parameter: Mohn's ``rho``; the ``chance`` size that 95% of studies stay within if the
        model holds; ``p``; and whether there is a ``pattern``, allowing for the number of rates.
        A revision of under 5% is no pattern; for survival, it must be under 5% of mortality too.
    by_group : DataFrame
        The same for each group, area and fleet, of the parameters that vary with them.
    fits : dict
        By ``last_year``, the whole table first.
    """

    table: pd.DataFrame
    by_group: pd.DataFrame
    fits: dict[int, Fit]

    @property
    def rho(self) -> pd.Series:
        """By parameter, the mean over last years of (estimate then - now) / estimate now."""
        return self.table["rho"]

    @property
    def estimates(self) -> pd.DataFrame:
        """`summary`, with 95% intervals."""
        return self.summary()

    def summary(self, *, interval: float = 0.95) -> pd.DataFrame:
        """The rows of each fit's `Fit.summary`, after its ``peel`` and its ``last_year``."""
        tables = []
        for year, fit in self.fits.items():
            posterior = posterior_of(fit)
            table = summary_table(
                posterior, posterior.draws(self.table.index, typical=True), interval
            )
            tables.append(table)
            table.insert(0, "last_year", year)
            table.insert(0, "peel", max(self.fits) - year)
        whole = pd.concat(tables, ignore_index=True)
        return whole[list(dict.fromkeys([*tables[0], *whole]))]

    def __blocks__(self) -> Sequence[Block]:
        peels = counted(len(self.fits) - 1, "peel")
        tables = [own for own in (self.table, self.by_group) if not own.empty]
        return [f"Retrospective of {peels}, back to {min(self.fits)}", in_words(self), *tables]


def in_words(result: Retrospective) -> str:
    table, by_group = result.table, result.by_group
    found = dict(table["rho"][table["pattern"]])
    is_told = by_group["parameter"].map(found).astype(float) * by_group["rho"] > 0
    alone = by_group[by_group["pattern"] & ~is_told]
    found |= {f"{row.parameter} of {row.group}": row.rho for row in alone.itertuples()}
    sentences = []
    if found:
        each = [f"{name} {_revision(rho)}" for name, rho in found.items()]
        sentences.append(
            "There is a retrospective pattern. On average, earlier fits put the latest "
            f"{listing(each, 8)} than the whole table does, which is more than chance gives. "
            "Something that the model holds steady has probably changed."
        )
    elif table["rho"].notna().any():
        sentences.append(
            "No rate has a retrospective pattern: each revision is slight, or within what chance "
            "gives among this many rates."
        )
    if untested := table.index[table["rho"].isna()].tolist():
        sentences.append(
            f"No earlier fit identifies the same values of {listing(untested, 8)} as the whole "
            "table, so those were not compared."
        )
    return " ".join(sentences)


def _revision(rho: float) -> str:
    digits = 0 if abs(rho) > _SLIGHT else 1
    return f"{abs(rho):.{digits}%} {'higher' if rho > 0 else 'lower'}"


def retrospective(
    model: Model | Fit,
    peels: int = 5,
    *,
    parameters: str | Iterable[str] | None = None,
    draws: int = 500,
    chains: int = 4,
    seed: int | None = None,
    progress: bool | None = None,
    executor: Any = None,
    **options: Any,
) -> Retrospective:
    """Fit a model again without its last year, its last two, and so on, and compare (Mohn 1999).

    Each shorter fit's latest identified value is held against the whole table's estimate of it.

    Parameters
    ----------
    model : Model or Fit
        Values, periods and evidence of the years that are peeled off go with them.
    peels : int
    parameters : str or list of str, optional
        By default the estimated rates, with survival and total F.
    draws, chains, seed, progress, executor, **options
        As for `fit_all`.
    """
    whole = model if isinstance(model, Fit) else None
    if isinstance(model, Fit):
        seed = model.seed if seed is None else seed
        model = model.model
    own = resolved(model)
    require_whole(model)
    if own.is_extended or (whole and posterior_of(whole).is_extended):
        raise ModelError(
            "Each peel needs a new model, to which your terms of model.pymc could not be carried. "
            "Build one on each data.select(last_year=...)."
        )
    roles = [Role.FISHING_DEATHS, Role.SURVIVAL]
    if own.grid.fleets or not own.grid.calendar.is_annual:  # or else F itself is compared
        roles.append(Role.TOTAL_FISHING)
    usual = [*own.estimated, *(name for name in own.derived if own.roles[name] in roles)]
    names = chosen(parameters, [*own.estimated, *own.derived], usual)
    last = int(model.data.years[-1])
    models = {} if whole else {str(last): model}
    for year in last_years(model.data, whole_option(peels, "peels", 1)):
        try:
            models[str(year)] = as_of(model, year)
        except (ModelError, DataError) as error:
            raise ModelError(
                f"The model cannot be cut back to {year}; try fewer peels. {error}"
            ) from None
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        made = fit_all(
            models,
            draws=draws,
            chains=chains,
            seed=seed,
            progress=progress,
            executor=executor,
            **options,
        )
    for name, failure in made.failures.items():
        raise ModelError(f"The fit up to {name} failed; try fewer peels. {failure}")
    fits = ({last: whole} if whole else {}) | {int(year): fit for year, fit in made.items()}
    if unsettled := [year for year, fit in fits.items() if not posterior_of(fit).converged]:
        warn(f"The fits up to {listing(unsettled)} may not have converged.", ConvergenceWarning)
    return Retrospective(*_patterns(fits, names), fits)


def last_years(data: TagData, peels: int) -> range:
    first, last = int(data.years[0]), int(data.years[-1])
    if last - peels <= first:
        raise ModelError(
            f"A retrospective's peels can be at most {max(last - first - 1, 0)}, which leaves two "
            "years."
        )
    return range(last - 1, last - peels - 1, -1)


def _patterns(fits: Mapping[int, Fit], names: Sequence[str]) -> tuple[pd.DataFrame, pd.DataFrame]:
    """By parameter, and by group too, since the groups' revisions may cancel."""
    rows: list[tuple[str, str | None, float, float, float]] = []
    inflations = list(map(_c_hat, fits.values()))
    for name in names:
        told = [_identified(fit, name) for fit in fits.values()]
        labels, now = told[0]
        slight = _slight(resolved(next(iter(fits.values())).model).roles[name], now)
        rows.append((name, None, *_rho(told, inflations), slight))
        for group, is_own in _classes(labels):
            of_group = [(labels, now.loc[:, is_own]), *told[1:]]
            rows.append((name, group, *_rho(of_group, inflations), slight))
    table = pd.DataFrame(rows, columns=["parameter", "group", "rho", "sd", "slight"])
    sd, is_large = table.pop("sd"), abs(table["rho"]) > table.pop("slight")
    table["chance"], table["p"] = 1.96 * sd, 2 * scipy.stats.norm.sf(abs(table["rho"]) / sd)
    table["pattern"] = is_large & (table["p"] < _LEVEL / max(table["p"].count(), 1))
    is_whole = table["group"].isna()
    return (
        table[is_whole].drop(columns="group").set_index("parameter"),
        table[~is_whole].reset_index(drop=True),
    )


def _c_hat(fit: Fit) -> float:
    posterior = posterior_of(fit)
    return float(posterior.draws([C_HAT])[C_HAT].mean()) if posterior.model.overdispersed else 1.0


def _classes(labels: pd.DataFrame) -> Iterator[tuple[str, pd.Series]]:
    """The name of each group, area and fleet, and which of the values are its own."""
    for dim in ("group", "area", "fleet"):
        if dim in labels and labels[dim].nunique() > 1:
            for label in labels[dim].unique():
                yield (label if dim == "group" else f"{dim} {label}"), labels[dim] == label


def _slight(role: Role, draws: pd.DataFrame) -> float:
    """Where few die, a small change in survival is a large one in mortality."""
    if role not in (Role.SURVIVAL, Role.ANNUAL_SURVIVAL) or draws.empty:
        return _SLIGHT
    survival = float(draws.to_numpy().mean())
    return _SLIGHT * min((1 - survival) / survival, 1)


def _identified(fit: Fit, name: str) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The labels, and the draws in columns, of the values that the data tell."""
    posterior = posterior_of(fit)
    if name not in posterior.names:
        return pd.DataFrame(), pd.DataFrame()
    labels, draws = unfold(posterior.draws([name], typical=True))
    notes = posterior.identification.notes().reindex(labels.index)
    kept = (notes != PRIOR_ALONE).to_numpy() & (np.ptp(draws, axis=(1, 2)) > 0)
    return labels[kept], pd.DataFrame(
        draws[kept].reshape(kept.sum(), -1).T, columns=labels.index[kept]
    )


def _rho(
    fits: Sequence[tuple[pd.DataFrame, pd.DataFrame]], inflations: Sequence[float]
) -> tuple[float, float]:
    """Mohn's rho, and its sd if the model holds. The fits run from the longest to the shortest.

    More data move an estimate by as much variance as they remove from its posterior, and such
    steps are uncorrelated. So rho's variance is the sum of what each added year removes.

    An overdispersed fit's variance goes with its c-hat, given in ``inflations``, and with the
    square of the estimate. A year that raises either would hide the variance that it removes.
    """
    (_, now), *peels = fits
    latest = [_latest(labels, now) for labels, _ in peels]
    used = sum(bool(own) for own in latest)
    if not used:
        return np.nan, np.nan
    rho, variance = 0.0, 0.0
    weights: dict[str, float] = {}  # of each value, in the peels that lack the year being added
    for peel in reversed(range(len(peels))):
        shorter, longer = fits[peel + 1][1], fits[peel][1]
        for value in latest[peel]:
            weight = 1 / (used * len(latest[peel]) * now[value].mean())
            weights[value] = weights.get(value, 0) + weight
            rho += weight * (shorter[value].mean() - now[value].mean())
        own = pd.Series(
            {k: x for k, x in weights.items() if k in shorter and k in longer}, dtype=float
        )
        before, after = (_variance(draws[own.index] @ own) for draws in (shorter, longer))
        if inflations[peel] > 1 and len(own):
            earlier, later = ((draws[own.index] @ own).mean() for draws in (shorter, longer))
            before *= max(inflations[peel] / inflations[peel + 1], 1) * max(later / earlier, 1) ** 2
        variance += max(before - after, 0) + (before + after) / _EFFECTIVE_DRAWS
    return rho, float(np.sqrt(variance))


def _variance(draws: pd.Series) -> float:
    return float(np.var(draws.to_numpy(dtype=float)))


def _latest(labels: pd.DataFrame, now: pd.DataFrame) -> list[str]:
    """The values of a peel's last year that the whole table has too."""
    labels = labels[labels.index.isin(now.columns)]
    for time in ("year", "release_year"):
        if time in labels and len(labels):
            labels = labels[labels[time] == labels[time].max()]
    return list(labels.index)
