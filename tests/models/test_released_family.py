"""A family written with the underscore methods, which an earlier manual taught."""

from dataclasses import dataclass

import pytest

import bayestag as bt
from bayestag.parameters.parameter import FLAT, Declared


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Retention(bt.Model):
    S: object = "1"
    f: object = "year"
    retention: object = 0.95

    _capture = ("f",)  # the parameters that raise the chance of a return

    def _declare(self):
        return [Declared(name, getattr(self, name), FLAT) for name in ("S", "f", "retention")]

    def _rates(self, p, grid, xp):  # T, and g for each fate
        return (p.S * p.retention) ** grid.length, [p.f]


def test_it_is_brownie_with_another_survival():
    data = bt.load_dataset("latour_perfect")
    ours, theirs = bt.mle(Retention(data)), bt.mle(bt.Brownie(data, S="1"))
    assert 0.95 * ours.estimates["S"].item() == pytest.approx(
        theirs.estimates["S"].item(), abs=1e-5
    )
    assert bt.check(bt.fit(Retention(data), seed=1)).flagged.empty
