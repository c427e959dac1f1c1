"""Reads distributions such as weibull(shape=1.5, scale=900). Parameters are always named."""

import math
from functools import lru_cache
from inspect import signature
from typing import Any

from relcamp_core.distributions.families import (
    Beta,
    Distribution,
    Empirical,
    Exponential,
    Gamma,
    LogLogistic,
    Lognormal,
    Normal,
    Triangular,
    Uniform,
    Weibull,
)
from relcamp_core.errors import InputError, choose, shorten
from relcamp_core.scanner import Scanner

MAX_VALUES = 100_000

_DIGITS = r"[0-9]+(?:_[0-9]+)*"
_NUMBER = rf"[-+]?(?:{_DIGITS}\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?"
_LARGEST = 1e100


def _lognormal_from_moments(mean: float, sd: float) -> Distribution:
    log_variance = math.log1p((sd / mean) ** 2)
    return Lognormal(math.log(mean) - log_variance / 2, math.sqrt(log_variance))


def _weibull_from_moments(mean: float, sd: float) -> Distribution:
    from scipy.optimize import brentq

    log_ratio = math.log1p((sd / mean) ** 2)
    power = brentq(
        lambda x: math.lgamma(1 + 2 * x) - 2 * math.lgamma(1 + x) - log_ratio, 0, 150, xtol=1e-15
    )
    return Weibull(1 / power, mean / math.gamma(1 + power))


def _log_logistic_from_moments(mean: float, sd: float) -> Distribution:
    from scipy.optimize import brentq

    ratio = 1 + (sd / mean) ** 2
    angle = brentq(lambda x: math.tan(x) / x - ratio, 1e-9, math.pi / 2, xtol=1e-15)
    return LogLogistic(math.pi / angle, mean * math.sin(angle) / angle)


# Each family's spellings. The names of a function's arguments are the parameters it takes.
_SPELLINGS: dict[str, list[Any]] = {
    "exponential": [
        Exponential,
        lambda rate: Exponential(1 / rate),
        lambda scale: Exponential(scale),
    ],
    "gamma": [
        Gamma,
        lambda shape, rate: Gamma(shape, 1 / rate),
        lambda mean, sd: Gamma((mean / sd) ** 2, sd**2 / mean),
    ],
    "weibull": [Weibull, _weibull_from_moments],
    "lognormal": [_lognormal_from_moments, Lognormal],
    "log-logistic": [LogLogistic, _log_logistic_from_moments],
    "uniform": [Uniform],
    "triangular": [Triangular],
    "normal": [Normal],
    "beta": [lambda a, b: Beta(a, b), lambda alpha, beta: Beta(alpha, beta), Beta],
}
_OTHER_NAMES = {"loglogistic": "log-logistic", "log-normal": "lognormal"}


@lru_cache(maxsize=256)
def parse_distribution(text: str) -> Distribution:
    scanner = Scanner(text, "distribution")
    word = scanner.expect(r"[^\W\d][\w\-]*", "a family, as in weibull(shape=1.5, scale=900)")[0]
    family = _family(word, "empirical")
    scanner.expect(r"\(", f"'(' and the parameters, as in {_usage(family)}")
    if family == "empirical":
        return _read_empirical(scanner)
    parameters: dict[str, float] = {}
    while not scanner.take(r",?\s*\)"):
        if parameters:
            scanner.expect(",", "',' or ')'")
        start = scanner.position
        name = scanner.expect(r"(\w+)\s*=", f"a named parameter, as in {_usage(family)}")[1].lower()
        if name in parameters:
            scanner.fail(f"'{shorten(name)}' is given twice", start)
        parameters[name] = float(scanner.expect(_NUMBER, "a number")[0])
    scanner.expect_end()
    return make_distribution(family, **parameters)


def make_distribution(family: str, /, **parameters: float) -> Distribution:
    family = _family(family)
    builders = {frozenset(signature(build).parameters): build for build in _SPELLINGS[family]}
    for name, value in parameters.items():
        choose(name, sorted(frozenset().union(*builders)), f"{family} parameter")
        _check_range(family, name, value)
    if frozenset(parameters) not in builders:
        raise InputError(f"the {family} distribution is written {_usage(family)}")
    if "low" in parameters:
        low, high = parameters["low"], parameters["high"]
        if low >= high:
            raise InputError(f"{family}: low ({low:g}) must be below high ({high:g})")
        if not low <= parameters.get("mode", low) <= high:
            raise InputError(f"{family}: mode must lie between low and high")
    try:
        distribution: Distribution = builders[frozenset(parameters)](**parameters)
        for name, value in vars(distribution).items():
            _check_range(family, name, value)
        _ = distribution.expectation
    except (ArithmeticError, ValueError):
        raise InputError(f"{family}: these parameters are too extreme to compute with") from None
    return distribution


def _family(word: str, *also: str) -> str:
    name = _OTHER_NAMES.get(word.lower().replace("_", "-"), word)
    return choose(name, [*_SPELLINGS, *also], "distribution")


def _usage(family: str) -> str:
    if family == "empirical":
        return "empirical(values=[3, 5, 7])"
    return " or ".join(
        f"{family}({', '.join(f'{name}=...' for name in signature(build).parameters)})"
        for build in _SPELLINGS[family]
    )


def _check_range(family: str, name: str, value: float) -> None:
    if not abs(value) <= _LARGEST:
        raise InputError(f"{family}: {name} must be a finite number, no larger than {_LARGEST:g}")
    if name in ("low", "mode", "values"):
        if value < 0:
            raise InputError(f"{family}: {name} cannot be negative, but got {value:g}")
    elif name != "mu" and value < 1 / _LARGEST:
        raise InputError(f"{family}: {name} must be above zero, but got {value:g}")


def _read_empirical(scanner: Scanner) -> Distribution:
    scanner.expect(r"values\s*=\s*\[", f"the values, as in {_usage('empirical')}")
    values = [float(scanner.expect(_NUMBER, "a number")[0])]
    while not scanner.take(r"\]\s*\)"):
        scanner.expect(",", "',' or '])'")
        values.append(float(scanner.expect(_NUMBER, "a number")[0]))
        if len(values) > MAX_VALUES:
            raise InputError(f"an empirical distribution holds at most {MAX_VALUES:,} values")
    scanner.expect_end()
    for value in (min(values), max(values)):
        _check_range("empirical", "values", value)
    return Empirical(tuple(values))
