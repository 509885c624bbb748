"""A study's dimensions, options and true rates, drawn at random from a seed."""

from dataclasses import dataclass, field

import numpy as np
from scipy.special import expit, logit

AXES = ("group", "age", "area", "fleet", "step", "new")
FAMILIES = {"InstantaneousRates": 0.7, "Seber": 0.12, "Brownie": 0.08, "CatchAndRelease": 0.1}
GROUPS, AREAS, FLEETS = ("east", "west"), ("bay", "north", "south"), ("longline", "seine")
FIRST_YEAR = 2001
_MOST_CELLS = 2500  # of cohorts by steps by kinds of return, which keeps a fit to seconds
_NEUTRAL = {"selectivity": 1.0, "phi": 1.0, "retention": 1.0, "fidelity": 1.0}


@dataclass
class Study:
    """The design of a study, its true rates, and the arguments of the model that is right for it.

    A dimension that the study lacks has the one label "". Each of `rates` is an array that
    broadcasts over `AXES`, in which ``new`` is 0 for a mixed or untagged animal and 1 for a new
    tag. ``movement`` has the destination as a further axis.
    """

    family: str
    n_years: int
    per_year: int = 1  # steps
    groups: tuple[str, ...] = ("",)
    release_ages: tuple[str, ...] = ("",)
    areas: tuple[str, ...] = ("",)
    fleets: tuple[str, ...] = ("",)
    sizes: tuple[float, ...] = (np.inf,)  # the lengths at release
    released: int = 1_000_000  # in each cohort
    mixing: int = 1  # the steps for which a tag is new
    season: float | list[float] = 1
    growth: tuple[float, float] | None = None  # von Bertalanffy's L_inf and K
    length_curve: tuple[float, float] | None = None  # the midpoint and slope of the selectivity
    true_ages: np.ndarray | None = None  # their shares, over (age read, true age)
    chop: int | None = None
    missing_cells: int = 0
    rates: dict[str, np.ndarray] = field(default_factory=dict)
    arguments: dict[str, object] = field(default_factory=dict)

    @property
    def ages(self) -> tuple[str, ...]:
        """Return the ages that tagged animals reach. They stop ageing in a plus group."""
        if not self.release_ages[-1].isdigit():
            return self.release_ages
        youngest, oldest = int(self.release_ages[0]), int(self.release_ages[-1])
        return tuple(map(str, range(youngest, oldest + self.n_years)))

    @property
    def years(self) -> np.ndarray:
        return FIRST_YEAR + np.arange(self.n_years)

    @property
    def n_steps(self) -> int:
        return self.n_years * self.per_year

    @property
    def shape(self) -> tuple[int, ...]:
        return *map(len, [self.groups, self.ages, self.areas, self.fleets]), self.n_steps, 2

    @property
    def factors(self) -> set[str]:
        """Return the names of the dimensions that have more than one level."""
        labels = {"group": self.groups, "age": self.ages, "area": self.areas, "fleet": self.fleets}
        labels["quarter"] = range(self.per_year)
        return {name for name, levels in labels.items() if len(levels) > 1}

    @property
    def has_live_releases(self) -> bool:
        return "release_survival" in self.rates

    @property
    def new_tags_differ(self) -> bool:
        return any(values.shape[AXES.index("new")] > 1 for values in self.rates.values())

    def rate(self, name: str) -> np.ndarray:
        """Return a true rate over all of `AXES`. One that the study lacks has no effect."""
        values = np.asarray(self.rates.get(name, _NEUTRAL.get(name, 0.0)))
        return np.broadcast_to(values, self.shape + values.shape[len(AXES) :])

    def __str__(self) -> str:
        design = [f"{self.n_years} years", *sorted(self.factors - {"age"})]
        if "age" in self.factors:
            design.append(f"ages {'/'.join(self.release_ages)}")
        design += [name for name in ("growth", "chop", "missing_cells") if getattr(self, name)]
        arguments = [
            f"{name}={given!r}" if isinstance(given, str | int | list) else name
            for name, given in self.arguments.items()
        ]
        return f"{self.family} ({', '.join(design)}): {', '.join(arguments)}"


