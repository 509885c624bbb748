"""Holds every output of a fit, or of the command, against what happened to untagged animals."""

import re
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from click.testing import CliRunner

import bayestag as bt
from bayestag.cli import main
from bayestag.formats.spreadsheets import write_table
from bayestag.reporting.advice import Advice
from bayestag.reporting.results import Results
from bayestag.reporting.wording.all_findings import findings
from bayestag.reporting.wording.answer import answer
from tests.support.random_studies import outputs
from tests.support.random_studies.composing import Study, random_study, study_for_the_command
from tests.support.random_studies.fitting import fitted, table_of
from tests.support.random_studies.outputs import Value
from tests.support.random_studies.truth import UNTAGGED, true_rates, true_stock

# 100 studies hold some 10,000 separate values. With each sd from only a few hundred effective
# draws, chance takes one of them beyond this many standard deviations about 1 time in 1,000.
MOST_DEVIATIONS = 5.5
# A posterior sd may be this share of the true value, or of 0.1 for a smaller value.
WIDEST = 0.025
WIDEST_OF_COMMAND = 0.2  # its releases are smaller, and its rates all vary by year
_LEAST_EFFECTIVE_DRAWS = 50
# These describe tags or the coefficients of a formula, and not what befalls an untagged animal.
_NOT_OF_ANIMALS = r"F_new|recapture|selectivity_|.*_(effect|baseline|free|spread)"


@dataclass(frozen=True)
class Verdict:
    """The result of one comparison. ``fault`` is empty if the value is right."""

    output: str
    quantity: str
    fault: str = ""


@dataclass(frozen=True)
class Judge:
    """The truth of one study, against which values are held."""

    study: Study
    truth: dict[str, xr.DataArray]
    widest: float = WIDEST

    def true_values(self, value: Value) -> np.ndarray:
        """Return the truth in every class and step that the value's labels leave open."""
        truth = self.truth[value.quantity]
        for dim, label in value.labels.items():
            if dim == "length":
                truth = truth.sel(length=float(label), method="nearest")
            elif dim in truth.dims:
                truth = truth.sel({dim: int(label) if dim == "quarter" else label})
        if value.years and "year" in truth.dims:
            truth = truth.sel(year=list(value.years)).mean("year")
        return truth.to_numpy().ravel()

    def tolerance(self, value: Value) -> float:
        """Allow for the posterior sd, the Monte Carlo errors of both sides, and any rounding."""
        sd = value.sd + value.rounding / 3.92  # as each end of a printed interval is rounded
        of_draws = sd**2 * (1 + 1 / _LEAST_EFFECTIVE_DRAWS)
        of_animals = 16 * abs(value.mean) / UNTAGGED  # a Poisson count, in a quarter of a year
        return MOST_DEVIATIONS * np.sqrt(of_draws + of_animals) + value.rounding / 2

    def fault(self, value: Value, true_values: np.ndarray | None = None) -> str:
        """Say what is wrong with a value, if anything is."""
        if value.quantity not in self.truth:
            return f"{value} has no truth to be held against"
        if strange := set(value.labels) - set(self.truth[value.quantity].dims):
            return f"{value} varies by {', '.join(strange)}, and an untagged animal's does not"
        if np.isnan(value.mean):
            return "" if self._may_be_absent(value) else f"{value} is NaN"
        true_values = self.true_values(value) if true_values is None else true_values
        true = true_values[np.argmax(np.abs(true_values - value.mean))]
        said = f"{value} is {value.mean:.5g} with sd {value.sd:.2g}, and truly {true:.5g}"
        if not abs(value.mean - true) <= self.tolerance(value):
            return said
        # Where M varies by year, as in the command's models, few returns tell the last year's.
        is_last_M = value.quantity in ("M", "Z") and value.years == (self.study.years[-1],)
        may_be_vague = is_last_M and self.widest == WIDEST_OF_COMMAND
        if value.sd - value.rounding / 3.92 > self.widest * max(true, 0.1) and not may_be_vague:
            return f"too vague: {said}"
        return ""

    def verdicts(self, output: str, values: Iterable[Value], needed=()) -> Iterator[Verdict]:
        """Judge each value, and fault the output for any of the ``needed`` that it lacks."""
        given = set()
        for value in values:
            if not re.match(_NOT_OF_ANIMALS, value.quantity):
                yield Verdict(output, value.quantity, self.fault(value))
            if not np.isnan(value.mean):
                given.add(value.quantity)
        for name in sorted(set(needed) - given):
            yield Verdict(output, name, f"{name} is not given")

    def _may_be_absent(self, value: Value) -> bool:
        """Say whether no mixed tag was at large, or none was seen later, to tell this value."""
        study, (year,) = self.study, value.years or (None,)
        # Deaths that come after the last catch leave no trace.
        catch_comes_first = study.family in ("Brownie", "CatchAndRelease") or study.season == 0
        is_of_deaths = value.quantity in ("S", "S_annual", "M", "Z")
        is_of_deaths |= value.quantity == "u_fleet" and study.per_year > 1
        is_last = year == study.years[-1] and catch_comes_first and is_of_deaths
        is_first = year == study.years[0] or value.labels.get("age") == study.ages[0]
        if (age := value.labels.get("age")) and year:
            years_older = list(self.truth["u"]["age"]).index(age) - len(study.release_ages) + 1
            if years_older > year - study.years[0]:  # no tagged animal was yet so old
                return True
        return is_last or (is_first and study.new_tags_differ)


