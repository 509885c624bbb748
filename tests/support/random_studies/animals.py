"""Follows numbers of animals through a study, with a random draw for all that befalls them."""

from collections import defaultdict
from functools import partial

import numpy as np
import pandas as pd
from scipy.special import expit

from tests.support.random_studies.composing import Study

HERE, AWAY = 0, 1  # an animal that is away has left for good, and is never caught alive


def follow(rng, study: Study, batches: pd.DataFrame, *, tagged, moving=True, selective=True):
    """Follow batches of animals from their first step to the end of the study.

    Parameters
    ----------
    batches : DataFrame
        Its columns ``group``, ``age``, ``area`` and ``step`` index where each batch starts.
        ``number`` is its size, ``size`` its length, and ``new_for`` the steps for which it has the
        rates of new tags. A batch that is ``again`` is filled by the tags that are caught alive.
    tagged : bool
        A tag may be shed, and any catch by a fleet ends it. An untagged fish that survives its
        release stays at large.
    moving, selective : bool
        Whether animals move between areas, and whether selectivity applies to them.

    Returns
    -------
    dict of ndarray
        Tallies over (batch, step, area), and then any fleet or destination. The names that end in
        ``hazard`` hold events per animal at risk, added up over the slices of the step.
    """
    n_batches, n_areas = len(batches), len(study.areas)
    alive = np.zeros((2, n_batches, n_areas), dtype=np.int64)
    numbers, steps = batches["number"].to_numpy().copy(), []
    moves_first = study.family == "InstantaneousRates"
    for step in range(study.n_steps):
        rate = partial(_rate, study, batches, step)
        tally = defaultdict(int)
        if "recapture" in study.rates:
            tally["catchable"] = alive[HERE].copy()
            tally["recaptured"] = rng.binomial(alive[HERE], rate("recapture")[..., 0])
            if tagged and batches["again"].any():
                alive[HERE] -= tally["recaptured"]
                numbers += _released_again(study, batches, step, tally["recaptured"])
        starts = np.flatnonzero(batches["step"] == step)
        alive[HERE, starts, batches["area"].to_numpy()[starts]] = numbers[starts]

        if moving and moves_first:
            _move(rng, study, rate, alive, tally)
        tally["starters"] = alive.sum(axis=0)
        if study.family in ("Brownie", "CatchAndRelease"):
            _catch_then_die(rng, study, rate, alive, tally, tagged)
        else:
            for effort, duration, time in _slices(study, step):
                selectivity = _selectivity(study, batches, rate, time) if selective else 1.0
                _compete(rng, study, rate, alive, tally, tagged, effort * selectivity, duration)
        tally["survivors"] = alive.sum(axis=0)
        if "fidelity" in study.rates:
            tally["could_leave"] = alive[HERE].copy()
            tally["left"] = rng.binomial(alive[HERE], 1 - rate("fidelity")[..., 0])
            alive += [-tally["left"], tally["left"]]
        if moving and not moves_first:
            _move(rng, study, rate, alive, tally)

        live_reporting = "reporting_live" if "reporting_live" in study.rates else "reporting"
        tally["harvested_reported"] = rng.binomial(tally["harvested"], rate("reporting"))
        tally["released_reported"] = rng.binomial(tally["released"], rate(live_reporting))
        steps.append(tally)
    return {name: np.stack([tally[name] for tally in steps], axis=1) for name in steps[0]}


def _age(study: Study, batches: pd.DataFrame, step: int) -> np.ndarray:
    """Return the index of each batch's age. All animals grow a year older as the year turns."""
    years_out = step // study.per_year - batches["step"].to_numpy() // study.per_year
    return np.clip(batches["age"].to_numpy() + years_out, 0, len(study.ages) - 1)


def _rate(study: Study, batches: pd.DataFrame, step: int, name: str) -> np.ndarray:
    """Return a true rate in one step, over (batch, area, fleet)."""
    is_new = step - batches["step"].to_numpy() < batches["new_for"].to_numpy()
    group, age = batches["group"].to_numpy(), _age(study, batches, step)
    return study.rate(name)[group, age, :, :, step, is_new.astype(int)]