def random_study(seed: int) -> Study:
    """Compose a study from all the dimensions and options."""
    rng = np.random.default_rng(seed)
    family = str(rng.choice(list(FAMILIES), p=list(FAMILIES.values())))
    study = _design(rng, family)
    while _cells(study) > _MOST_CELLS:
        study = _design(rng, family)
    _known(study, "reporting", rng.uniform(0.5, 0.9, len(study.fleets)))
    if family == "InstantaneousRates":
        _add_fishing(rng, study)
    else:
        _add_survival_and_recovery(rng, study)
    if "area" in study.factors:
        _add_movement(rng, study)
    _add_nuisances(rng, study)
    return study


def study_for_the_command(seed: int) -> Study:
    """Compose a small study whose truth lies within the models that ``bayestag analyze`` tries.

    The seeds take turns at live releases whose new tags differ, fleets, and selectivity by age.
    """
    rng = np.random.default_rng(seed)
    study = Study("InstantaneousRates", n_years=5, released=20_000)
    if seed % 3 == 1:
        study.fleets = FLEETS
    if seed % 3 == 2:
        study.release_ages = ("2", "3", "4+")
        study.rates["selectivity"] = _along("age", [0.3, 0.6, 1])
    _known(study, "reporting", rng.uniform(0.5, 0.9, len(study.fleets)))
    _estimated(rng, study, "F", 0.25, ["year", *study.factors & {"fleet"}])
    _estimated(rng, study, "M", 0.2, [])
    if seed % 3 != 1:
        _estimated(rng, study, "F_live", 0.2, ["year", "new"] if seed % 3 == 0 else ["year"])
        _known(study, "release_survival", [0.6])
    return study


def _design(rng, family: str) -> Study:
    study = Study(family, n_years=int(rng.integers(4, 7)))
    if rng.random() < 0.35:
        study.per_year, study.n_years = 4, 3
    if rng.random() < 0.3:
        study.groups = GROUPS
    if rng.random() < 0.45:
        study.fleets = FLEETS
    if rng.random() < 0.3:
        study.areas = AREAS[rng.choice([0, 1, 1]) :]
    if rng.random() < 0.6:
        classes = [("young", "adult"), ("2", "3", "4+"), ("1", "2", "3", "4+"), ("3", "4", "5")]
        study.release_ages = classes[rng.integers(len(classes))]
    elif family == "InstantaneousRates" and rng.random() < 0.25:
        study.sizes, study.growth = (30.0, 45.0, 60.0, 80.0), (100.0, rng.uniform(0.15, 0.4))
    return study


def _cells(study: Study) -> int:
    cohorts = study.n_steps * len(study.groups) * len(study.release_ages) * len(study.sizes)
    return cohorts * study.n_steps * len(study.fleets) * len(study.areas) ** 2


