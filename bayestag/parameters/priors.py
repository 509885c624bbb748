"""Prior distributions, on a parameter's natural scale."""

from __future__ import annotations

import math
from dataclasses import asdict, dataclass
from functools import lru_cache
from typing import Any, ClassVar, Self

import scipy

from bayestag.common.arguments import is_number
from bayestag.common.arrays import Array, Library
from bayestag.engine.tape.program import Terms
from bayestag.errors import ModelError


@dataclass(frozen=True, init=False, repr=False)
class Prior:
    """What all priors have in common."""

    support: ClassVar[tuple[float, float]]

    def __new__(cls, *bare: Any, **named: Any) -> Self:
        if bare and cls is LogNormal:
            raise ModelError("LogNormal needs names, as in LogNormal(median=0.2, sigma=0.5).")
        are_two_numbers = len(bare) == 2 and all(map(is_number, bare))
        if are_two_numbers and 0 < bare[1] < bare[0] < 1 and cls in (Beta, Gamma):
            raise ModelError(
                f"{cls.__name__}{bare} looks like a mean and an sd, and would be read as shapes. "
                f"Write mean={bare[0]}, sd={bare[1]}, or else alpha= and beta=."
            )
        return super().__new__(cls)

    @property
    def bounds(self) -> tuple[float, float]:
        """The lowest and highest values that the prior allows."""
        return self.support

    @property
    def distribution(self) -> Any:
        """The same distribution in SciPy, for its density, quantiles and draws."""
        raise NotImplementedError

    def _log_density(
        self, xp: Library, x: Array, to_upper: Array, free: Array
    ) -> tuple[Terms, Terms]:
        raise NotImplementedError

    def _pymc(self) -> dict[str, float]:
        return asdict(self)

    def _set(self, **values: float) -> None:
        for name, value in values.items():
            object.__setattr__(self, name, float(value))

    def _given(self, forms: str, signed: str = "", **arguments: float | None) -> dict[str, float]:
        """Check that the arguments are one of the accepted sets, and are in range.

        ``forms`` lists the sets, as in ``"alpha beta, mean sd"``. Only ``signed`` may be 0 or less.
        """
        kind = type(self).__name__
        given = {name: value for name, value in arguments.items() if value is not None}
        if set(given) not in [set(form.split()) for form in forms.split(",")]:
            choices = ", or ".join(" and ".join(form.split()) for form in forms.split(","))
            raise ModelError(f"{kind} takes {choices}; it was given {', '.join(given) or 'none'}.")
        for name, value in given.items():
            if not is_number(value):
                raise ModelError(f"{kind}: {name} must be a finite number, not {value!r}.")
            if value <= 0 and name not in signed.split():
                raise ModelError(f"{kind}: {name} must be above 0, not {value}.")
        return given

    @classmethod
    def _tail(cls, low: float, high: float, mass: float) -> float:
        """The probability on either side of an interval."""
        lower, upper = cls.support
        if not (is_number(low) and is_number(high) and lower < low < high < upper):
            raise ModelError(
                f"{cls.__name__}.between needs {lower:g} < low < high < {upper:g}, "
                f"not low={low!r} and high={high!r}."
            )
        if not (is_number(mass) and 0 < mass < 1):
            raise ModelError(f"{cls.__name__}.between needs a mass between 0 and 1, not {mass!r}.")
        return (1 - mass) / 2

    def __repr__(self) -> str:
        arguments = ", ".join(f"{name}={value:.4g}" for name, value in asdict(self).items())
        return f"{type(self).__name__}({arguments})"


@dataclass(frozen=True, init=False, repr=False)
class Beta(Prior):
    """A prior for a probability, from ``alpha`` and ``beta`` or from ``mean`` and ``sd``.

    Examples
    --------
    >>> Beta(mean=0.43, sd=0.05)
    Beta(alpha=41.73, beta=55.31)
    """

    alpha: float
    beta: float
    support = (0.0, 1.0)

    def __init__(
        self,
        alpha: float | None = None,
        beta: float | None = None,
        *,
        mean: float | None = None,
        sd: float | None = None,
    ) -> None:
        given = self._given("alpha beta, mean sd", alpha=alpha, beta=beta, mean=mean, sd=sd)
        if mean is not None and sd is not None:
            if mean >= 1:
                raise ModelError(f"Beta: mean must be a proportion below 1, not {mean}.")
            size = mean * (1 - mean) / sd**2 - 1
            if size <= 0:
                most = math.sqrt(mean * (1 - mean))
                raise ModelError(f"Beta: with mean {mean}, sd must be below {most:.3g}, not {sd}.")
            given = {"alpha": mean * size, "beta": (1 - mean) * size}
        self._set(**given)

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.95) -> Self:
        """The prior with ``mass`` between ``low`` and ``high``, and equal tails."""
        tail = cls._tail(low, high, mass)

        def beta_for(alpha: float) -> float:
            return float(scipy.special.btdtrib(alpha, tail, low))

        alpha = _solve(lambda a: scipy.special.betaincc(a, beta_for(a), high) - tail)
        return cls(alpha=alpha, beta=beta_for(alpha))

    @property
    def distribution(self) -> Any:
        return scipy.stats.beta(self.alpha, self.beta)

    def _log_density(
        self, xp: Library, x: Array, to_upper: Array, free: Array
    ) -> tuple[Terms, Terms]:
        constant = -scipy.special.betaln(self.alpha, self.beta)
        return [_for_each(constant, x)], [(self.alpha - 1, x), (self.beta - 1, to_upper)]


