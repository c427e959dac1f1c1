"""The families of distributions. Drawing needs NumPy alone; SciPy is loaded only for the rest."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from relcamp_core.arrays import Floats

Size = int | tuple[int, ...]


@dataclass(frozen=True)
class Distribution(ABC):
    family: ClassVar[str]

    def __str__(self) -> str:
        return self.text

    @cached_property
    def text(self) -> str:
        """The notation that reads back as this distribution."""
        values = ((field.name, float(getattr(self, field.name))) for field in fields(self))
        written = (f"{name}={value!r}".removesuffix(".0") for name, value in values)
        return f"{self.family}({', '.join(written)})"

    @cached_property
    def law(self) -> Any:
        """The frozen scipy.stats distribution, for `cdf`, `sf`, `ppf` and the like."""
        from scipy import stats

        return self._freeze(stats)

    @property
    @abstractmethod
    def expectation(self) -> float:
        """The mean, which may be infinite."""

    @abstractmethod
    def sample(self, rng: Generator, size: Size) -> Floats: ...

    @abstractmethod
    def _freeze(self, stats: Any) -> Any: ...

    def as_duration(self) -> "Distribution":
        """This distribution as one of durations. Only the normal changes: it is cut at zero."""
        return self


@dataclass(frozen=True)
class Exponential(Distribution):
    family = "exponential"
    mean: float

    @property
    def expectation(self) -> float:
        return self.mean

    def sample(self, rng: Generator, size: Size) -> Floats:
        return rng.standard_exponential(size) * self.mean

    def _freeze(self, stats: Any) -> Any:
        return stats.expon(scale=self.mean)


@dataclass(frozen=True)
class Gamma(Distribution):
    family = "gamma"
    shape: float
    scale: float

    @property
    def expectation(self) -> float:
        return self.shape * self.scale

    def sample(self, rng: Generator, size: Size) -> Floats:
        # These identities are up to twice as fast as the general sampler.
        if self.shape == 1:
            return rng.standard_exponential(size) * self.scale
        if self.shape == 0.5:
            return np.square(rng.standard_normal(size)) * (self.scale / 2)
        if self.shape == 2:
            return (rng.standard_exponential(size) + rng.standard_exponential(size)) * self.scale
        return rng.gamma(self.shape, self.scale, size)

    def _freeze(self, stats: Any) -> Any:
        return stats.gamma(self.shape, scale=self.scale)


@dataclass(frozen=True)
class Weibull(Distribution):
    family = "weibull"
    shape: float
    scale: float

    @property
    def expectation(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def sample(self, rng: Generator, size: Size) -> Floats:
        return np.power(rng.standard_exponential(size), 1 / self.shape) * self.scale

    def _freeze(self, stats: Any) -> Any:
        return stats.weibull_min(self.shape, scale=self.scale)


@dataclass(frozen=True)
class Lognormal(Distribution):
    family = "lognormal"
    mu: float
    sigma: float

    @property
    def expectation(self) -> float:
        return math.exp(self.mu + self.sigma**2 / 2)

    def sample(self, rng: Generator, size: Size) -> Floats:
        return np.exp(rng.normal(self.mu, self.sigma, size))

    def _freeze(self, stats: Any) -> Any:
        return stats.lognorm(self.sigma, scale=math.exp(self.mu))


@dataclass(frozen=True)
class LogLogistic(Distribution):
    family = "log-logistic"
    shape: float
    scale: float

    @property
    def expectation(self) -> float:
        angle = math.pi / self.shape
        return self.scale * angle / math.sin(angle) if self.shape > 1 else math.inf

    def sample(self, rng: Generator, size: Size) -> Floats:
        return np.exp(rng.logistic(0, 1 / self.shape, size)) * self.scale

    def _freeze(self, stats: Any) -> Any:
        return stats.fisk(self.shape, scale=self.scale)


@dataclass(frozen=True)
class Uniform(Distribution):
    family = "uniform"
    low: float
    high: float

    @property
    def expectation(self) -> float:
        return (self.low + self.high) / 2

    def sample(self, rng: Generator, size: Size) -> Floats:
        return rng.uniform(self.low, self.high, size)

    def _freeze(self, stats: Any) -> Any:
        return stats.uniform(self.low, self.high - self.low)


@dataclass(frozen=True)
class Triangular(Distribution):
    family = "triangular"
    low: float
    mode: float
    high: float

    @property
    def expectation(self) -> float:
        return (self.low + self.mode + self.high) / 3

    def sample(self, rng: Generator, size: Size) -> Floats:
        return rng.triangular(self.low, self.mode, self.high, size)

    def _freeze(self, stats: Any) -> Any:
        width = self.high - self.low
        return stats.triang((self.mode - self.low) / width, self.low, width)


@dataclass(frozen=True)
class Normal(Distribution):
    family = "normal"
    mean: float
    sd: float

    @property
    def expectation(self) -> float:
        return self.mean

    def sample(self, rng: Generator, size: Size) -> Floats:
        return rng.normal(self.mean, self.sd, size)

    def _freeze(self, stats: Any) -> Any:
        return stats.norm(self.mean, self.sd)

    def as_duration(self) -> Distribution:
        return PositiveNormal(self.mean, self.sd)


@dataclass(frozen=True)
class PositiveNormal(Normal):
    """A normal distribution given that it is positive. `mean` and `sd` are from before the cut."""

    @property
    def expectation(self) -> float:
        z = self.mean / self.sd
        density = math.exp(-z * z / 2) / math.sqrt(2 * math.pi)
        return self.mean + self.sd * density / (math.erfc(-z / math.sqrt(2)) / 2)

    def sample(self, rng: Generator, size: Size) -> Floats:
        values = super().sample(rng, size)
        while (negative := values <= 0).any():
            values[negative] = super().sample(rng, int(negative.sum()))
        return values

    def _freeze(self, stats: Any) -> Any:
        return stats.truncnorm(-self.mean / self.sd, math.inf, self.mean, self.sd)


@dataclass(frozen=True)
class Beta(Distribution):
    family = "beta"
    a: float
    b: float
    low: float = 0.0
    high: float = 1.0

    @property
    def expectation(self) -> float:
        return self.low + (self.high - self.low) * self.a / (self.a + self.b)

    def sample(self, rng: Generator, size: Size) -> Floats:
        return rng.beta(self.a, self.b, size) * (self.high - self.low) + self.low

    def _freeze(self, stats: Any) -> Any:
        return stats.beta(self.a, self.b, self.low, self.high - self.low)


@dataclass(frozen=True)
class Empirical(Distribution):
    """Each of `values` is equally likely. The only family that is not continuous."""

    family = "empirical"
    values: tuple[float, ...]

    @cached_property
    def text(self) -> str:
        return f"empirical(values={[float(value) for value in self.values]})"

    @cached_property
    def array(self) -> Floats:
        return np.array(self.values, float)

    @property
    def expectation(self) -> float:
        return float(self.array.mean())

    def sample(self, rng: Generator, size: Size) -> Floats:
        return self.array[rng.integers(len(self.values), size=size)]

    def _freeze(self, stats: Any) -> Any:
        support, counts = np.unique(self.array, return_counts=True)
        return stats.rv_discrete(values=(support, counts / counts.sum()))
