"""The rates that are reported, each defined once, by what happens to an untagged animal.

The families compute them. Summaries, figures, findings, reference points and sensitivity tables
take their names, their definitions and the choice among them from here.
"""

from collections.abc import Collection
from typing import NamedTuple

from bayestag.parameters.roles import Role


class Rate(NamedTuple):
    """A rate's name in words, and its definition as the end of a sentence."""

    words: str
    definition: str


RATES = {
    Role.SURVIVAL: Rate("Survival", "the share of the animals that live through a year"),
    Role.ANNUAL_SURVIVAL: Rate(
        "Survival through the year", "the share of the animals that live through all of its steps"
    ),
    Role.TOTAL_MORTALITY: Rate("Total mortality", "total mortality, −ln S"),
    Role.EXPLOITATION: Rate(
        "Exploitation rate",
        "the exploitation rate: the share of the animals alive as a year begins that is harvested "
        "in it",
    ),
    Role.FLEET_EXPLOITATION: Rate("Exploitation rate by fleet", "each fleet's part of u"),
    Role.FISHING_AT_AGE: Rate(
        "Fishing mortality at age",
        "the year's instantaneous rate of harvest at one age, by all fleets together and with "
        "selectivity",
    ),
    Role.TOTAL_FISHING: Rate(
        "Total fishing mortality",
        "the year's instantaneous rate of harvest by all fleets together and, where ages differ, "
        "that of the most heavily fished age (apical F)",
    ),
    Role.FISHING_DEATHS: Rate(
        "Fishing mortality with release deaths",
        "the year's instantaneous rate of all fishing deaths, from harvest and from live releases "
        "that die and, where ages differ, that of the age at which it is highest",
    ),
    Role.FLEET_FISHING: Rate(
        "Yearly fishing mortality", "one fleet's F over the whole year, at a selectivity of 1"
    ),
    Role.LIVE_FISHING_AT_AGE: Rate(
        "Rate of live release at age",
        "the year's instantaneous rate at which fish of one age are caught and let go, by all "
        "fleets together and with selectivity",
    ),
}

# A family with a reporting rate gives these for each step, and `abundance` follows a year's catch
# through them. They are shares of the animals alive as the step begins, and the first two are by
# fleet. A posterior does not hold them.
HARVESTED, KILLED, SURVIVING = "share harvested", "share killed", "share surviving"

# For each symbol, the rates that can stand for it, with the most complete first.
_MOST_COMPLETE = {"F": ("F_total", "F"), "S": ("S_annual", "S")}


def whole_year(symbol: str, offered: Collection[object]) -> str:
    """Name the rate that gives a symbol such as F for the whole year and all fleets."""
    return next((name for name in _MOST_COMPLETE.get(symbol, ()) if name in offered), symbol)


def rate_for_limit(symbol: str, offered: Collection[object]) -> str:
    """Name the rate that a reference point tests. A limit on F is for all fishing deaths."""
    if symbol == "F" and "F_dead" in offered:
        return "F_dead"
    return whole_year(symbol, offered)


def headline(offered: Collection[object]) -> list[str]:
    """Name those of the offered rates that an account of a fit opens with."""
    names = [whole_year("F", offered), "F_dead", whole_year("S", offered), "M"]
    return [name for name in names if name in offered]
