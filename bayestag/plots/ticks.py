"""Ticks at whole years, or at named levels, that do not run into each other."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FuncFormatter, Locator

from bayestag.common.steps import PER_YEAR, SHORT_STEPS, Calendar
from bayestag.plots.canvas import PLAIN, SMALL, wrapped

_FEW_YEARS = 2.5
_STEPS = (1, 2, 5, 10, 20, 50, 100, 200, 500)


class _Whole(Locator):
    """As many round numbers as there is room for when the figure is drawn."""

    def __init__(self, first: int, last: int, ems: float, extra: Sequence[float]) -> None:
        self.first, self.last, self.ems, self.extra = first, last, ems, extra

    def __call__(self) -> list[float]:
        axis = self.axis
        assert isinstance(axis, Axis)
        box, (low, high) = axis.axes.bbox, axis.get_view_interval()
        pixels = box.width if axis is axis.axes.xaxis else box.height
        label = self.ems * axis.majorTicks[0].label1.get_fontproperties().get_size_in_points()
        room = label * axis.axes.figure.dpi / 72 * abs(high - low) / max(pixels, 1)
        step = next((step for step in _STEPS if step >= room), _STEPS[-1])
        ticks = [x for x in range(self.first, self.last + 1) if x % step == 0] or [self.first]
        return [*(x for x in ticks if all(abs(x - e) >= room for e in self.extra)), *self.extra]


def whole_ticks(
    axis: Axis,
    values: Sequence[float],
    *,
    stacked: bool = False,
    named: dict[float, str] | None = None,
) -> None:
    """Years within the range of ``values``. ``stacked`` labels lie across the axis."""
    first, last, names = int(min(values)), int(max(values)), named or {}
    ems = 1.5 if stacked else 0.65 * len(str(last)) + 0.9
    axis.set_major_locator(_Whole(first, last, ems, list(names)))
    axis.set_major_formatter(FuncFormatter(lambda x, _: names.get(x, f"{x:.0f}")))


def time_ticks(
    axis: Axis,
    times: Sequence[float],
    width: float,
    *,
    stacked: bool = False,
    named: dict[float, str] | None = None,
) -> None:
    """`whole_ticks`, or the names of some steps of this ``width`` if they span few years."""
    calendars = [
        Calendar(step)
        for step in SHORT_STEPS
        if math.isclose(PER_YEAR[step] * width, 1, rel_tol=1e-6)
    ]
    if not calendars or max(times) - min(times) >= _FEW_YEARS:
        whole_ticks(axis, times, stacked=stacked, named=named)
        return
    periods = np.arange(round(min(times) / width), round(max(times) / width) + 1)
    shown = periods[:: math.ceil(len(periods) / (8 if stacked else 3))]
    names = {period * width: calendars[0].name(period) for period in shown} | (named or {})
    axis.set_ticks(list(names), list(names.values()))


def named_ticks(axis: Axis, labels: Sequence[object], inches: float, first: int = 0) -> None:
    """Levels from ``first`` on, along an axis of about this length, turned if they are crowded."""
    texts, room = list(map(str, labels)), inches * 72 / len(labels)
    turned = max(map(len, texts)) * 0.7 * SMALL > room
    places = range(0, len(texts), int(1.3 * SMALL // room) + 1)
    shown = [wrapped(texts[i], 1.6) if room > 4 * SMALL else texts[i] for i in places]
    ticks = [first + i for i in places]
    if turned:
        axis.set_ticks(ticks, shown, rotation=90, **PLAIN)
    else:
        axis.set_ticks(ticks, texts, rotation=0, **PLAIN)
