"""A few figures for each method, over all cells, read in batches so that any size fits."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import numpy as np

# For each figure that the results have, what to say of it across the cells.
_SUMMARIES = {
    "coverage": ("mean", "least", "most"),
    "length": ("mean",),
    "mean_lower": ("mean",),
    "bias": ("least", "most"),
    "variance": ("mean",),
    "mse": ("mean",),
}


def digest(batches: Iterable[dict[str, list[Any]]]) -> dict[str, list[Any]]:
    """A table by column, with a row for each method."""
    cells: dict[str, int] = defaultdict(int)
    # By figure and method, each batch's count, sum, least and most.
    parts: dict[str, dict[str, list[tuple[float, ...]]]] = defaultdict(lambda: defaultdict(list))
    for batch in batches:
        methods = np.array(batch.get("method", []), dtype=str)
        figures = {name: np.array(batch[name], dtype=float) for name in _SUMMARIES if name in batch}
        for method in dict.fromkeys(methods.tolist()):
            own = methods == method
            cells[method] += int(own.sum())
            for name, values in figures.items():
                if (known := values[own & ~np.isnan(values)]).size:
                    parts[name][method].append((known.size, known.sum(), known.min(), known.max()))
    table: dict[str, list[Any]] = {"method": list(cells), "rows": list(cells.values())}
    for name in (name for name in _SUMMARIES if name in parts):
        for kind in _SUMMARIES[name]:
            heading = name.replace("_", " ") if name.startswith(kind) else f"{kind} {name}"
            table[heading] = [_combine(kind, parts[name][method]) for method in cells]
    return table


def _combine(kind: str, parts: list[tuple[float, ...]]) -> float | None:
    if not parts:
        return None
    counts, sums, least, most = zip(*parts, strict=True)
    value = {"mean": sum(sums) / sum(counts), "least": min(least), "most": max(most)}[kind]
    return 1 - float(f"{1 - value:.3g}") if 0.999 < value < 1 else float(f"{value:.4g}")