def _add_fishing(rng, study: Study) -> None:
    """Add the rates of `InstantaneousRates`."""
    if rng.random() < 0.35:
        seasons = [0, 0.25, 0.5, [0.1, 0.6, 0.3], [0.7, 0.3]]
        study.season = study.arguments["season"] = seasons[rng.integers(len(seasons))]
    terms = _some(rng, study, year=0.85, fleet=1, area=0.9, group=0.7)
    if study.season == 1:
        terms += _some(rng, study, quarter=0.7)
    if "age" in study.factors and rng.random() < 0.2:
        terms.append("age")
    elif "age" in study.factors and rng.random() < 0.85:
        _add_selectivity(rng, study)
    if study.growth:
        study.length_curve = rng.uniform(45, 60), rng.uniform(0.08, 0.15)
        study.arguments["selectivity"] = "logistic(length)"
    _estimated(rng, study, "F", rng.uniform(0.2, 0.4) / len(study.fleets), terms)
    if rng.random() < 0.3:
        study.rates["F"] = study.rates["F"] * _along("new", [1, rng.uniform(0.4, 0.7)])
        study.arguments["F_new"] = study.arguments["F"]
    # After a pulse, no later return may be left to tell the last period's M.
    terms = _some(rng, study, age=0.3, group=0.4, period=0.25 * (study.season != 0))
    _estimated(rng, study, "M", rng.uniform(0.15, 0.3), terms)

    if rng.random() < 0.45:
        terms = _some(rng, study, year=0.6, fleet=0.7, area=0.5, group=0.5, age=0.4, new=0.4)
        _estimated(rng, study, "F_live", rng.uniform(0.15, 0.3) / len(study.fleets), terms)
        _known(study, "release_survival", rng.uniform(0.4, 0.9, len(study.fleets)))
        if rng.random() < 0.4:
            _known(study, "reporting_live", rng.uniform(0.3, 0.6, len(study.fleets)))
    if study.new_tags_differ and study.per_year > 1:
        study.mixing = study.arguments["mixing"] = int(rng.integers(1, 4))
        if study.mixing == 3:  # few tags are then left to mix, and to tell the last year's rates
            study.released *= 4


def _add_selectivity(rng, study: Study) -> None:
    """Add a selectivity by age: free below a full age, logistic, fixed, or one for each fleet."""
    ages = [age if age.isalpha() else int(age.rstrip("+")) for age in study.release_ages]
    rising = np.append(np.sort(rng.uniform(0.2, 0.9, len(ages) - 1)), 1)
    kinds = ["free", "fixed"]
    if "young" not in ages:
        kinds.append("logistic")
    if "fleet" in study.factors:
        kinds += ["by fleet"] * 3
    kind = rng.choice(kinds)
    curve = _along("age", rising[_age_classes(study)])
    if kind == "free":
        study.arguments["full_age"] = ages[-1]
    elif kind == "fixed":
        study.arguments["selectivity"] = dict(zip(ages, rising.tolist(), strict=True))
    elif kind == "logistic":
        above_midpoint = np.arange(len(study.ages)) - rng.uniform(0.5, 1.5)
        curve = _along("age", expit(rng.uniform(1, 2) * above_midpoint))
        study.arguments["selectivity"] = "logistic"
    else:  # the first fleet takes old fish, and the second young ones
        curves = np.column_stack([rising, rising[::-1]])
        curve = curves[_age_classes(study)].reshape(1, -1, 1, 2, 1, 1)
        study.arguments["selectivity"] = {
            (fleet, age): float(curves[i, k])
            for k, fleet in enumerate(study.fleets)
            for i, age in enumerate(ages)
        }
    study.rates["selectivity"] = curve


def _add_survival_and_recovery(rng, study: Study) -> None:
    """Add the rates of a family whose survival is a parameter."""
    terms = _some(rng, study, year=0.7, age=0.7, group=0.6, area=0.6, quarter=0.5)
    _estimated(rng, study, "S", rng.uniform(0.45, 0.55), terms)
    recovery = {"fleet": 1, "group": 0.5, "area": 0.6, "quarter": 0.5}
    if study.family == "Seber":
        # With S by year too, the last year's S could not be told from its r.
        by_year = 0 if "year" in terms else 0.7
        _estimated(rng, study, "r", 0.08, _some(rng, study, year=by_year, **recovery))
        if not study.release_ages[-1].isdigit() and rng.random() < 0.6:
            _estimated(rng, study, "recapture", 0.3, _some(rng, study, area=0.7, group=0.5))
            _estimated(rng, study, "fidelity", 0.85, _some(rng, study, group=0.5))
        return
    recovery |= {"year": 0.8, "age": 0.4}
    per_step = 0.04 / study.per_year / len(study.fleets)
    if study.family == "Brownie":
        _estimated(rng, study, "f", per_step, _some(rng, study, new=0.3, **recovery))
    else:
        _estimated(rng, study, "f_kill", per_step, _some(rng, study, **recovery))
        _estimated(rng, study, "f_live", per_step, _some(rng, study, new=0.3, **recovery))
        _known(study, "release_survival", rng.uniform(0.6, 0.9, len(study.fleets)))


