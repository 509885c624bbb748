"""Fits of format 1 in which the sampler set a false limit on the last recovery rates."""

from bayestag.inference.posterior import Posterior

_CAP = 0.0123


# Files of format 2 hold these very words, so they must not change.
CAPPED = (
    f"The version that made this fit capped the last year's f_kill + f_live at {_CAP} in error, so "
    "they and the last S are wrong. Fit it again: bt.fit(fit.model.replace(defaults=None))."
)


def is_capped(posterior: Posterior) -> bool:
    """Whether the draws press against that limit. Only `CatchAndRelease` could have it."""
    model, x = posterior.model, posterior.flat_x
    if "f_kill" not in model.declared or "year" not in model.parameters["reporting"].dims:
        return False
    harvested, released = (model.in_cells(name)(x)[:, :, -1] for name in ("f_kill", "f_live"))
    highest = (harvested + released).max(axis=0)
    return bool(((highest > 0.8 * _CAP) & (highest <= _CAP * (1 + 1e-9))).any())