def _slices(study: Study, step: int):
    """Yield each slice of a step: its share of the year's effort, its years, and its midpoint."""
    n_slices = 96 if study.growth else 12
    middles = (np.arange(n_slices) + 0.5) / n_slices
    if isinstance(study.season, list):
        effort = np.repeat(study.season, n_slices // len(study.season))
    else:
        effort = (middles < study.season).astype(float)
    year, part = divmod(step, study.per_year)
    if study.season == 0 and part == 0:
        yield 1.0, 0.0, year
    for i in np.split(np.arange(n_slices), study.per_year)[part]:
        yield effort[i] and effort[i] / effort.sum(), 1 / n_slices, year + middles[i]


def _selectivity(study: Study, batches: pd.DataFrame, rate, time: float) -> np.ndarray:
    if not study.growth:
        return rate("selectivity")
    (L_inf, K), (midpoint, slope) = study.growth, study.length_curve
    years_out = np.maximum(time - batches["step"].to_numpy() / study.per_year, 0)
    length = L_inf - (L_inf - batches["size"].to_numpy()) * np.exp(-K * years_out)
    return expit(slope * (length - midpoint))[:, None, None]


def _compete(rng, study: Study, rate, alive, tally, tagged, effort, duration) -> None:
    """Let harvest, live release, natural death and shedding compete through one slice of time."""
    if study.family == "Seber":  # of all deaths, a share r / reporting is due to each fleet
        deaths = -np.log(rate("S")) * duration
        harvest = deaths * rate("r") / rate("reporting")
        natural = deaths[..., :1] - harvest.sum(axis=-1, keepdims=True)
    else:
        harvest, natural = rate("F") * effort, rate("M")[..., :1] * duration
    release = rate("F_live") * effort
    harmless = release * rate("release_survival") * (not tagged)
    shedding = rate("shedding")[..., :1] * duration * tagged
    risks = np.concatenate([harvest, release - harmless, natural, shedding], axis=-1)
    total = risks.sum(axis=-1, keepdims=True)

    before = alive.sum(axis=0)
    lost = rng.binomial(alive, 1 - np.exp(-total[..., 0]))
    alive -= lost
    lost = lost.sum(axis=0)
    by_cause = rng.multinomial(lost, risks / np.maximum(total, 1e-300))
    harvested, ended, died, _ = np.split(by_cause, np.cumsum([*harvest.shape[-1:] * 2, 1]), axis=-1)
    # The mean number at risk during the slice is the logarithmic mean of those at its two ends.
    with np.errstate(divide="ignore", invalid="ignore"):
        at_risk = np.where(lost > 0, -lost / np.log1p(-lost / before), before)[..., None]
    events = {
        "harvested": harvested,
        "released": ended + rng.poisson(harmless * at_risk),
        "died_of_release": ended * (not tagged),
        "died_naturally": died,
    }
    for name, number in events.items():
        tally[name] += number
        tally[f"{name}_hazard"] += number / np.maximum(at_risk, 1)


def _catch_then_die(rng, study: Study, rate, alive, tally, tagged) -> None:
    """Catch each animal at most once as the step begins; natural deaths bring survival to S."""
    harvest = rate("f" if study.family == "Brownie" else "f_kill") / rate("reporting")
    release = rate("f_live") / rate("reporting")
    fatal = release * (1 - rate("release_survival"))
    uncaught = 1 - (harvest + release).sum(axis=-1, keepdims=True)
    chances = np.concatenate([harvest, fatal, release - fatal, uncaught], axis=-1)
    fates = rng.multinomial(alive[HERE], chances)
    tally["harvested"], tally["died_of_release"], recovered = np.split(fates[..., :-1], 3, axis=-1)
    tally["released"] = tally["died_of_release"] + recovered
    at_large = fates[..., -1] + recovered.sum(axis=-1) * (not tagged)

    duration = 1 / study.per_year
    natural_survival = rate("S")[..., 0] ** duration / (1 - (harvest + fatal).sum(axis=-1))
    tag_stays_on = np.exp(-rate("shedding")[..., 0] * duration * tagged)
    alive[HERE] = rng.binomial(rng.binomial(at_large, natural_survival), tag_stays_on)


def _move(rng, study: Study, rate, alive, tally) -> None:
    if "movement" in study.rates:
        tally["moved"] = rng.multinomial(alive[HERE], rate("movement")[:, :, 0])
        alive[HERE] = tally["moved"].sum(axis=1)


def _released_again(study: Study, batches: pd.DataFrame, step: int, recaptured) -> np.ndarray:
    """Return the number that each batch gains from the animals caught alive in this step."""
    caught = np.zeros(study.shape[:3], dtype=np.int64)
    np.add.at(caught, (batches["group"], _age(study, batches, step)), recaptured)
    is_filled = batches["again"] & (batches["step"] == step)
    return caught[batches["group"], batches["age"], batches["area"]] * is_filled.to_numpy()


def every_batch(**levels) -> pd.DataFrame:
    """Return a row for each combination of the levels. A count stands for that many indices."""
    levels = {name: range(x) if isinstance(x, int) else x for name, x in levels.items()}
    return pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)


