"""Heat maps over two numeric axes, such as the two parameters of a prior."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from relcamp.report.canvas import INK, Canvas, Plot, sample, say, scale
from relcamp.report.grid import (
    Codes,
    Dimension,
    Floats,
    Grid,
    Measure,
    Split,
    capital,
    evenly,
    names,
    range_by,
)
from relcamp_core.pass_fail.outcomes import acceptance_band

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Mask = NDArray[np.bool_]

_MOST_PANELS = 12
_MOST_PATCHES = 200_000
_MOST_ON_A_SIDE = 600
_MOST_VECTOR_EDGES = 3000
_MISSING = "#c9cdd3"
# From far too low, through acceptable, to too high. Lightness alone tells the steps apart.
_TOO_LOW = ("#bf5316", "#e5803a", "#f5ad6e", "#fcd7ae")
_ACCEPTABLE = "#ffffff"
_TOO_HIGH = ("#c3def0", "#86b9dd")
_SHORTFALLS = (7, 3, 1, 0)


@dataclass(frozen=True, kw_only=True)
class Plane:
    grid: Grid
    x: Dimension
    y: Dimension
    measure: Measure

    def plots(self) -> list[Plot]:
        """A map for each other setting, and the worst case over all of them."""
        others = [axis for axis in self.grid.axes if axis not in (self.x, self.y)]
        methods = [self.grid.methods] if len(self.grid.methods) > 1 else []
        plots = [self._plot("plane", Split([*methods, *others]), [])]
        if others and self._has_level:
            plots.append(self._plot("plane-worst", Split(methods), others))
        return plots

    @property
    def _has_level(self) -> bool:
        return self.measure.key == "coverage" and self.measure.target is not None

    def _plot(self, key: str, split: Split, pooled: list[Dimension]) -> Plot:
        shown = evenly(split.count, _MOST_PANELS)
        sides = self._sides(_MOST_PATCHES // len(shown))
        name = f"least {self.measure.name} over {names(pooled)}" if pooled else self.measure.name
        caption = [self._explain_outline(pooled)] if self._has_level else []
        if len(shown) < split.count:
            caption.append(
                f"Only {len(shown)} of the {split.count:,} settings of {names(split.dimensions)} "
                "are shown."
            )
        caption += [
            f"Only {side} of the {len(axis):,} values of {axis.name} are shown, evenly spaced."
            for axis, side in zip((self.x, self.y), sides, strict=True)
            if len(axis) > side
        ]
        return Plot(
            key=f"{self.measure.slug}-{key}",
            title=f"{capital(name)}{',' if pooled else ''} by {self.x.name} and {self.y.name}",
            caption=" ".join([*caption, "Grey, if any, marks cells with no result."]),
            _draw=lambda canvas: self._draw(canvas, name, split, shown, sides, bool(pooled)),
        )

    def _sides(self, patches: int) -> tuple[int, int]:
        """How many values of x and of y are drawn. The shorter axis is served first."""
        shorter = min(len(self.x), len(self.y), math.isqrt(patches))
        most = min(_MOST_ON_A_SIDE, patches // shorter)
        return min(len(self.x), most), min(len(self.y), most)

    def _explain_outline(self, pooled: list[Dimension]) -> str:
        band = "what 1,000 replications could not tell from the nominal level in a test at 1%"
        if level := self.grid.level:
            low, high = acceptance_band(level)
            band = f"from {low:.3f} to {min(1, high):.3f}, which is {band}"
        if pooled:
            return (
                f"Inside the outline, coverage is acceptable or higher at every value of "
                f"{names(pooled)}. Acceptable is {band}."
            )
        return f"Inside the outline, coverage is acceptable: {band}."

    def _draw(
        self,
        canvas: Canvas,
        name: str,
        split: Split,
        shown: Codes,
        sides: tuple[int, int],
        is_worst: bool,
    ) -> None:
        x, y = evenly(len(self.x), sides[0]), evenly(len(self.y), sides[1])
        values, acceptable = self._maps(split, shown, x, y, is_worst)
        columns = min(len(shown), 2 if canvas.narrow or len(shown) == 4 else 3 + (len(shown) > 9))
        height = min(4.2, 0.8 * (canvas.width - (0 if canvas.narrow else 1)) / columns)
        titles = [split.title(int(number)) for number in shown]
        margin = 0.7 if canvas.narrow else 1.7
        panels = canvas.panels(titles, columns=columns, height=height, margin=margin)
        ticks = min(8, round(1.6 * canvas.width / columns))
        for which, axis in (("x", self.x), ("y", self.y)):
            whole = bool((axis.numbers == axis.numbers.round()).all())
            scale(panels[0], which, log=axis.is_log, whole=whole, ticks=ticks + (which == "y"))
        edges = _edges(self.x, x), _edges(self.y, y)
        colours = self._colours(values)
        for panel, own, inside in zip(panels, values, acceptable, strict=True):
            panel.set_facecolor(_MISSING)
            panel.spines[:].set_visible(True)
            mesh = panel.pcolormesh(*edges, own, rasterized=True, **colours)
            _outline(panel, *edges, inside)
            if np.isnan(own).all():
                say(panel, "no results")
        bar = canvas.figure.colorbar(
            mesh,
            ax=panels,
            location="top" if canvas.narrow else "right",
            aspect=28,
            pad=0.02,
            fraction=0.1,
            shrink=1 if canvas.narrow or len(shown) <= columns else 0.7,
        )
        bar.set_label(canvas.wrap(capital(name), 3))
        if self._has_level:
            bounds = colours["norm"].boundaries[1:-1]
            bar.set_ticks(bounds, labels=[f"{bound:.3f}" for bound in bounds])
            key = sample(marker="s", markersize=9, linestyle="none", color=INK, fillstyle="none")
            meaning = "never too low" if is_worst else "acceptable"
            canvas.legend([(key, meaning if acceptable.any() else f"{meaning} (nowhere)")])
        else:
            scale(bar.ax, "x" if canvas.narrow else "y", log=self.measure.is_log, ticks=4)
        canvas.label(panels, self.x.name, self.y.name, self.grid.stamp)

    def _maps(
        self, split: Split, shown: Codes, x: Codes, y: Codes, is_worst: bool
    ) -> tuple[Floats, Mask]:
        """By panel, y and x: the least value, and whether the point is inside the outline."""
        panel = _places(shown, split.count)[split.codes(self.grid.rows)]
        across = _places(x, len(self.x))[self.x.codes]
        up = _places(y, len(self.y))[self.y.codes]
        rows = np.flatnonzero((panel >= 0) & (across >= 0) & (up >= 0))
        shape = (len(shown), len(y), len(x))
        points = np.ravel_multi_index((panel[rows], up[rows], across[rows]), shape)
        least, _ = range_by(points, self.measure.values[rows], math.prod(shape))
        acceptable = np.zeros(least.size, bool)
        if self._has_level:
            levels, found = np.unique(self.grid.nominal[rows], return_inverse=True)
            low, high = np.reshape([acceptance_band(level) for level in levels], (-1, 2))[found].T
            coverage = self.grid.numbers("coverage")[rows]
            is_inside = (low <= coverage) & (is_worst | (coverage < high))
            passes = np.bincount(points, is_inside, least.size)
            settings = Split([self.grid.methods, *self.grid.axes]).count
            acceptable = passes >= settings // (split.count * len(self.x) * len(self.y))
        return least.reshape(shape), acceptable.reshape(shape)

    def _colours(self, values: Floats) -> dict[str, Any]:
        from matplotlib import colors

        if not self._has_level:
            known = values[np.isfinite(values)] if np.isfinite(values).any() else np.ones(1)
            if self.measure.target is not None:
                return {"cmap": "PuOr", "norm": colors.CenteredNorm(0, np.abs(known).max() or 1)}
            norm = colors.LogNorm if self.measure.is_log else colors.Normalize
            return {"cmap": "viridis", "norm": norm(known.min(), known.max())}
        # With several levels the colours can follow only one band, so they follow the widest.
        level = self.grid.level or float(np.nanmin(self.grid.nominal))
        low, high = (end - (0 if self.grid.level else level) for end in acceptance_band(level))
        step = max(0.001, round((high - low) / 2, 2 if high - low > 0.02 else 3))
        bounds = [-2, *(low - steps * step for steps in _SHORTFALLS), high, high + step / 2, 2]
        shades = [*_TOO_LOW, _ACCEPTABLE, *_TOO_HIGH]
        while bounds[-2] >= 1:
            del bounds[-2], shades[-1]
        return {
            "cmap": colors.ListedColormap(shades),
            "norm": colors.BoundaryNorm(bounds, len(shades)),
        }


def _places(chosen: Codes, count: int) -> Codes:
    """For each of `count` places, its number among the chosen ones, or else -1."""
    places = np.full(count, -1, np.intp)
    places[chosen] = np.arange(len(chosen))
    return places


def _edges(axis: Dimension, chosen: Codes) -> Floats:
    centres = np.log(axis.numbers[chosen]) if axis.is_log else axis.numbers[chosen]
    padded = np.pad(centres, 1, "reflect", reflect_type="odd")
    edges: Floats = (padded[:-1] + padded[1:]) / 2
    return np.exp(edges) if axis.is_log else edges


def _outline(panel: "Axes", x: Floats, y: Floats, inside: Mask) -> None:
    """Follows the cells' own edges. A contour would claim to know what lies between cells."""
    padded = np.pad(inside, 1)
    row, edge = np.nonzero(padded[1:-1, 1:] != padded[1:-1, :-1])
    level, column = np.nonzero(padded[1:, 1:-1] != padded[:-1, 1:-1])
    gaps = np.full(len(row) + len(level), np.nan)
    across = np.column_stack([np.r_[x[edge], x[column]], np.r_[x[edge], x[column + 1]], gaps])
    up = np.column_stack([np.r_[y[row], y[level]], np.r_[y[row + 1], y[level]], gaps])
    is_ragged = len(gaps) > _MOST_VECTOR_EDGES
    panel.plot(
        across.ravel(),
        up.ravel(),
        color=INK,
        linewidth=0.3 if is_ragged else 0.7,
        rasterized=is_ragged,
        scalex=False,
        scaley=False,
    )