def verdicts_on_study(seed: int, folder: Path, whole_page: bool = False) -> list[Verdict]:
    """Compose a study, fit it, and judge every output. The HTML page takes some refits."""
    study, rng = random_study(seed), np.random.default_rng([seed, 1])
    fit, judge = fitted(rng, study), Judge(study, true_rates(rng, study))
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        verdicts = [*on_fit(judge, fit, folder), *on_abundance(judge, fit, rng)]
        if whole_page:
            limit = {"F": _limits(judge, fit)[seed % 2]} if "F" in study.rates else None
            bt.report(fit, folder / "report.html", reference=limit, overwrite=True)
            verdicts += on_page(judge, folder, limit)
    return verdicts


def verdicts_on_command(seed: int, folder: Path) -> list[Verdict]:
    """Run ``bayestag analyze`` on a small study, and judge its CSV file and its report."""
    study, rng = study_for_the_command(seed), np.random.default_rng([seed, 1])
    table_of(rng, study).write(folder / "returns.csv", overwrite=True)
    judge = Judge(study, true_rates(rng, study), WIDEST_OF_COMMAND)
    limit = round(float(judge.truth[tested_rate(study)].mean()), 3)
    words = ["analyze", folder / "returns.csv", "--reference", f"F={limit}", "--overwrite"]
    words += ["--csv", folder / "estimates.csv", "--out", folder / "report.html"]
    for fleet, rate in zip(study.fleets, study.rates["reporting"].ravel(), strict=True):
        words += ["--reporting", f"{fleet}={rate}".lstrip("=")]
    if study.has_live_releases:
        words += ["--release-survival", study.arguments["release_survival"]]
    result = CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False)
    assert result.exit_code == 0, result.output
    in_file = outputs.in_summary(pd.read_csv(folder / "estimates.csv"))
    verdicts = [*judge.verdicts("CSV", in_file, headline_rates(study))]
    verdicts += on_page(judge, folder, {"F": limit})
    return [replace(verdict, output="command") for verdict in verdicts]


def posterior_rates(study: Study) -> set[str]:
    """Return the rates that the posterior must hold."""
    factors, live = study.factors, study.has_live_releases
    names = {"S"} | set(study.rates) & {"F", "M", "f", "r", "f_kill", "movement", "fidelity"}
    if study.family != "InstantaneousRates":
        return names | ({"S_annual"} if "quarter" in factors else set())
    exists = {
        "F_at_age": "age" in factors,
        "F_total": factors & {"age", "fleet", "quarter"},
        "F_dead": live,
        "F_live_at_age": live and "age" in factors,
        "F_fleet": factors >= {"fleet", "quarter"},
        "u_fleet": "fleet" in factors,
    }
    return names | {"Z", "u"} | {name for name, does in exists.items() if does}


