"""How the timing of a fishery turns a fishing rate into a catch."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bayestag.common.arguments import is_number
from bayestag.common.arrays import Array, Library
from bayestag.errors import ModelError
from bayestag.parameters.grid import Grid

type Season = float | Sequence[float]
type Parts = Sequence[tuple[Array, Array]]  # of a period in turn: the share of effort, and of time


# Selectivity is held steady while a fish grows by at most this share of what it has left to grow.
_GROWTH_IN_SLICE = 0.1
_MOST_SLICES = 8  # of one part of a season


class Slice(NamedTuple):
    """A stretch of a step. All but ``parts`` are shares of the step's effort or of its time."""

    parts: Parts
    effort: Array
    start: Array
    middle: Array


def season_parts(season: Season) -> list[tuple[float, float]]:
    """The share of the effort, and of the year, in each part of the year in turn."""
    if not isinstance(season, tuple):
        if not is_number(season) or not 0 <= season <= 1:  # type: ignore[operator]
            raise ModelError(
                "season is the fraction of the year that is fished, from 0 (a pulse) to 1, or a "
                f"list of the shares of effort in equal parts of the year; not {season!r}."
            )
        return [(1.0, float(season))]  # type: ignore[arg-type]
    if not all(is_number(share) and share >= 0 for share in season) or abs(sum(season) - 1) > 1e-6:
        raise ModelError(f"season: shares of effort are 0 or more and sum to 1, unlike {season}.")
    return [(share, 1 / len(season)) for share in season]


def parts_of_steps(season: Season, grid: Grid) -> Parts:
    """`season_parts`, within each step. An effort of 1 is an even share of the year's."""
    parts = season_parts(season)
    if grid.calendar.is_annual or season == 1:
        return parts
    steps = grid.calendar.per_year
    opens = (grid.periods % steps) / steps
    within, start = [], 0.0
    for effort, time in parts:
        overlap = np.minimum(opens + 1 / steps, start + time) - np.maximum(opens, start)
        overlap = np.where(overlap > 1e-12, overlap, 0)
        share = overlap / time if time else opens == 0  # a pulse opens the year
        within.append((effort * share * steps, overlap * steps))
        start += time
    return within


def intensity(parts: Parts, grid: Grid) -> Array:
    """The fishing in each step, as a multiple of the year's mean."""
    return 1.0 if grid.calendar.is_annual else sum(effort for effort, _ in parts)


def middle_of_season(season: Season) -> float:
    """The share of the year that has passed at the mean time of fishing."""
    return float(sum(piece.effort * piece.middle for piece in _in_slices(season_parts(season), 0)))


def slices(parts: Parts, grid: Grid, follows_growth: bool) -> list[Slice]:
    """Divide a step into stretches so short that a fish's selectivity hardly changes in each."""
    growth = grid.options.growth
    if follows_growth and growth is not None and growth.within_steps:
        return list(_in_slices(parts, growth.K * grid.length.max()))
    return [Slice(parts, intensity(parts, grid), 0.0, 0.5)]


def _in_slices(parts: Parts, growth_in_step: float) -> Iterator[Slice]:
    start = 0.0
    for effort, time in parts:
        n = min(max(math.ceil(growth_in_step * np.max(time) / _GROWTH_IN_SLICE), 1), _MOST_SLICES)
        for _ in range(n):
            yield Slice([(effort / n, time / n)], effort / n, start, start + time / n / 2)
            start = start + time / n


def exposure(xp: Library, parts: Parts, fishing: Array, other: Array) -> Array:
    """The share caught, for each unit of fishing rate, as ``fishing`` competes with ``other``.

    Each part of the period adds its catch, weighted by survival to its start.
    """
    total, spent = 0.0, None
    for effort, time in parts:
        loss = effort * fishing + time * other + 1e-100  # a pulse that catches nothing is 0 / 0
        if np.any(effort):
            caught = effort * (-xp.expm1(-loss) / loss)
            total = total + (caught if spent is None else caught * xp.exp(-spent))
        spent = loss if spent is None else spent + loss
    return total