@dataclass(frozen=True, init=False, repr=False)
class LogNormal(Prior):
    """A prior for a rate: ``median`` (or its log, ``mu``) and ``sigma``, or ``mean`` and ``sd``.

    ``sigma`` is the standard deviation of the logarithm.
    """

    median: float
    sigma: float
    support = (0.0, math.inf)

    def __init__(
        self,
        *,
        median: float | None = None,
        sigma: float | None = None,
        mu: float | None = None,
        mean: float | None = None,
        sd: float | None = None,
    ) -> None:
        forms = "median sigma, mu sigma, mean sd"
        given = self._given(forms, "mu", median=median, sigma=sigma, mu=mu, mean=mean, sd=sd)
        if mu is not None:
            given = {"median": math.exp(mu), "sigma": given["sigma"]}
        elif mean is not None and sd is not None:
            variance = math.log1p((sd / mean) ** 2)
            given = {"median": mean * math.exp(-variance / 2), "sigma": math.sqrt(variance)}
        self._set(**given)

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.95) -> Self:
        """The prior with ``mass`` between ``low`` and ``high``, and equal tails."""
        cls._tail(low, high, mass)
        logs = Normal.between(math.log(low), math.log(high), mass)
        return cls(mu=logs.mu, sigma=logs.sigma)

    @property
    def distribution(self) -> Any:
        return scipy.stats.lognorm(self.sigma, scale=self.median)

    def _log_density(
        self, xp: Library, x: Array, to_upper: Array, free: Array
    ) -> tuple[Terms, Terms]:
        return _normal(free, math.log(self.median), self.sigma), [(-1, x)]

    def _pymc(self) -> dict[str, float]:
        return {"mu": math.log(self.median), "sigma": self.sigma}


@dataclass(frozen=True, init=False, repr=False)
class Gamma(Prior):
    """A prior for a rate, from the shape ``alpha`` and rate ``beta``, or ``mean`` and ``sd``."""

    alpha: float
    beta: float
    support = (0.0, math.inf)

    def __init__(
        self,
        alpha: float | None = None,
        beta: float | None = None,
        *,
        mean: float | None = None,
        sd: float | None = None,
    ) -> None:
        given = self._given("alpha beta, mean sd", alpha=alpha, beta=beta, mean=mean, sd=sd)
        if mean is not None and sd is not None:
            given = {"alpha": (mean / sd) ** 2, "beta": mean / sd**2}
        self._set(**given)

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.95) -> Self:
        """The prior with ``mass`` between ``low`` and ``high``, and equal tails."""
        tail, quantile = cls._tail(low, high, mass), scipy.special.gammaincinv
        alpha = _solve(lambda a: quantile(a, tail) / quantile(a, 1 - tail) - low / high)
        return cls(alpha=alpha, beta=quantile(alpha, tail) / low)

    @property
    def distribution(self) -> Any:
        return scipy.stats.gamma(self.alpha, scale=1 / self.beta)

    def _log_density(
        self, xp: Library, x: Array, to_upper: Array, free: Array
    ) -> tuple[Terms, Terms]:
        constant = self.alpha * math.log(self.beta) - math.lgamma(self.alpha)
        return [_for_each(constant, x), (-self.beta, x)], [(self.alpha - 1, x)]


@dataclass(frozen=True, init=False, repr=False)
class Uniform(Prior):
    """A flat prior, from ``lower`` and ``upper`` or from ``mean`` and ``sd``."""

    lower: float
    upper: float
    support = (-math.inf, math.inf)

    def __init__(
        self,
        lower: float | None = None,
        upper: float | None = None,
        *,
        mean: float | None = None,
        sd: float | None = None,
    ) -> None:
        forms, signed = "lower upper, mean sd", "lower upper mean"
        given = self._given(forms, signed, lower=lower, upper=upper, mean=mean, sd=sd)
        if mean is not None and sd is not None:
            given = {"lower": mean - math.sqrt(3) * sd, "upper": mean + math.sqrt(3) * sd}
        if given["lower"] >= given["upper"]:
            raise ModelError(f"Uniform: lower must be below upper, not {lower} and {upper}.")
        self._set(**given)

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.95) -> Self:
        """The prior with ``mass`` between ``low`` and ``high``, and equal tails."""
        margin = cls._tail(low, high, mass) * (high - low) / mass if mass != 1 else 0
        return cls(low - margin, high + margin)

    @property
    def bounds(self) -> tuple[float, float]:
        return self.lower, self.upper

    @property
    def distribution(self) -> Any:
        return scipy.stats.uniform(self.lower, self.upper - self.lower)

    def _log_density(
        self, xp: Library, x: Array, to_upper: Array, free: Array
    ) -> tuple[Terms, Terms]:
        return [_for_each(-math.log(self.upper - self.lower), x)], []


