"""The candidate models of Smith et al. (2000) and of Jiang et al. (2007)."""

import pandas as pd

import bayestag as bt

P = "periods(1990, 1995)"
SMITH_S = [
    *("1", "group", "region", "year", P),
    *("group*year", "group+year", f"group*{P}", f"group+{P}"),
    *("region*year", f"region*{P}", f"region+{P}"),
]
SMITH_R = ["1", "group", "year", P, "group*year", f"group*{P}", f"group+{P}"]


def three_stocks():
    """Smith's table, with a region that joins Maryland and Delaware against the Hudson."""
    data = bt.load_dataset("striped_bass_three_stocks")
    region = ["north" if group == "Hudson" else "south" for group in data.groups]
    return data.with_covariates(pd.DataFrame({"group": data.groups, "region": region}))


def smith_grid():
    """84 Seber models by name. The paper does not list its own 84; these hold its best 16."""
    return bt.candidates(bt.Seber, three_stocks(), S=SMITH_S, r=SMITH_R)


def smith_catch_and_release(S="periods(1995)"):
    """The models of Table 6 with recovery rates by period. The default is the best of them."""
    data = three_stocks().select(group="Maryland", release_years=(1991, 1997))
    f = "periods(1995)"
    return bt.CatchAndRelease(data, S=S, f_kill=f, f_live=f, reporting=0.43, release_survival=0.91)


_BOTH, _REGULATIONS = "ages(6)*periods(1999)", "periods(1995)"
_JIANG = {  # F, F_new, M, and whether selectivity depends on age
    1: ("year", "year", _BOTH, True),
    2: (_REGULATIONS, _REGULATIONS, _BOTH, True),
    3: ("year", None, _BOTH, True),
    4: (_REGULATIONS, None, _BOTH, True),
    5: ("year", None, "ages(6)", True),
    6: ("year", None, "1", True),
    7: ("year", "year", "ages(6)", True),
    8: ("year", "year", "1", True),
    9: ("year", None, "periods(1999)", True),
    10: ("year", None, "1", False),
    11: ("year", "year", "periods(1999)", True),
    12: ("year", "year", "1", False),
}


def jiang_model(data, number=1, reporting=0.43):
    """One model of Table 3, by its number there."""
    F, F_new, M, by_age = _JIANG[number]
    selectivity = {"selectivity": "age", "full_age": 6} if by_age else {}
    return bt.InstantaneousRates(data, F=F, F_new=F_new, M=M, reporting=reporting, **selectivity)


def with_independent_priors(model):
    """The priors of the reference posteriors, which were fitted with one for each level."""
    fishing, natural = bt.LogNormal(median=0.25, sigma=1), bt.LogNormal(median=0.2, sigma=1)
    priors = {"F": fishing, "F_new": fishing, "M": natural}
    priors |= dict.fromkeys(["S", "r", "selectivity"], bt.Beta(1, 1))
    formulas = {name: getattr(model, name, None) for name in priors}
    given = {k: bt.Param(formula, prior=priors[k]) for k, formula in formulas.items() if formula}
    return model.replace(**given)


def jiang_models(data, reporting=0.43):
    """All 12, by number."""
    return {number: jiang_model(data, number, reporting) for number in _JIANG}


def jiang_table_4a():
    """Model 1's printed values: (parameter, place, estimate, standard error)."""
    F = [0.34, 0.29, 0.30, 0.35, 0.28, 0.31, 0.31, 0.24, 0.25, 0.22, 0.21, 0.13]
    F_se = [0.03, 0.02, 0.02, 0.02, 0.02, 0.02, 0.03, 0.02, 0.03, 0.03, 0.04, 0.02]
    new = [0.25, 0.32, 0.24, 0.27, 0.35, 0.36, 0.38, 0.38, 0.44, 0.41, 0.39, 0.28]
    new_se = [0.02, 0.03, 0.02, 0.02, 0.03, 0.03, 0.04, 0.04, 0.04, 0.03, 0.03, 0.02]
    return [
        *(("F", {"year": 1992 + i}, F[i], F_se[i]) for i in range(12)),
        *(("F_new", {"year": 1991 + i}, new[i], new_se[i]) for i in range(12)),
        ("selectivity", {"age": "3"}, 0.59, 0.06),
        ("selectivity", {"age": "4"}, 0.71, 0.04),
        ("selectivity", {"age": "5"}, 1.00, 0.05),
        ("M", {"age": "4", "year": 1998}, 0.39, 0.02),
        ("M", {"age": "4", "year": 1999}, 0.63, 0.08),
        ("M", {"age": "6", "year": 1998}, 0.14, 0.01),
        ("M", {"age": "6", "year": 1999}, 0.48, 0.05),
    ]
