"""Areas and live captures: the parameters that they bring, and what those may not rest on."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from bayestag.common.phrases import listing, plural
from bayestag.data.covariates import AREA_KEYS
from bayestag.data.tag_data import TagData, arrays_of
from bayestag.errors import ModelError
from bayestag.models.fleets import names_any
from bayestag.parameters.deviations import Deviations
from bayestag.parameters.given import Spec
from bayestag.parameters.grid import Grid, GridOptions
from bayestag.parameters.moves import as_moves
from bayestag.parameters.parameter import FLAT, Declared
from bayestag.parameters.priors import Beta
from bayestag.parameters.resolved_parameter import Parameter
from bayestag.parameters.roles import Role

PASSAGE = ("movement", "recapture", "fidelity")
_ENOUGH_CAPTURES = 20  # for a season with none to be no accident


def names_areas(given: object, data: TagData) -> bool:
    return names_any(given, data, AREA_KEYS, data.areas)


def without_areas(data: TagData) -> TagData:
    if not data.areas:
        return data
    kept = tuple(frame for frame in data.covariates if not set(AREA_KEYS) & set(frame))
    return replace(data, covariates=kept).pool("area")


def declare_movement(given: Spec | None, data: TagData) -> list[Declared]:
    if given is None:
        return []
    if len(data.areas) < 2:
        raise ModelError(
            "movement needs a table of several areas, with a release_area and a recovery_area."
        )
    # Neighbours and far areas differ by more than years do.
    return [
        Declared(
            "movement",
            as_moves(given, data.areas),
            Beta(0.5, 2),
            deviations=Deviations(sd=1.5),
            role=Role.MOVEMENT,
            between_areas=True,
        )
    ]


def declare_recapture(
    recapture: Spec | None, fidelity: Spec | None, data: TagData
) -> list[Declared]:
    if not data.again:
        if recapture is not None or fidelity is not None:
            raise ModelError(
                "recapture and fidelity need a table with live captures. Read LDLD histories, or "
                "dated records with recaptures=True."
            )
        return []
    if recapture is None:
        recapture = "year" if data.step == "year" else "step"
    declared = [Declared("recapture", recapture, FLAT, role=Role.RECAPTURE)]
    if fidelity is not None:
        declared.append(Declared("fidelity", fidelity, FLAT, may_be_zero=False, role=Role.FIDELITY))
    return declared


def require_room_for_captures(
    family: str, has_recapture: bool, data: TagData, options: GridOptions
) -> None:
    """An animal released again is known only by its labels at that time."""
    if not data.again:
        return
    if not has_recapture:
        raise ModelError(
            f"{family} would ignore the table's live captures. Use Seber or Brownie; or, for the "
            "dead recoveries alone, read the file with recaptures=False."
        )
    unusable = {
        "growth": options.growth,
        "ageing_error": options.ageing_error,
        "intervals beside ages": options.intervals if data.ages else None,
        "mixing above 1": options.mixing if options.mixing > 1 else None,
    }
    if names := [name for name, given in unusable.items() if given is not None]:
        raise ModelError(
            f"A table with live captures cannot take {listing(names)}: it does not say when an "
            "animal that is released again was first marked."
        )


def if_moved(grid: Grid, row: int, column: int) -> str:
    """Advice on a return that the model cannot give, if it is from another area."""
    step, kind = divmod(column, len(grid.kinds.each))
    area = grid.kinds.each[kind].area
    if not area or area == grid.row_labels["release_area"][row]:
        return ""
    if not grid.options.moves:
        return " If animals move, give movement='origin:destination'."
    if grid.periods_out[row, step] == 0:
        return (
            " Only in InstantaneousRates can an animal move before it first dies. Use that, or "
            "data.pool('recovery_area') beside live captures."
        )
    return ""


def steps_without_captures(data: TagData) -> list[int]:
    """The quarters or months in which nothing was ever caught alive, although much is."""
    table = arrays_of(data)
    caught = table.counts[:, 1:, table.kinds.is_live].sum(axis=(0, 2))
    if table.calendar.is_annual or caught.sum() < _ENOUGH_CAPTURES:
        return []
    steps = table.calendar.step_of(table.periods[1:])
    return sorted(set(steps.tolist()) - set(steps[caught > 0].tolist()))


def doubts_of_recapture(grid: Grid, parameters: Mapping[str, Parameter]) -> Iterator[str]:
    """A chance of capture that is spread over seasons with no catching biases every rate."""
    idle = steps_without_captures(grid.table)
    if idle and grid.step not in parameters["recapture"].dims:
        yield (
            f"Nothing was caught alive in {grid.step} {listing(idle, 11)}, but recapture is the "
            "same then as in the others, which biases every rate. If nobody tried, give "
            f"recapture=bt.Param(..., fixed={dict.fromkeys(idle, 0)})."
        )


def doubts_of_movement(
    grid: Grid, parameters: Mapping[str, Parameter], roles: Mapping[str, Role]
) -> Iterator[str]:
    """Returns from an area tell only its share of the animals times its chance of a return."""
    if not grid.options.moves or not parameters["movement"].free:
        return
    marked_in = grid.released_in[:, : grid.n_main].any(axis=1)
    if empty := np.array(grid.areas)[~marked_in].tolist():
        yield (
            f"No tags were released in the {plural('area', len(empty))} {listing(empty)}, so "
            "movement there can hardly be told from its rates of capture, and rests on the priors "
            "and on whatever the areas are assumed to share."
        )
    if not grid.has_recaptures and not grid.kinds.returns_by_area:
        yield "No return has an area, so nothing shows where animals went."
    for name, parameter in parameters.items():
        is_reporting = roles.get(name) in (Role.REPORTING, Role.DEATHS_REPORTED, Role.RECOVERY)
        is_free = any(not own.all_but_fixed for own in parameter.free)
        if is_reporting and is_free and "area" in parameter.dims and not grid.has_recaptures:
            yield (
                f"Movement rests on {name}, which is estimated for each area. More returns from an "
                "area may mean that more animals went there, or that more were reported; only how "
                "they change with time at liberty, and the priors, tell which."
            )
