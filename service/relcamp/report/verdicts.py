"""What a campaign found, in plain sentences."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray
from scipy.special import bdtr, ndtr, ndtri

from relcamp.report.grid import Codes, Floats, Grid, Split, listed
from relcamp.report.text import counted

if TYPE_CHECKING:
    from relcamp.analyses.results import Results

Mask = NDArray[np.bool_]

# The most that the chance can be of faulting a sound method, in all its cells together.
_RISK = 0.05
_ROUNDING = 1e-9


def summarise(results: "Results") -> list[str]:
    """Which methods keep their level or, for estimators, how biased and how accurate each is."""
    grid = Grid(results)
    if not grid.rows:
        return ["There are no results yet." if results.status.active else "There are no results."]
    sentences = [f"{grid.stamp}, so what follows may change."] if grid.stamp else []
    if np.isfinite(grid.numbers("coverage") + grid.nominal).any():
        return [*sentences, *_coverage(grid)]
    found = [*_bias(grid), *_accuracy(grid)]
    return sentences + (found or ["The results hold no coverage, bias or error to judge."])


def _coverage(grid: Grid) -> Iterator[str]:
    coverage, is_exact = _best_known(grid, "coverage")
    count, nominal, undefined = (
        grid.numbers("replications"),
        grid.nominal,
        grid.numbers("undefined"),
    )
    level = f"its {100 * grid.level:.10g}% level" if grid.level else "its level"
    keepers, verdicts, blind_spot = [], [], 0.0
    for method, rows in _by_method(grid, coverage + nominal):
        if not rows.size:
            verdicts.append(f"{method} has no results.")
            continue
        short = coverage[rows] < nominal[rows] - _ROUNDING
        tests = int((~is_exact[rows]).sum())
        doubtful = rows[short & ~is_exact[rows]]
        n = count[doubtful].astype(int)
        chance = bdtr(np.rint(coverage[doubtful] * n), n, nominal[doubtful])
        short[short & ~is_exact[rows]] = chance * tests < _RISK
        if tests:
            own = rows[~is_exact[rows]]
            error = np.sqrt(nominal[own] * (1 - nominal[own]) / count[own]).max()
            blind_spot = max(blind_spot, -ndtri(_RISK / tests) * error)
        if short.any():
            worst = rows[short][np.argmin((coverage - nominal)[rows[short]])]
            text = f"{method} falls short of {level}{_share(int(short.sum()), rows.size)}"
            text += f": coverage is {'as low as ' * (rows.size > 1)}{_probability(coverage[worst])}"
            text += _place(grid, worst)
            if rows.size > 1 and grid.level:
                text += f", and {_probability(coverage[rows].mean())} on average"
        else:
            keepers.append(method)
            text = f"{method} keeps {level}{_share(rows.size, rows.size)}"
            text += ", within Monte Carlo error" if tests else ""
            text += f": coverage is {_span(coverage[rows], _probability)}"
        silence = np.nan_to_num(undefined[rows] / np.nan_to_num(count[rows], nan=1)).max()
        if silence >= 0.0005:
            text += (
                f". It has no answer up to {100 * silence:.3g}% of the time, which counts as a miss"
            )
        verdicts.append(text + ".")
    if len(verdicts) > 1:
        yield _headline(keepers, len(verdicts), bool(grid.axes))
    yield from verdicts
    if blind_spot:
        yield (
            "A simulated cell counts as short only if an exact binomial test says so at 5%, shared "
            "among all the method's cells (Bonferroni). With these replications, a shortfall of "
            f"about {min(1, blind_spot):.2g} or less can go unseen."
        )


def _headline(keepers: list[str], methods: int, has_cells: bool) -> str:
    where = " in every cell" if has_cells else ""
    if not keepers:
        return f"None of the {methods} methods keeps its level{where}."
    if len(keepers) == methods:
        return f"{'Both' if methods == 2 else f'All {methods}'} methods keep their level{where}."
    keep = "keeps its" if len(keepers) == 1 else "keep their"
    return f"Of {methods} methods, only {listed(keepers)} {keep} level{where}."


def _bias(grid: Grid) -> Iterator[str]:
    bias, is_exact = _best_known(grid, "bias")
    if np.isnan(bias).all():
        return
    mcse, size = grid.numbers("bias_mcse"), np.abs(np.nan_to_num(grid.numbers("mean")))
    for method, rows in _by_method(grid, bias):
        if not rows.size:
            yield f"{method} has no results for bias."
            continue
        biased = np.abs(bias[rows]) > _ROUNDING * np.maximum(size[rows], np.abs(bias[rows]))
        biased &= np.abs(bias[rows]) > 1e-15 * size.max()
        simulated = rows[~is_exact[rows]]
        with np.errstate(divide="ignore", invalid="ignore"):
            chance = 2 * ndtr(-np.abs(bias[simulated]) / mcse[simulated])
        biased[~is_exact[rows]] &= chance * simulated.size < _RISK
        if biased.any():
            worst = rows[biased][np.argmax(np.abs(bias[rows[biased]]))]
            yield (
                f"{method} is biased{_share(int(biased.sum()), rows.size)}: "
                f"{'at worst ' * (rows.size > 1)}by {bias[worst]:.3g}{_place(grid, worst)}."
            )
        elif simulated.size:
            yield f"{method} shows no bias beyond Monte Carlo error{_share(rows.size, rows.size)}."
        else:
            yield f"{method} is unbiased{_share(rows.size, rows.size)}."


def _accuracy(grid: Grid) -> Iterator[str]:
    """Compares the methods within each cell, since errors in different cells differ in scale."""
    for key, name in (("mse", "mean squared error"), ("variance", "variance")):
        values, is_exact = _best_known(grid, key)
        if np.isfinite(values).any():
            break
    else:
        return
    cells = Split(grid.axes)
    table = np.full((cells.count, len(grid.methods)), np.nan)
    table[cells.codes(grid.rows), grid.methods.codes] = values
    methods = np.flatnonzero(np.isfinite(table).any(axis=0))
    table = table[:, methods]
    table = table[(table > 0).all(axis=1)]
    if len(methods) < 2 or not len(table):
        return
    ratios = table / table.min(axis=1, keepdims=True)
    for column in np.argsort(np.log(ratios).mean(axis=0), kind="stable"):
        own, method = ratios[:, column], grid.methods.label(methods[column])
        wins = int((own <= 1 + _ROUNDING).sum())
        if wins == len(own):
            yield f"{method} has the least {name}{_share(wins, wins)}."
        else:
            times = f"{_span(own, '{:.3f}'.format if own.max() < 1.1 else '{:.2f}'.format)} times"
            best = f", and is the least{_share(wins, len(own))}" if wins else ""
            yield f"The {name} of {method} is {times} the least in its cell{best}."
    if not is_exact[np.isfinite(values)].all():
        yield f"Small differences in {name} may be Monte Carlo error, which the table gives."


def _best_known(grid: Grid, key: str) -> tuple[Floats, Mask]:
    """The exact value where there is one, or else the simulated; and which rows are exact."""
    exact = grid.numbers(f"exact_{key}")
    is_known = np.isfinite(exact)
    is_exact = is_known | np.isnan(grid.numbers("replications"))
    return np.where(is_known, exact, grid.numbers(key)), is_exact


def _by_method(grid: Grid, values: Floats) -> Iterator[tuple[str, Codes]]:
    known = np.isfinite(values)
    for number in range(len(grid.methods)):
        yield grid.methods.label(number), np.flatnonzero(known & (grid.methods.codes == number))


def _share(some: int, cells: int) -> str:
    if cells == 1:
        return ""
    if some == cells:
        return " in both cells" if cells == 2 else f" in all {counted(cells, 'cell')}"
    return f" in {some:,} of {counted(cells, 'cell')}"


def _place(grid: Grid, row: int) -> str:
    return f" (at {grid.describe_row(row)})" if grid.axes else ""


def _probability(value: float) -> str:
    """Rounded down, so that coverage just short of a level never reads as the level itself."""
    return f"{np.floor(value * 1e4 + 1e-6) / 1e4:.4f}".removesuffix("0")


def _span(values: Floats, written: Callable[[float], str]) -> str:
    least, most = written(values.min()), written(values.max())
    return least if least == most else f"{least} to {most}"