def tested_rate(study: Study) -> str:
    """Return the rate that a reference point on F is for."""
    if study.has_live_releases:
        return "F_dead"
    has_parts = "fleet" in study.factors or re.search("age|quarter", study.arguments["F"])
    # Otherwise any F_total is the same as F, and a report gives only F.
    return "F_total" if has_parts or study.rate("selectivity").max() < 1 else "F"


def headline_rates(study: Study) -> set[str]:
    """Return the rates that the findings, the answer, the tables and the CSV file must all give."""
    if study.family == "InstantaneousRates":
        return {tested_rate(study), "S", "M"}
    return {"S_annual" if "quarter" in study.arguments["S"] else "S"}


def on_fit(judge: Judge, fit: bt.Fit, folder: Path) -> Iterator[Verdict]:
    """Judge all that needs no HTML page."""
    study, results = judge.study, Results(fit)
    in_posterior = [
        value
        for name, draws in fit.idata.posterior.data_vars.items()
        for value in outputs.in_draws(name, draws)
    ]
    in_summary = outputs.in_summary(fit.summary())
    for output, values in {"posterior": in_posterior, "summary": in_summary}.items():
        yield from judge.verdicts(output, _without_new_tags(study, values), posterior_rates(study))

    write_table(results.estimates, folder / "estimates.csv", True)
    in_file = outputs.in_summary(pd.read_csv(folder / "estimates.csv"))
    in_file = list(_without_new_tags(study, in_file))
    yield from judge.verdicts("CSV", in_file, headline_rates(study))
    in_findings = outputs.in_sentences(findings(results), judge.truth)
    yield from judge.verdicts("findings", in_findings, {value.quantity for value in in_file})
    in_answer = outputs.in_sentences(answer(Advice(results)), judge.truth)
    yield from judge.verdicts("answer", in_answer, headline_rates(study))

    if study.family == "InstantaneousRates":
        margin = _margin(judge, fit)
        for limit in _limits(judge, fit):
            advice = Advice(results, {"F": limit})
            in_table = outputs.chances_in_tables([advice.references[0].table().reset_index()])
            for chances in (in_table, outputs.chances_in_answer(answer(advice))):
                yield from _on_chances(judge, chances, limit, margin)


def on_page(judge: Judge, folder: Path, reference: dict | None) -> Iterator[Verdict]:
    """Judge the sentences and the tables of ``report.html``."""
    page = outputs.sections_of((folder / "report.html").read_text("utf-8"))
    needed = headline_rates(judge.study)
    for heading, output in {"The answer": "answer", "Findings": "findings"}.items():
        values = outputs.in_sentences(page[heading].sentences, judge.truth)
        yield from judge.verdicts(output, values, needed)
    in_tables = list(_without_new_tags(judge.study, outputs.in_tables(page["Estimates"].tables)))
    yield from judge.verdicts("tables", in_tables, needed)

    as_fitted = page["Reporting and tag loss"].tables[0].set_index("assumption").loc["as fitted"]
    for name, text in as_fitted.items():
        true = [judge.true_values(value).mean() for value in in_tables if value.quantity == name]
        fault = judge.fault(outputs.in_print(name, text, {}, ()), np.mean(true, keepdims=True))
        yield Verdict("as fitted", name, fault)

    if reference:
        tested = [value for value in in_tables if value.quantity == tested_rate(judge.study)]
        # The tables are rounded, so they understate the precision of the chances.
        margin = max(map(judge.tolerance, tested), default=0)
        in_answer = outputs.chances_in_answer(page["The answer"].sentences)
        chances = [*in_answer, *outputs.chances_in_tables(page["Reference points"].tables)]
        yield from _on_chances(judge, chances, reference["F"], margin, must_decide=False)


