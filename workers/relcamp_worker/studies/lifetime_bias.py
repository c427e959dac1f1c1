"""The bias, variance and mean squared error of the plug-in and the unbiased mean lifetime."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Annotated, Any, Self

from pydantic import Field, PlainValidator, model_validator

from relcamp_core.errors import InputError, NoAnswerError, shorten, suggest
from relcamp_core.lifetime.bias import (
    batch_size,
    draw_samples,
    exact_bias,
    plug_in_means,
    true_mean,
)
from relcamp_core.lifetime.enumeration import REPLICATED_STANDBY_SIZE, cost_per_curve
from relcamp_core.lifetime.unbiased import check_enough_observations, states_per_time, unbiased_mean
from relcamp_core.system import System, parse_system
from relcamp_worker.studies.fields import Duration, read_whole_number
from relcamp_worker.studies.study import Parameters, Row, Stream, Study
from relcamp_worker.tally import REPLICATIONS, Tally

PLUG_IN, UNBIASED = "plug-in", "unbiased"
MAX_OBSERVATIONS = 1_000_000

_LARGEST_BLOCK = 2000
_SECONDS_IN_A_BLOCK = 0.2
_POWERS = (1, 2, 3, 4)
_FIGURES = [
    name + ending for name in ("mean", "bias", "variance", "mse") for ending in ("", "_mcse")
]


def _read_sizes(value: Any) -> int | dict[str, int]:
    def one(text: Any) -> int:
        if (size := read_whole_number(text)) < 1:
            raise InputError(f"a sample size must be at least 1, but got {size}")
        return size

    return {str(k): one(v) for k, v in value.items()} if isinstance(value, dict) else one(value)


class Cell(Parameters):
    system: str | None = None
    components: dict[str, Duration] = Field(min_length=1)
    n: Annotated[Any, PlainValidator(_read_sizes)]

    @cached_property
    def structure(self) -> System:
        return parse_system(self.system or "series", self.components, allow_unused=True)

    @cached_property
    def sizes(self) -> dict[str, int]:
        names = self.structure.components
        return {name: self.n[name] if isinstance(self.n, dict) else self.n for name in names}

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.system and len(self.components) > 1:
            raise InputError("'system' is missing. Say how the components are joined")
        if isinstance(self.n, dict):
            if unknown := [name for name in self.n if name not in self.components]:
                raise InputError(
                    f"n names '{shorten(unknown[0])}', which is no component. "
                    + suggest(unknown[0], self.components)
                )
            if missing := [name for name in self.structure.components if name not in self.n]:
                raise InputError(f"n gives no sample size for '{shorten(missing[0])}'")
        if sum(self.sizes.values()) > MAX_OBSERVATIONS:
            raise InputError(f"n adds up to more than the limit of {MAX_OBSERVATIONS:,} times")
        # This also refuses a system that is too entangled to evaluate.
        cost_per_curve(self.structure, tuple(self.sizes.values()))
        # Spelling must not change a cell's identity.
        object.__setattr__(self, "system", str(self.structure))
        return self


class LifetimeBias(Study[Cell]):
    name = "lifetime-bias"
    parameters = Cell

    def block_size(self, cell: Cell) -> int:
        fits_in_memory = batch_size(cell.structure, tuple(cell.sizes.values()))
        fits_in_time = int(_SECONDS_IN_A_BLOCK / self.seconds_per_replication(cell))
        return max(1, min(_LARGEST_BLOCK, fits_in_memory, fits_in_time))

    def seconds_per_replication(self, cell: Cell) -> float:
        points, width = cost_per_curve(cell.structure, tuple(cell.sizes.values()))
        return points * (1e-7 + 2e-9 * width + 1e-8 * states_per_time(cell.structure))

    def seconds_for_exact(self, cell: Cell) -> float:
        return 0.5 if cell.structure.has_standby else 0.02

    def exact(self, cells: Sequence[Cell]) -> Iterable[Tally]:
        return map(_theory, cells)

    def simulate(self, cell: Cell, stream: Stream, count: int) -> Tally:
        system = cell.structure
        samples = draw_samples(cell.components, cell.sizes, count, stream.generator())
        estimates = {PLUG_IN: plug_in_means(system, samples)}
        try:
            rng = stream.generator(UNBIASED)
            estimates[UNBIASED] = unbiased_mean(system, samples, rng, REPLICATED_STANDBY_SIZE).value
        except NoAnswerError:
            pass
        # Carrying the theory in the tally leaves its cost with the workers.
        theory = _theory(cell)
        tally = {name: value * count for name, value in theory.items()}
        for method, values in estimates.items():
            errors = (values - theory["truth"]) / (theory["truth"] or 1)
            tally[f"{method}.n"] = count
            tally |= {f"{method}.{power}": float((errors**power).sum()) for power in _POWERS}
        return tally

    def rows(self, cell: Cell, tally: Tally) -> list[Row]:
        return [_row(method, cell, tally) for method in (PLUG_IN, UNBIASED)]


def _theory(cell: Cell) -> Tally:
    theory = {"truth": true_mean(cell.structure, cell.components)}
    try:
        return theory | {"bias": exact_bias(cell.structure, cell.components, cell.sizes)}
    except NoAnswerError:
        return theory


def _row(method: str, cell: Cell, tally: Tally) -> Row:
    replications = int(tally[REPLICATIONS]) if REPLICATIONS in tally else None
    truth = tally["truth"] / (replications or 1)
    bias, note = _exact_bias(method, cell, tally)
    exact = {"mean": None if bias is None else truth + bias, "bias": bias}
    figures = exact if replications is None else _simulated(method, tally, truth)
    return {
        "method": method,
        **dict.fromkeys(_FIGURES),
        **figures,
        **{f"exact_{name}": value for name, value in exact.items()},
        "true_mean": truth,
        "replications": replications,
        "note": note,
    }


def _exact_bias(method: str, cell: Cell, tally: Tally) -> tuple[float | None, str | None]:
    """The value, or else the reason that there is none."""
    if method == PLUG_IN:
        if "bias" in tally:
            return tally["bias"] / tally.get(REPLICATIONS, 1), None
        return None, "the bias of this system can only be simulated"
    try:
        check_enough_observations(cell.structure, cell.sizes)
    except NoAnswerError as error:
        return None, str(error)
    if REPLICATIONS in tally and f"{method}.n" not in tally:
        return None, "too many units share data for an unbiased mean"
    return 0.0, None


def _simulated(method: str, tally: Tally, truth: float) -> Row:
    """From the power sums of the errors, which are in units of the true mean."""
    if not (count := tally.get(f"{method}.n")):
        return {}
    unit = truth or 1
    m1, m2, m3, m4 = (tally[f"{method}.{power}"] / count for power in _POWERS)
    figures = {"mean": truth + m1 * unit, "bias": m1 * unit, "mse": m2 * unit**2}
    if count == 1:
        return figures

    def mcse(spread: float) -> float:
        return math.sqrt(max(0.0, spread) / (count - 1))

    second = max(0.0, m2 - m1**2)
    fourth = m4 - 4 * m1 * m3 + 6 * m1**2 * m2 - 3 * m1**4
    return figures | {
        "mean_mcse": mcse(second) * unit,
        "bias_mcse": mcse(second) * unit,
        "variance": second * count / (count - 1) * unit**2,
        "variance_mcse": mcse(fourth - second**2) * unit**2,
        "mse_mcse": mcse(m4 - m2**2) * unit**2,
    }


STUDY = LifetimeBias()
