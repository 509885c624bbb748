"""What befalls an untagged fish under the instantaneous-rates model.

It is never new and sheds no tag, and it dies of being let go only as often as ``release_survival``
says. `reported_rates` has the definitions in words.
"""

from functools import partial
from types import SimpleNamespace

from bayestag.common.arrays import Array, Library
from bayestag.models.cell_equation import Apical, Derived, Yearly
from bayestag.models.families.seasons import Season, exposure, intensity, parts_of_steps
from bayestag.models.families.selectivity import LOGISTIC, selected
from bayestag.models.reported_rates import HARVESTED, KILLED, SURVIVING
from bayestag.parameters.grid import Grid


def untagged_rates(
    p: SimpleNamespace, grid: Grid, xp: Library, season: Season, over: str | None
) -> dict[str, Derived]:
    """Derive the yearly rates of an untagged fish.

    ``over`` is what a logistic selectivity rises with. If that is a length, there are too many to
    report, so the rates are those of a fish that is large enough to be fully selected.
    """
    by_age, has_releases = over == "age", hasattr(p, "F_live")

    def selectivity(p: SimpleNamespace, age: Array) -> Array:
        return selected(p, xp, age if by_age else None)

    def harvest(p: SimpleNamespace, age: Array) -> Array:
        return p.F * selectivity(p, age)

    def deaths(p: SimpleNamespace, age: Array) -> Array:
        if not has_releases:
            return harvest(p, age)
        return (p.F + (1 - p.release_survival) * p.F_live) * selectivity(p, age)

    of_selectivity = list(LOGISTIC) if by_age else ["selectivity"]
    of_harvest = ["F", *of_selectivity]
    of_deaths = [*of_harvest, "F_live", "release_survival"]
    of_all = [*of_deaths, "M"]

    parts, step = parts_of_steps(season, grid), 1 / grid.calendar.per_year
    effort = intensity(parts, grid) * step  # the step's share of the year's
    seasonal = [] if season == 1 or grid.calendar.is_annual else [grid.step]
    harvesting, killing = harvest(p, grid.age), deaths(p, grid.age)
    killing_by_all = grid.over_fleets(killing)
    Z = killing_by_all * effort + p.M * step
    S = xp.exp(-Z)
    exposed = step * exposure(xp, parts, killing_by_all * step, p.M * step)
    u_fleet = harvesting * exposed
    u = grid.over_fleets(u_fleet)

    of_fish = partial(Derived, inputs=of_all, by_age=by_age, dims=seasonal, untagged=True)
    apical = partial(Apical, effort, by_age=by_age, dims=seasonal, untagged=True)

    def at_age(rate: Array, inputs: list[str]) -> Derived:
        total = grid.over_fleets(rate * effort)
        return of_fish(total, inputs=inputs, dims=[*seasonal, "age"], yearly=Yearly(total))

    rates = {
        "Z": of_fish(Z, yearly=Yearly(Z)),
        "S": of_fish(S, yearly=Yearly(kept=S)),
        "u": of_fish(u, yearly=Yearly(u, S)),
        HARVESTED: of_fish(u_fleet, by_fleet=True, reported=False),
        KILLED: of_fish(killing * exposed, by_fleet=True, reported=False),
        SURVIVING: of_fish(S, reported=False),
    }
    if grid.has_ages or grid.fleets or not grid.calendar.is_annual:
        rates["F_total"] = apical(of_harvest, at_age=harvest)
    if has_releases:
        rates["F_dead"] = apical(of_deaths, at_age=deaths)
    if grid.has_ages:
        rates["F_at_age"] = at_age(harvesting, of_harvest)
    if grid.has_ages and has_releases:
        releasing = p.F_live * selectivity(p, grid.age)
        rates["F_live_at_age"] = at_age(releasing, ["F_live", *of_selectivity])
    if grid.fleets and not grid.calendar.is_annual:
        F = p.F * effort
        rates["F_fleet"] = of_fish(F, inputs=["F"], by_age=False, by_fleet=True, yearly=Yearly(F))
    if grid.fleets:
        rates["u_fleet"] = of_fish(u_fleet, by_fleet=True, yearly=Yearly(u_fleet, S))
    return rates
