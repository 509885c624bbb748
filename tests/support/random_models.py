"""Models composed at random from families, table shapes, rates, formulas, mappings and options.

Each comes in two spellings, which must be one model.
"""

import numpy as np
import pandas as pd

import bayestag as bt
from tests.support.cases import without_cell
from tests.support.further_cases import double_tags

FIRST_FURTHER = 1000  # from this seed on, tables have fleets, short steps or covariates of animals
FIRST_OF_STATES = 2000  # and from this one, areas or live captures
FAMILIES = [bt.Brownie, bt.Seber, bt.InstantaneousRates, bt.CatchAndRelease]


def random_model(seed):
    """Two spellings of a model, on a table that it could have given."""
    rng = np.random.default_rng(seed)
    family = FAMILIES[seed % len(FAMILIES)]
    composer = [Composer, FurtherComposer, StateComposer][seed // FIRST_FURTHER]
    for _ in range(50):
        try:
            return composer(rng, family).models()
        except bt.ModelError:  # such as a term that this table cannot support
            continue
    raise AssertionError(f"no model could be composed from seed {seed}")


class Composer:
    def __init__(self, rng, family):
        self.rng, self.family = rng, family
        self.live = family is bt.InstantaneousRates and self.chance(0.3)
        self.truth = self.rates()
        self.data = self.table()
        self.years = self.data.years.tolist()

    def chance(self, p):
        return self.rng.random() < p

    def pick(self, *choices):
        return choices[self.rng.integers(len(choices))]

    def between(self, low, high):
        return float(np.exp(self.rng.uniform(np.log(low), np.log(high))))

    def rates(self):
        S, reporting = 1 - self.between(0.04, 0.75), self.rng.uniform(0.25, 0.8)
        f = (1 - S) * self.between(0.02, 0.5)
        if self.family is bt.Brownie:
            return {"S": S, "f": f}
        if self.family is bt.Seber:
            return {"S": S, "r": f / (1 - S)}
        if self.family is bt.CatchAndRelease:
            shares = {"f_kill": 0.6 * f * reporting, "f_live": 0.4 * f * reporting}
            return {"S": S, **shares, "reporting": reporting, "release_survival": 0.9}
        F = self.between(0.02, 1.2)
        live = {"F_live": F / 2, "release_survival": 0.9} if self.live else {}
        return {"F": F, "M": self.between(0.04, 0.9), "reporting": reporting, **live}

    def table(self):
        cohorts = int(self.rng.integers(3, 8))
        released = np.full(cohorts, int(self.between(100, 8000)))
        if self.chance(0.15):
            released[1] = 0
        plan = bt.TagData.plan(
            released,
            (2001, 2000 + cohorts),
            2000 + cohorts + self.pick(0, 0, 0, 1, 2),
            ages=self.pick(None, None, None, ["young", "adult"], [2, 3, 4, 5, "6+"]),
            groups=self.pick(None, None, ["a", "b"], ["a", "b", "c", "d"]),
            fates=self.live or self.family is bt.CatchAndRelease,
        )
        data = bt.simulate(self.family(plan, **self.truth), seed=int(self.rng.integers(2**31)))
        if self.chance(0.15):
            data = without_cell(data, 0, 2002)
        if self.chance(0.15):
            data = data.chop(3)
        effort = self.rng.uniform(800, 1200, len(data.years))
        return data.with_covariates(pd.DataFrame({"year": data.years, "effort": effort}))

    def fixed(self, value):
        """One number, and the same for each year, period or group."""
        split = self.years[2]
        periods = [f"{self.years[0]}-{split - 1}", f"{split}-{self.years[-1]}"]
        return value, self.pick(
            [value] * len(self.years),
            dict.fromkeys(self.years, value),
            {self.years[1]: value, "others": value},
            bt.Param(f"periods({split})", prior={periods[0]: value, "others": value}),
            dict.fromkeys(self.data.groups, value) or bt.Param(prior=value),
        )

    def prior(self, name):
        value = self.truth.get(name, 0.9)
        if name in ("F", "F_live", "M"):
            return self.pick(
                bt.LogNormal(median=value, sigma=0.7),
                bt.Gamma(3, 3 / value),
                bt.Uniform(value / 10, value * 5),
            )
        return self.pick(
            bt.Beta(mean=value, sd=0.2 * min(value, 1 - value)),
            bt.Beta(mean=value, sd=0.2 * min(value, 1 - value)),
            bt.Uniform(0.6 * value, min(1, 1.4 * value)),
        )

    def formula(self):
        period = f"periods({self.years[2]})"
        pairs = [
            ("1", "~."),
            ("year", "factor(year)"),
            ("year", "~ 1 + year"),
            (period, f"1 + {period}"),
            ("time", "I(time + 7)"),
            ("log(effort)", "log(effort / 1000)"),
            ("(1|year)", "1 + (1|year)"),
            ("rw(year)", "~rw(year)"),
            ("new", "factor(new)"),
        ]
        for factor in ["group"] * bool(self.data.groups) + ["age"] * bool(self.data.ages):
            pairs += [
                (factor, f"~{factor}"),
                (f"{factor} + year", f"year + {factor}"),
                (f"{factor}*{period}", f"{period}:{factor}"),
            ]
        if self.data.groups:
            pairs.append(("group*year", "year:group"))
        return self.pick(*pairs)

    def by_year(self, prior):
        """The user's own prior for each year, perhaps with one year known."""
        return bt.Param("year", prior=prior), self.pick(
            [prior] * len(self.years), {self.years[1]: prior, "others": prior}
        )

    def estimated(self, name):
        kind = self.pick("formula", "formula", "formula", "formula", "prior", "by year", "mapping")
        prior = self.prior(name)
        if kind == "formula":
            return self.formula()
        if kind == "prior":
            return prior, bt.Param("1", prior=prior)
        if kind == "by year":
            return self.by_year(
                self.pick(prior, bt.Beta(1, 1) if name in ("S", "r", "f") else prior)
            )
        known = {self.years[1]: self.truth[name]}
        return known | {"others": prior}, dict.fromkeys(self.years, prior) | known

    def from_outside(self, name):
        kind, prior = self.pick("fixed", "fixed", "prior", "prior", "by year"), self.prior(name)
        if kind == "fixed":
            return self.fixed(self.truth[name])
        return (prior, bt.Param(prior=prior)) if kind == "prior" else self.by_year(prior)

    def options(self):
        options = {}
        if self.chance(0.2):
            options["phi"] = self.pick(0.95, bt.Beta(38, 2), {2001: bt.Beta(8, 2), "others": 1})
        if self.chance(0.1):
            options["overdispersed"] = self.pick(True, "negative_binomial")
        if self.chance(0.1):
            options["intervals"] = {2002: self.pick(0.8, 1.25)}
        if self.family is bt.InstantaneousRates:
            options["season"] = self.pick(1, 1, 0, 0.4, (0.2, 0.5, 0.3))
            options["shedding"] = self.pick(None, None, 0.01, bt.Gamma(mean=0.01, sd=0.004))
            options["F_new"] = self.pick(None, None, None, "1", "year")
            if "6+" in self.data.ages and self.chance(0.6):
                options["full_age"] = self.pick(4, 6)
        return options

    def models(self):
        pairs = {
            name: self.from_outside(name)
            if name in ("reporting", "release_survival")
            else self.estimated(name)
            for name in self.truth
        }
        options = self.options()
        if isinstance(pairs.get("reporting", [None])[0], bt.Beta) and self.chance(0.4):
            reported = int(self.rng.binomial(60, self.truth["reporting"]))
            options["evidence"] = [bt.PlantedTags(60, reported)]
        return [
            self.family(self.data, **{name: pair[i] for name, pair in pairs.items()}, **options)
            for i in range(2)
        ]


class FurtherComposer(Composer):
    def __init__(self, rng, family):
        super().__init__(rng, family)
        self.years = sorted(set(self.years))

    def table(self):
        step, fleets = (
            self.pick("year", "quarter", "quarter", "month"),
            self.pick(None, "ab", "abcd"),
        )
        sizes = {"size": [20, 25, 33, 40, 52, 60]} if self.chance(0.4) else None
        plan = bt.TagData.plan(
            int(self.between(40, 3000)),
            (2001, 2003),
            2004,
            ages=self.pick(None, None, None, [2, 3, 4, 5, "6+"]) if step == "year" else None,
            fates=self.live or self.family is bt.CatchAndRelease,
            fleets=fleets and list(fleets),
            step=step,
            release_steps=None if step == "year" else self.pick([1], [2, 4]),
            covariates=sizes,
        )
        per_year = len(plan.years) / 4
        for name in self.truth.keys() & {"F", "F_live", "r", "f", "f_kill", "f_live"}:
            self.truth[name] /= (len(plan.fleets) or 1) * (per_year if name[0] == "f" else 1)
        first = next(name for name in self.truth if name[0] in "Ffr")
        by_fleet = {first: dict.fromkeys(plan.fleets, self.truth[first])} if fleets else {}
        data = bt.simulate(
            self.family(plan, **self.truth | by_fleet), seed=int(self.rng.integers(2**31))
        )
        effort = pd.DataFrame({"year": range(2001, 2005), "effort": self.rng.uniform(800, 1200, 4)})
        return (data.chop(3) if self.chance(0.15) else data).with_covariates(effort)

    def estimated(self, name):
        terms = ["size"] * bool(self.data.individual)
        if name not in ("S", "M"):
            terms += [self.data.step] * (self.data.step != "year")
            if self.data.fleets:
                by_year = self.pick("year", "rw(year)", "(1|fleet:year)")
                return self.pick(
                    ("fleet", "~ 1 + fleet"),
                    ("fleet*year", "year:fleet"),
                    (
                        " + ".join(["fleet", by_year, *terms]),
                        " + ".join([*terms, by_year, "fleet"]),
                    ),
                )
        if terms and self.chance(0.7):
            return " + ".join(terms), "1 + " + " + ".join(reversed(terms))
        return super().estimated(name)

    def from_outside(self, name):
        if not self.data.fleets or self.chance(0.4):
            return super().from_outside(name)
        known, prior = {"a": self.truth[name]}, self.prior(name)
        return known | {"others": prior}, bt.Param("fleet", prior=prior, fixed=known)

    def options(self):
        options = super().options() | {"mixing": self.pick(1, 1, 2)}
        options.pop("intervals", None)
        if self.data.step != "year" and options.get("season") in (0, 0.4):
            options["season"] = 1  # the table has returns in the steps that it would close
        if isinstance(options.get("phi"), dict):
            del options["phi"]
        if self.data.ages and self.chance(0.6):
            options["ageing_error"] = {3: {2: 0.2, 3: 0.6, 4: 0.2}, 5: {4: 0.3, 5: 0.7}}
        if self.chance(0.3):
            options["evidence"] = [double_tags(shedding=0.02, retention=0.98)]
        return options


class StateComposer(Composer):
    """Areas for instantaneous rates and catch and release; live captures for the others."""

    def __init__(self, rng, family):
        self.is_live = family in (bt.Seber, bt.Brownie)
        super().__init__(rng, family)

    def table(self):
        areas = self.pick(None, "ab", "abc") if self.is_live else self.pick("ab", "abc", "abcde")
        plan = bt.TagData.plan(
            int(self.between(80, 3000)),
            (2001, 2004),
            self.pick(2004, 2005),
            ages=self.pick(None, None, ["young", "adult"]),
            fates=self.live or self.family is bt.CatchAndRelease,
            areas=areas and list(areas),
            recaptures=self.is_live,
        )
        if areas:
            self.truth["movement"] = self.between(0.01, 0.6) / len(areas)
        if self.is_live:
            self.truth["recapture"] = self.between(0.08, 0.8)
            if self.chance(0.5):
                self.truth["fidelity"] = self.rng.uniform(0.6, 0.95)
        data = bt.simulate(self.family(plan, **self.truth), seed=int(self.rng.integers(2**31)))
        effort = self.rng.uniform(800, 1200, len(data.years))
        return data.with_covariates(pd.DataFrame({"year": data.years, "effort": effort}))

    def estimated(self, name):
        if name == "movement":
            prior = self.prior(name)
            return self.pick(
                ("1", "~."),
                ("origin:destination", "destination:origin"),
                ("origin + new", "new + origin"),
                ("origin:destination + (1|year)", "(1|year) + origin:destination"),
                (prior, bt.Param(prior=prior)),
                (
                    {("a", "b"): self.truth[name], "others": prior},
                    bt.Param(
                        "origin:destination", prior=prior, fixed={("a", "b"): self.truth[name]}
                    ),
                ),
            )
        if name == "fidelity":
            return self.pick(("1", "~."), ("new", "factor(new)"))
        if self.data.areas and self.chance(0.5):
            return self.pick(("area", "~ 1 + area"), ("area + time", "time + area"))
        if name == "recapture":
            return self.pick(
                ("1", "~."), ("year", "factor(year)"), ("just_caught", "1 + just_caught")
            )
        return super().estimated(name)

    def options(self):
        options = super().options()
        if isinstance(options.get("phi"), dict):
            del options["phi"]
        return options