@dataclass(frozen=True, init=False, repr=False)
class Normal(Prior):
    """A prior for logit or log effects, from ``mu`` and ``sigma``, or ``mean`` and ``sd``."""

    mu: float
    sigma: float
    support = (-math.inf, math.inf)

    def __init__(
        self,
        mu: float | None = None,
        sigma: float | None = None,
        *,
        mean: float | None = None,
        sd: float | None = None,
    ) -> None:
        given = self._given("mu sigma, mean sd", "mu mean", mu=mu, sigma=sigma, mean=mean, sd=sd)
        self._set(**dict(zip(("mu", "sigma"), given.values(), strict=True)))

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.95) -> Self:
        """The prior with ``mass`` between ``low`` and ``high``, and equal tails."""
        z = -scipy.special.ndtri(cls._tail(low, high, mass))
        return cls((low + high) / 2, (high - low) / (2 * z))

    @property
    def distribution(self) -> Any:
        return scipy.stats.norm(self.mu, self.sigma)

    def _log_density(
        self, xp: Library, x: Array, to_upper: Array, free: Array
    ) -> tuple[Terms, Terms]:
        return _normal(x, self.mu, self.sigma), []


@dataclass(frozen=True, init=False, repr=False)
class HalfNormal(Prior):
    """A prior for a small rate or a standard deviation, from ``sigma``, ``mean`` or ``sd``."""

    sigma: float
    support = (0.0, math.inf)

    def __init__(
        self, sigma: float | None = None, *, mean: float | None = None, sd: float | None = None
    ) -> None:
        ((name, value),) = self._given("sigma, mean, sd", sigma=sigma, mean=mean, sd=sd).items()
        per_sigma = {"sigma": 1, "mean": math.sqrt(2 / math.pi), "sd": math.sqrt(1 - 2 / math.pi)}
        self._set(sigma=value / per_sigma[name])

    @classmethod
    def between(cls, low: float, high: float, mass: float = 0.95) -> Self:
        """The prior with ``mass`` below ``high``. ``low`` must be 0."""
        if low != 0 or not is_number(high) or high <= 0:
            raise ModelError(
                f"HalfNormal.between needs low=0 and high above 0, not {low!r} and {high!r}; "
                "or use Gamma.between."
            )
        return cls(Normal.between(-high, high, mass).sigma)

    @property
    def distribution(self) -> Any:
        return scipy.stats.halfnorm(scale=self.sigma)

    def _log_density(
        self, xp: Library, x: Array, to_upper: Array, free: Array
    ) -> tuple[Terms, Terms]:
        return [_for_each(math.log(2), x), *_normal(x, 0, self.sigma)], []


KINDS: dict[str, type[Prior]] = {
    kind.__name__: kind for kind in (Beta, LogNormal, Gamma, Uniform, Normal, HalfNormal)
}


@lru_cache(maxsize=256)
def in_scipy(prior: Prior) -> Any:
    """`Prior.distribution`, shared between callers, since SciPy takes a millisecond to make one."""
    return prior.distribution


def log_density_terms(
    prior: Prior, xp: Library, x: Array, to_upper: Array, free: Array
) -> tuple[Terms, Terms]:
    """The log density as (weights, values) to add, and (weights, values) to add the log of.

    ``to_upper`` is 1 - x and ``free`` is `to_free` of x, each as exactly as the caller has it.
    """
    return prior._log_density(xp, x, to_upper, free)


def pymc_arguments(prior: Prior) -> dict[str, float]:
    """Those of the PyMC distribution of the same name."""
    return prior._pymc()


def _for_each(constant: float, x: Array) -> tuple[float, Array]:
    """A term that adds a constant for each element of ``x``, in any library."""
    return constant, 0 * x + 1


def _normal(x: Array, mu: float, sigma: float) -> Terms:
    constant = -math.log(sigma) - math.log(2 * math.pi) / 2
    distance = x - mu
    return [_for_each(constant, x), (-0.5 / sigma**2, distance * distance)]


def _solve(equation: Any) -> float:
    """The shape parameter at which ``equation`` is zero."""
    try:
        return math.exp(scipy.optimize.brentq(lambda x: equation(math.exp(x)), -3, 18))
    except ValueError:
        raise ModelError("No prior of this kind has that interval; give mean and sd.") from None


def divided(prior: Prior, divisor: float) -> Prior:
    """Return a default prior of a rate in other units. That of a probability is left as it is."""
    if isinstance(prior, LogNormal):
        return LogNormal(median=prior.median / divisor, sigma=prior.sigma)
    if isinstance(prior, HalfNormal):
        return HalfNormal(prior.sigma / divisor)
    return prior
