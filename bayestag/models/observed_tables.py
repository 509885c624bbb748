"""The tables of returns as the observed variables of a model."""

from bayestag.models.quantities import Coords
from bayestag.parameters.grid import Grid


def observed_tables(grid: Grid) -> list[tuple[str, slice, Coords]]:
    """The name, rows and coordinates of the ordinary tags, and of any reward tags."""
    main, reward = slice(0, grid.n_main), slice(grid.n_main, None)
    outcome: Coords = {"outcome": grid.outcome_labels}
    found = [("returns", main, {"cohort": grid.labels[main]} | outcome)]
    if grid.labels[reward]:
        found.append(("reward_returns", reward, {"reward_cohort": grid.labels[reward]} | outcome))
    return found