def _add_movement(rng, study: Study) -> None:
    n_areas = len(study.areas)
    moves = rng.uniform(0.05, 0.2, (n_areas, n_areas)) * (1 - np.eye(n_areas))
    moves += np.diag(1 - moves.sum(axis=1))
    study.rates["movement"] = moves.reshape(1, 1, n_areas, 1, 1, 1, n_areas)
    study.arguments["movement"] = "origin:destination"


def _add_nuisances(rng, study: Study) -> None:
    """Add what befalls only tags and their records, and so must not change any reported rate."""
    for name, limits in {"phi": (0.7, 0.95), "retention": (0.8, 0.95)}.items():
        if rng.random() < 0.25:
            _known(study, name, [rng.uniform(*limits)])
    if rng.random() < 0.3:
        _known(study, "shedding", [rng.uniform(0.05, 0.2)])
    if "recapture" in study.rates:
        return
    n_ages = len(study.release_ages)
    if n_ages > 2 and rng.random() < 0.2:
        shares = np.eye(n_ages) + 0.15 * np.eye(n_ages, k=1) + 0.1 * np.eye(n_ages, k=-1)
        study.true_ages = shares / shares.sum(axis=1, keepdims=True)
        study.arguments["ageing_error"] = tuple(map(tuple, study.true_ages.tolist()))
    if study.n_years > 3 and rng.random() < 0.15:
        study.chop = 3
    elif rng.random() < 0.15:
        study.missing_cells = 2


def _some(rng, study: Study, **chances: float) -> list[str]:
    """Choose each term with its chance, if the study has that dimension."""
    possible = study.factors | {"year", "period", "new"}
    return [term for term, chance in chances.items() if term in possible and rng.random() < chance]


def _estimated(rng, study: Study, name: str, level: float, terms: list[str]) -> None:
    """Add a rate with an effect of each term, on the log scale or a probability's logit scale."""
    effects = sum((_effect(rng, study, term) for term in terms), _along("new", [0.0]))
    if name in ("F", "F_live", "M"):
        study.rates[name] = level * np.exp(effects)
    else:
        study.rates[name] = expit(logit(level) + 0.7 * effects)
    formula = " + ".join(terms).replace("period", f"periods({FIRST_YEAR + 2})")
    study.arguments[name] = formula or "1"


def _effect(rng, study: Study, term: str) -> np.ndarray:
    """Draw the effects of one term. Those of age are a dome, with its peak at the second age."""
    if term == "new":
        return _along("new", [0, rng.uniform(0.4, 0.7)])
    if term == "age":
        from_peak = np.abs(_age_classes(study) - 1)
        return _along("age", 0.2 - rng.uniform(0.25, 0.45) * from_peak)
    year, quarter = np.divmod(np.arange(study.n_steps), study.per_year)
    of_steps = {"year": year, "quarter": quarter, "period": (year >= 2).astype(int)}
    axis = "step" if term in of_steps else term
    level = of_steps[term] if term in of_steps else np.arange(study.shape[AXES.index(term)])
    spaced = rng.permutation(np.linspace(-1, 1, level.max() + 1))
    return _along(axis, rng.uniform(0.15, 0.35) * spaced[level])


def _known(study: Study, name: str, values) -> None:
    """Add a rate that the model is told: one value, or one for each fleet."""
    values = np.round(values, 2).tolist()
    study.rates[name] = _along("fleet", values)
    by_fleet = len(values) > 1
    study.arguments[name] = dict(zip(study.fleets, values, strict=True)) if by_fleet else values[0]


def _age_classes(study: Study) -> np.ndarray:
    """Return each age's level of the factor ``age``, which ends at the oldest age released."""
    return np.minimum(np.arange(len(study.ages)), len(study.release_ages) - 1)


def _along(axis: str, values) -> np.ndarray:
    return np.reshape(values, [-1 if name == axis else 1 for name in AXES]).astype(float)