def on_abundance(judge: Judge, fit: bt.Fit, rng) -> Iterator[Verdict]:
    """Give `abundance` the catch of one group and age, and hold it against their true number."""
    study, options = judge.study, {}
    if study.family in ("Brownie", "Seber"):
        options["reporting"] = study.arguments["reporting"]
    if study.family != "InstantaneousRates" and study.per_year > 1:
        return  # these families have no exploitation rate for a year of short steps
    if study.family == "Seber" and "shedding" in study.rates:
        return  # it warns that the tags shed within a year bias this
    ages = study.release_ages[study.new_tags_differ :] or ("",)
    labels = {"group": str(rng.choice(study.groups)), "age": str(rng.choice(ages))}
    stock = true_stock(rng, study).sel(labels | {"age": labels["age"].rstrip("+")}, drop=True)
    options |= {dim: label for dim, label in labels.items() if label}
    judge = replace(judge, truth={"abundance": stock["abundance"]} | judge.truth)

    for catch_type in ["harvested", "killed"] if study.has_live_releases else ["harvested"]:
        catch = stock[catch_type].sum("fleet").to_pandas().to_dict()  # by area, and then by year
        catches = [(catch if "area" in study.factors else catch[""], {})]
        if "area" in study.factors and study.per_year == 1:
            catches.append((catch[study.areas[0]], {"area": study.areas[0]}))
        if "fleet" in study.factors and "area" not in study.factors:
            fleet = str(rng.choice(study.fleets))
            of_fleet = stock[catch_type].sel(fleet=fleet, area="").to_pandas().to_dict()
            catches.append(({fleet: of_fleet}, {}))
        for given, area in catches:
            try:
                draws = bt.abundance(fit, given, catch_type=catch_type, **options, **area)
            except bt.ModelError as error:
                yield Verdict("abundance", "abundance", f"{catch_type} is refused: {error}")
                continue
            values = outputs.in_draws("abundance", draws.reindex(year=study.years))
            values = [replace(value, labels=value.labels | area) for value in values]
            yield from judge.verdicts("abundance", values, ["abundance"])


def _without_new_tags(study: Study, values: Iterable[Value]) -> Iterator[Value]:
    """Keep only the mixed tags' levels of a parameter whose own formula has the term ``new``."""
    for value in values:
        if "new" not in str(study.arguments.get(value.quantity)):
            yield value
            continue
        labels = dict(value.labels)
        steps_out = float(labels.pop("liberty", np.inf)) * study.per_year
        is_mixed = steps_out >= study.mixing and labels.pop("new", "old") == "old"
        if is_mixed and not np.isnan(value.mean):  # not every time at liberty is in every year
            yield replace(value, labels=labels)


def _margin(judge: Judge, fit: bt.Fit) -> float:
    """Return how far a limit must be from the truth for the posterior to know its side."""
    name = tested_rate(judge.study)
    return np.nanmax([*map(judge.tolerance, outputs.in_draws(name, fit.idata.posterior[name]))])


def _limits(judge: Judge, fit: bt.Fit) -> tuple[float, float]:
    """Return limits just below and just above the highest true rate of the last year."""
    highest = float(judge.truth[tested_rate(judge.study)].isel(year=-1).max())
    gap = 1.2 * _margin(judge, fit)
    return round(highest - gap, 5), round(highest + gap, 5)


def _on_chances(judge: Judge, chances, limit: float, margin: float, must_decide: bool = True):
    """Judge the chance that F was above a limit, wherever the truth is clearly on one side."""
    name, decided = tested_rate(judge.study), not must_decide
    for labels, years, chance in chances:
        value = Value(name, np.nan, np.nan, labels, years)
        true = judge.true_values(value)
        if np.abs(true - limit).min() > margin:
            decided, wanted = True, "over 99%" if true.max() > limit else "under 1%"
            fault = f"{value} is truly {true.max():.4g}, and above {limit} with chance {chance}"
            yield Verdict("reference", name, "" if chance == wanted else fault)
    if not decided:
        yield Verdict("reference", name, f"no chance is given that {name} was above {limit}")
