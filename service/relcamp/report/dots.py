"""Dot plots, for grids whose axes are lists of configurations."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from relcamp.report.canvas import (
    COLOURS,
    INK,
    NOMINAL,
    PALE,
    Canvas,
    Plot,
    dot,
    drawable,
    sample,
    say,
    scale,
    text_inches,
)
from relcamp.report.grid import Codes, Dimension, Grid, Measure, Split, capital, evenly, fit, names
from relcamp.report.sweeps import EXACT, Z_95

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_ROWS = 60
_MOST_PANELS = 6
_MOST_DOTS = 4000
_MOST_DOTS_WITH_BARS = 400
_MEDIAN: dict[str, Any] = {
    "color": INK,
    "marker": "|",
    "markersize": 15,
    "markeredgewidth": 1.8,
    "linestyle": "none",
}


def by_method(grid: Grid, measure: Measure) -> Plot:
    """A row for each method, with a dot for each cell."""
    methods, (split, pooled) = grid.methods, _panels(grid)

    def draw(canvas: Canvas) -> None:
        labels = [methods.label(number) for number in range(len(methods))]
        panels = row_panels(canvas, split.titles(), labels, 0.3, split.columns(canvas.narrow))
        _value_axis(canvas, panels, measure)
        groups = _groups(grid, split, measure.values)
        jitter = np.random.default_rng(0)
        for panel, own in zip(panels, groups, strict=True):
            for method, rows in enumerate(own):
                if rows.size:
                    shown = _some(rows, measure, _MOST_DOTS // (split.count * len(methods)))
                    heights = method + jitter.uniform(-0.27, 0.27, shown.size)
                    panel.plot(measure.values[shown], heights, **_faint(method))
                    panel.plot(np.median(measure.values[rows]), method, **_MEDIAN)
            if not any(rows.size for rows in own):
                say(panel, "no results")
        canvas.legend([(sample(**_MEDIAN | {"markersize": 9}), "median"), *_nominal(measure)])
        canvas.label(panels, capital(measure.name), stamp=grid.stamp)

    return Plot(
        key=f"{measure.slug}-by-method",
        title=f"{capital(measure.name)} by method",
        caption=f"A dot for each {f'value of {names(pooled)}' if pooled else 'cell'}, and a bar at "
        "their median." + _typical_error(measure) + _thinning(grid, split),
        _draw=draw,
    )


def by_cell(grid: Grid, measure: Measure) -> Plot | None:
    """A row for each configuration, with a marker for each method. None if they do not fit."""
    methods = grid.methods
    longest = max(grid.axes, key=len, default=methods)
    rows, marks = (longest, methods) if len(methods) <= len(COLOURS) else (methods, longest)
    series = Split([marks] if marks is not rows and 1 < len(marks) <= len(COLOURS) else [])
    split = Split(axis for axis in grid.axes if axis is not rows and axis not in series.dimensions)
    if len(rows) > MOST_ROWS or split.count > _MOST_PANELS:
        return None
    has_bars = measure.is_simulated and grid.rows <= _MOST_DOTS_WITH_BARS

    def draw(canvas: Canvas) -> None:
        labels = [rows.label(number) for number in range(len(rows))]
        pitch = max(0.24, 0.075 * series.count) if has_bars or len(rows) < 20 else 0.135
        panels = row_panels(canvas, split.titles(), labels, pitch, split.columns(canvas.narrow))
        _value_axis(canvas, panels, measure)
        in_panel, in_series = split.codes(grid.rows), series.codes(grid.rows)
        dodge = (in_series - (series.count - 1) / 2) * (0.75 / series.count if pitch > 0.2 else 0)
        heights = rows.codes + dodge
        for number, panel in enumerate(panels):
            here = (in_panel == number) & ~np.isnan(measure.values)
            for mark in range(series.count):
                own = here & (in_series == mark)
                values, style = measure.values[own], dot(mark)
                if has_bars:
                    error = Z_95 * measure.mcse[own]
                    panel.hlines(heights[own], values - error, values + error, style["color"], lw=1)
                panel.plot(values, heights[own], **style, markeredgewidth=0, markersize=4.5)
                if measure.has_exact_beside:
                    panel.plot(measure.exact[own], heights[own], color=style["color"], **EXACT)
            if not here.any():
                say(panel, "no results")
        drawn = set(in_series[~np.isnan(measure.values)].tolist())
        entries = [
            (sample(**dot(mark)), title if mark in drawn else f"{title} (no results)")
            for mark, title in enumerate(series.titles())
            if title
        ]
        exact = [(sample(color=INK, **EXACT), "exact")] if measure.has_exact_beside else []
        canvas.legend([*entries, *exact, *_nominal(measure)])
        canvas.label(panels, capital(measure.name), "" if rows.is_method else rows.name, grid.stamp)

    if has_bars:
        caption = "Bars are 95% Monte Carlo intervals for each point."
    else:
        caption = f"A row for each {rows.name}." + _typical_error(measure)
    return Plot(
        key=f"{measure.slug}-by-cell",
        title=f"{capital(measure.name)} by {rows.name}",
        caption=caption + (" Crosses are exact values." if measure.has_exact_beside else ""),
        _draw=draw,
    )


def trade_off(grid: Grid, coverage: Measure, cost: Measure) -> Plot:
    """Coverage against what it costs, which is the length of an interval."""
    methods, (split, _) = grid.methods, _panels(grid)

    def draw(canvas: Canvas) -> None:
        columns = split.columns(canvas.narrow)
        height = min(3.6, max(1.6, 0.7 * canvas.width / columns))
        panels = canvas.panels(split.titles(), columns=columns, height=height)
        scale(panels[0], "x", log=cost.is_log, ticks=min(7, round(canvas.width / columns) + 1))
        scale(panels[0], "y")
        groups = _groups(grid, split, coverage.values + cost.values)
        for panel, own in zip(panels, groups, strict=True):
            panel.grid()
            if coverage.target is not None:
                panel.axhline(coverage.target, **NOMINAL)
            for method, rows in enumerate(own):
                shown = _some(rows, coverage, _MOST_DOTS // (split.count * len(methods)))
                style = _faint(method) if grid.rows > MOST_ROWS else dot(method) | {"markersize": 6}
                panel.plot(cost.values[shown], coverage.values[shown], **style)
            if not any(rows.size for rows in own):
                say(panel, "no results")
        entries = [(sample(**dot(n)), methods.label(n)) for n in range(len(methods))]
        canvas.legend([*entries, *_nominal(coverage)])
        canvas.label(panels, capital(cost.name), capital(coverage.name), grid.stamp)

    return Plot(
        key=f"coverage-against-{cost.slug}",
        title=f"Coverage against {cost.name}",
        caption="A marker for each cell and method. A good method lies on or above the nominal "
        "level, and to the left of the others in its cell." + _thinning(grid, split),
        _draw=draw,
    )


def row_panels(
    canvas: Canvas,
    titles: Sequence[str],
    labels: Sequence[str],
    pitch: float,
    columns: int = 1,
    *,
    sharex: bool = True,
) -> list["Axes"]:
    """Panels with a named row every `pitch` inches, the first at the top."""
    labels = [drawable(label, 26 if canvas.narrow else 36) for label in labels]
    margin = 0.4 + max(text_inches(label, 8) for label in labels)
    if canvas.narrow:
        columns = 1 if margin > 0.8 else min(3, len(titles))
    height = max(0.9, pitch * len(labels) + 0.15)
    panels = canvas.panels(
        titles, columns=columns, height=height, sharex=sharex, sharey=False, margin=margin
    )
    for number, panel in enumerate(panels):
        # Ticks are slow to draw, so only the panels on the left have them.
        is_left = number % columns == 0
        panel.set_yticks(range(len(labels) * is_left), labels * is_left)
        panel.set_ylim(len(labels) - 0.5, -0.5)
        panel.tick_params(axis="y", length=0)
        panel.spines["left"].set_visible(False)
        stripes = [(row - 0.5, 1) for row in range(0, len(labels), 2)]
        _shade(panel, stripes)
    return panels


def _shade(panel: "Axes", stripes: list[tuple[float, int]]) -> None:
    from matplotlib.collections import PolyCollection

    corners = [[(0, y), (1, y), (1, y + tall), (0, y + tall)] for y, tall in stripes]
    bands = PolyCollection(corners, facecolors=PALE, alpha=0.45, linewidths=0, zorder=0)
    bands.set_transform(panel.get_yaxis_transform())
    panel.add_collection(bands, autolim=False)


def _panels(grid: Grid) -> tuple[Split, list[Dimension]]:
    """Short axes get panels. The longest never does, so that every panel has many dots."""
    longest = max(grid.axes, key=len, default=None)
    kept, _ = fit([axis for axis in grid.axes if axis is not longest], _MOST_PANELS)
    return Split(kept), [axis for axis in grid.axes if axis not in kept]


def _value_axis(canvas: Canvas, panels: Sequence["Axes"], measure: Measure) -> None:
    spec = panels[0].get_gridspec()
    margin = 0.5 + max(text_inches(label.get_text(), 8) for label in panels[0].get_yticklabels())
    inches = (canvas.width - margin) / (spec.ncols if spec else 1)
    ticks = min(8, max(2, int(2.1 * inches)))
    scale(panels[0], "x", log=measure.is_log, ticks=ticks)
    for panel in panels:
        panel.grid(axis="x")
        if measure.target is not None:
            panel.axvline(measure.target, **NOMINAL)


def _groups(grid: Grid, split: Split, values: Any) -> list[list[Codes]]:
    """The rows that have a value, by panel and method."""
    groups = Split([*split.dimensions, grid.methods]).codes(grid.rows).astype(np.int16)
    groups[np.isnan(values)] = -1
    count = len(grid.methods)
    return [
        [np.flatnonzero(groups == panel * count + method) for method in range(count)]
        for panel in range(split.count)
    ]


def _some(rows: Codes, measure: Measure, most: int) -> Codes:
    """Rows at even ranks of the measure, which keeps its spread and both its extremes."""
    if rows.size <= most:
        return rows
    return rows[np.argsort(measure.values[rows])[evenly(rows.size, most)]]


def _thinning(grid: Grid, split: Split) -> str:
    most = _MOST_DOTS // (split.count * len(grid.methods))
    if Split(grid.axes).count // split.count <= most:
        return ""
    return (
        f" Only {most:,} cells are drawn for each method in a panel, at even ranks from the least "
        "value to the most."
    )


def _typical_error(measure: Measure) -> str:
    errors = measure.mcse[np.isfinite(measure.mcse)]
    if not measure.is_simulated or not errors.size:
        return ""
    typical = np.median(errors[evenly(errors.size, 10_000)])
    return f" The median Monte Carlo standard error is {typical:.2g}."


def _nominal(measure: Measure) -> list[tuple[Any, str]]:
    is_drawn = measure.key == "coverage" and measure.target is not None
    return [(sample(**NOMINAL), "nominal level")] if is_drawn else []


def _faint(number: int) -> dict[str, Any]:
    return dot(number) | {"markersize": 3.5, "alpha": 0.6, "markeredgewidth": 0}