def tag_returns(rng, study: Study) -> pd.DataFrame:
    """Release tags in every step, and return the long table of what was reported."""
    n_ages, has_captures = len(study.release_ages), "recapture" in study.rates
    cohorts = every_batch(
        group=len(study.groups),
        age_read=n_ages,
        area=len(study.areas),
        step=study.n_steps,
        size=study.sizes,
        again=[False, True] if has_captures else [False],
    )
    true_ages = np.eye(n_ages) if study.true_ages is None else study.true_ages
    by_age = rng.multinomial(study.released * ~cohorts["again"], true_ages[cohorts["age_read"]])
    cohort, age = np.nonzero(true_ages[cohorts["age_read"]])
    batches = cohorts.iloc[cohort].assign(age=age, new_for=lambda x: study.mixing * ~x["again"])
    at_release = batches["group"], age, batches["area"], 0, batches["step"], 1
    keeps_tag = study.rate("phi")[at_release] * study.rate("retention")[at_release]
    batches["number"] = rng.binomial(by_age[cohort, age], keeps_tag)
    tallies = follow(rng, study, batches, tagged=True)

    cohorts["released"] = by_age.sum(axis=1)
    fates = {"harvested": tallies["harvested_reported"]}
    if study.has_live_releases:
        fates["released_alive"] = tallies["released_reported"]
    if has_captures:
        fates = {"dead": fates["harvested"], "recaptured": tallies["recaptured"][..., None]}
        for step in range(study.n_steps):
            caught = tallies["recaptured"][:, step]
            cohorts["released"] += _released_again(study, batches, step, caught)
    cells = []
    for fate, counts in fates.items():
        batch, step, area, fleet = np.indices(counts.shape).reshape(4, -1)
        labels = {"cohort": cohort[batch], "when": step, "where": area, "fate": fate}
        labels["fleet"] = "" if fate == "recaptured" else np.array(study.fleets)[fleet]
        cells.append(pd.DataFrame(labels | {"count": counts.ravel()}))
    cells = pd.concat(cells).groupby(list(labels), as_index=False).sum().join(cohorts, on="cohort")
    return _labelled(rng, study, cells.query("when >= step and released > 0"))


def _labelled(rng, study: Study, cells: pd.DataFrame) -> pd.DataFrame:
    """Return the cells under the headings of a long table, without the dimensions not in use."""
    table = cells[["released", "fleet", "fate", "size"]].assign(
        group=np.array(study.groups)[cells["group"]],
        age=np.array(study.release_ages)[cells["age_read"]],
        release_area=np.array(study.areas)[cells["area"]],
        recovery_area=np.array(study.areas)[cells["where"]],
        released_again=np.where(cells["again"], "yes", "no"),
        release_year=study.years[cells["step"] // study.per_year],
        release_quarter=cells["step"] % study.per_year + 1,
        recovery_year=study.years[cells["when"] // study.per_year],
        recovery_quarter=cells["when"] % study.per_year + 1,
    )
    table = table.loc[:, (table.nunique() > 1) | (table.columns == "released")]
    if "fleet" not in study.factors:
        table = table.drop(columns="fleet", errors="ignore")
    counts = cells["count"].astype(object)
    later = cells.index[cells["when"] > cells["step"] + study.per_year]
    counts[rng.choice(later, study.missing_cells, replace=False)] = "missing"
    return table.assign(count=counts).reset_index(drop=True)
