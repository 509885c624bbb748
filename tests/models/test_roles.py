"""The sampler, the checks, the remedies and the figures know a parameter by its role alone."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayestag as bt
from bayestag.engine.coordinates.products import HiddenShare
from bayestag.engine.modes import find_modes
from bayestag.inference.convergence import LEAST_ESS
from bayestag.models.families.instantaneous import FISHING, NATURAL
from bayestag.models.families.seasons import exposure
from bayestag.models.model import resolved
from bayestag.models.ridges import straighten
from bayestag.parameters.deviations import LEARNT, Deviations
from bayestag.parameters.parameter import FLAT, Declared
from bayestag.parameters.roles import Role
from tests.support.cases import LAMBDA, table

pytestmark = pytest.mark.filterwarnings("ignore::bayestag.IdentifiabilityWarning")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Hunted(bt.Model):
    """Instantaneous rates, with F and M under each other's symbols."""

    M: object = "year"
    F: object = "1"
    told: object = LAMBDA

    def _declare(self):
        of_hunting = Deviations(rivals=("told", "phi", "F"))
        of_nature = Deviations(rivals=("told", "phi"), learnt=LEARNT)
        return [
            Declared("M", self.M, FISHING, deviations=of_hunting, role=Role.FISHING),
            Declared("F", self.F, NATURAL, deviations=of_nature, role=Role.NATURAL_MORTALITY),
            Declared("told", self.told, FLAT, role=Role.REPORTING),
        ]

    def _rates(self, p, grid, xp):
        caught = exposure(xp, [(1, 1)], p.M, p.F)
        return xp.exp(-(p.M + p.F)), [p.told * p.M * caught]


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Ringed(bt.Model):
    """Seber's model, under other names."""

    lives: object = "year"
    found: object = "year"

    def _declare(self):
        survival = Deviations(rivals=("found",))
        recovery = Deviations("log", rivals=("lives", "phi"))
        return [
            Declared("lives", self.lives, FLAT, deviations=survival, role=Role.SURVIVAL),
            Declared(
                "found", self.found, bt.Beta(0.5, 1), deviations=recovery, role=Role.DEATHS_REPORTED
            ),
        ]

    def _rates(self, p, grid, xp):
        return p.lives, [(1 - p.lives) * p.found]


@pytest.fixture(scope="module")
def hunted():
    return bt.fit(Hunted(bt.load_dataset("latour_m_change")), seed=1)


@pytest.fixture(scope="module")
def usual():
    return bt.fit(
        bt.InstantaneousRates(bt.load_dataset("latour_m_change"), reporting=LAMBDA), seed=1
    )


def test_other_names_give_the_same_draws():
    ringed, seber = (bt.fit(family(table()), seed=1).idata for family in (Ringed, bt.Seber))
    assert_allclose(ringed.posterior["lives"], seber.posterior["S"])
    assert_allclose(ringed.posterior["found"], seber.posterior["r"])


def test_the_ridge_of_reporting_is_found_under_other_names(hunted, usual):
    densities = [resolved(fit.model).density for fit in (hunted, usual)]
    ours, theirs = (straighten(density, find_modes(density)[0]) for density in densities)
    assert [type(change) for change in ours.changes] == [HiddenShare]
    assert_allclose(ours.mode, theirs.mode)


def test_the_checks_and_their_remedies_follow_the_roles(hunted, usual):
    ours, theirs = bt.check(hunted).details, bt.check(usual).details
    assert_allclose(ours["z"], theirs["z"], atol=0.01)  # each mode is found to 1e-6 in log density
    remedies = ours.groupby("check")["remedy"].first()
    assert remedies["natural_mortality"].startswith('try model.replace(F="periods(')
    assert remedies["nonmixing"] == 'try model.replace(M="year + new")'


def test_figures_are_titled_by_role(hunted):
    titles = [ax.get_title("left") for ax in bt.plot_estimates(hunted).axes]
    assert titles == ["Fishing mortality, M", "Natural mortality, F", "Reporting rate, told"]


def test_the_reporting_rate_is_varied_under_its_own_name(hunted, usual):
    ours, theirs = (
        bt.prior_sensitivity(fit, reporting=[0.4, 0.6]).by_reporting for fit in (hunted, usual)
    )
    assert np.ptp(ours.query("parameter == 'F'")["mean"]) > 0.05
    monte_carlo = theirs["sd"] * np.sqrt(2 / LEAST_ESS)
    assert (abs(ours["mean"] - theirs["mean"]) < 4 * monte_carlo).all()


def with_roles(*roles):
    @dataclass(frozen=True, eq=False, repr=False, kw_only=True)
    class Other(Ringed):
        def _declare(self):
            pairs = zip(super()._declare(), roles, strict=True)
            return [replace(declared, role=role) for declared, role in pairs]

    return Other(bt.load_dataset("latour_nonmixing"))


def test_a_family_that_names_no_rate_of_capture_is_still_checked():
    ours, theirs = (
        bt.check(bt.fit(with_roles(*roles), seed=1)).details.set_index("check").loc["nonmixing"]
        for roles in [(None, None), (Role.SURVIVAL, Role.DEATHS_REPORTED)]
    )
    assert ours["z"] == pytest.approx(theirs["z"], abs=0.01)
    assert ours["verdict"] == "flagged"


def test_a_role_is_for_one_rate():
    with pytest.raises(bt.ModelError, match="lives and found both have the role SURVIVAL"):
        with_roles(Role.SURVIVAL, Role.SURVIVAL)
