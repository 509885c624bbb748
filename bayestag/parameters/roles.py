"""What a parameter does. The sampler, the checks, the remedies and the figures know it by this."""

from enum import Enum


class Role(Enum):
    """What a parameter or a derived rate does. Each role's value is its usual symbol.

    The roles are ``SURVIVAL``, ``RECOVERY``, ``DEATHS_REPORTED``, ``HARVEST_RECOVERY``,
    ``LIVE_RECOVERY``, ``FISHING``, ``NEW_TAG_FISHING``, ``LIVE_FISHING``, ``NATURAL_MORTALITY``,
    ``TOTAL_MORTALITY``, ``EXPLOITATION``, ``SHEDDING``, ``SELECTIVITY``, ``REPORTING``,
    ``LIVE_REPORTING``, ``RELEASE_SURVIVAL`` and ``OTHER``. Each but the last is for one rate.
    """

    SURVIVAL = "S"
    RECOVERY = "f"  # the chance that a tag at large is returned
    DEATHS_REPORTED = "r"
    HARVEST_RECOVERY = "f_kill"
    LIVE_RECOVERY = "f_live"
    FISHING = "F"
    NEW_TAG_FISHING = "F_new"
    LIVE_FISHING = "F_live"
    NATURAL_MORTALITY = "M"
    SHEDDING = "shedding"
    SELECTIVITY = "selectivity"
    SELECTIVITY_MIDPOINT = "selectivity_midpoint"
    SELECTIVITY_SLOPE = "selectivity_slope"
    REPORTING = "reporting"
    LIVE_REPORTING = "reporting_live"
    RELEASE_SURVIVAL = "release_survival"
    TAGGING_SURVIVAL = "phi"
    RETENTION = "retention"
    MOVEMENT = "movement"
    RECAPTURE = "recapture"  # alive
    FIDELITY = "fidelity"
    # These are only ever derived. models/reported_rates.py defines those that are reported.
    TOTAL_MORTALITY = "Z"
    EXPLOITATION = "u"
    FISHING_AT_AGE = "F_at_age"
    TOTAL_FISHING = "F_total"
    FISHING_DEATHS = "F_dead"
    FLEET_FISHING = "F_fleet"
    LIVE_FISHING_AT_AGE = "F_live_at_age"
    FLEET_EXPLOITATION = "u_fleet"
    ANNUAL_SURVIVAL = "S_annual"
    TAG_SURVIVAL = "S_tag"
    LIVE_SHARE = "live_share"

    OTHER = ""


FISHING_RATES = (Role.FISHING, Role.NEW_TAG_FISHING, Role.LIVE_FISHING)
SELECTIVITY_CURVE = (Role.SELECTIVITY_MIDPOINT, Role.SELECTIVITY_SLOPE)
LIVE_CAPTURE = (Role.LIVE_FISHING, Role.LIVE_RECOVERY)
# These raise a tag's chance of being returned.
CAPTURE = (
    *FISHING_RATES,
    Role.RECOVERY,
    Role.DEATHS_REPORTED,
    Role.HARVEST_RECOVERY,
    Role.LIVE_RECOVERY,
)
# These belong to the catch, and so may differ between fleets. The rest belong to the animal.
OF_FLEETS = (
    *CAPTURE,
    *SELECTIVITY_CURVE,
    Role.SELECTIVITY,
    Role.REPORTING,
    Role.LIVE_REPORTING,
    Role.RELEASE_SURVIVAL,
)
# Returns cannot tell these.
UNTOLD = (
    Role.REPORTING,
    Role.LIVE_REPORTING,
    Role.RELEASE_SURVIVAL,
    Role.TAGGING_SURVIVAL,
    Role.RETENTION,
    Role.SHEDDING,
)
# A prior on one of these is outside knowledge and not a fault. Returns do tell natural mortality,
# but only once reporting is known.
OUTSIDE = (*UNTOLD, Role.NATURAL_MORTALITY)


def role_of_symbol(name: str) -> Role:
    """For a rate that declares no role, or for draws that come without a model."""
    return Role(name) if name in Role else Role.OTHER
