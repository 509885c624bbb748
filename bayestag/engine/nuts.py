"""nutpie's No-U-Turn sampler, run on a tape."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayestag.common.arrays import Floats
from bayestag.common.threads import stop_if_unwanted
from bayestag.engine.tape.program import Objective
from bayestag.errors import ModelError

# nutpie's names of the statistics that are kept, and ArviZ's.
STATISTICS = {
    "diverging": "diverging",
    "energy": "energy",
    "logp": "lp",
    "step_size": "step_size",
    "depth": "tree_depth",
    "n_steps": "n_steps",
    "mean_tree_accept": "acceptance_rate",
    "maxdepth_reached": "reached_max_treedepth",
}


@dataclass(frozen=True)
class Chains:
    """Draws of the free vector, (chain, draw, element), and the sampler's statistics."""

    x: Floats
    statistics: dict[str, NDArray[Any]]

    def thinned(self, step: int) -> Chains:
        """Every ``step``-th draw. A divergence among those dropped is still counted."""
        kept = {name: values[:, step - 1 :: step] for name, values in self.statistics.items()}
        diverging = self.statistics["diverging"].reshape(len(self.x), -1, step).any(axis=2)
        return Chains(self.x[:, step - 1 :: step], kept | {"diverging": diverging})


class NutpieChanged(Exception):
    """The installed nutpie does not take a C function, or give back its draws, as ours did."""


@contextmanager
def _private_interface() -> Iterator[None]:
    """The user's options were checked beforehand, so these errors are not theirs."""
    try:
        yield
    except np.linalg.LinAlgError:
        raise
    except (AttributeError, ImportError, LookupError, TypeError, ValueError) as error:
        raise NutpieChanged(repr(error.__context__ or error)) from error


@_private_interface()
def sample_tape(
    objective: Objective,
    centre: Floats,
    covariance: Floats,
    options: dict[str, Any],
    bar: Any = None,
) -> Chains:
    """Sample in coordinates where ``covariance`` is the identity: a dense metric."""
    from nutpie.compile_pymc import CompiledPyMCModel

    from bayestag.engine.tape import kernel

    n = len(centre)
    scale = np.linalg.cholesky(covariance).T

    def first_point(seed: int) -> Floats:
        # Wider than the posterior, so that R-hat can tell whether the chains met.
        z = 2 * np.random.default_rng(seed).standard_normal(n)
        floor = objective(centre)[0] - 20 * n - 100
        while objective(centre + z @ scale)[0] < floor:
            z *= 0.7
        return z

    compiled = CompiledPyMCModel(
        dims={},
        compiled_logp_func=kernel.log_density,
        compiled_expand_func=kernel.keep_position,
        initial_point_func=first_point,
        shared_data={},
        shared_var_keys={},
        user_data=objective.pack(centre, scale),
        n_expanded=n,
        shape_info=(["z"], [slice(0, n)], [(n,)]),
        logp_func=None,
        expand_func=None,
        _n_dim=n,
        _shapes={"z": (n,)},
        _coords={},
    )
    trace = run_nutpie(compiled, options | {"return_raw_trace": True}, bar)
    draws, statistics = trace.get_arrow_trace()
    kept = slice(options["tune"], None)
    z = np.stack([_column(batch, "z").reshape(-1, n)[kept] for batch in draws])
    return Chains(
        centre + z @ scale,
        {
            name: np.stack([_column(batch, theirs)[kept] for batch in statistics])
            for theirs, name in STATISTICS.items()
            if theirs in statistics[0].column_names
        },
    )


def run_nutpie(compiled: Any, options: dict[str, Any], bar: Any) -> Any:
    """``nutpie.sample``, with our progress bar."""
    import nutpie

    def report(chains: list[Any]) -> None:
        bar.update(sum(chain.finished_draws for chain in chains) - bar.n)

    stop_if_unwanted()
    callback = None if bar is None or bar.disable else report
    try:
        sampler = nutpie.sample(
            compiled, blocking=False, progress_bar=False, progress_callback=callback, **options
        )
    except (AttributeError, TypeError, ValueError) as error:
        raise ModelError(f"The sampler does not accept these options: {error}") from None
    try:
        while True:
            with suppress(TimeoutError):
                return sampler.wait(timeout=0.2)
            stop_if_unwanted()
    except (KeyboardInterrupt, CancelledError):
        sampler.cancel()  # nutpie would hand back the part done, as if it were a whole fit
        raise


def _column(batch: Any, name: str) -> NDArray[Any]:
    import pyarrow

    column = pyarrow.array(batch.column(name))
    return np.asarray((column.flatten() if hasattr(column, "flatten") else column).to_numpy(False))
