"""A figure against a numeric axis: a line for each method, and a panel for each other setting."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from relcamp.report.canvas import COLOURS, INK, NOMINAL, Canvas, Plot, look, sample, say, scale
from relcamp.report.grid import (
    Codes,
    Dimension,
    Floats,
    Grid,
    Measure,
    Split,
    capital,
    fit,
    mean_by,
    names,
    range_by,
)

Z_95 = 1.96
EXACT: dict[str, Any] = {
    "marker": "x",
    "linestyle": "none",
    "markersize": 6.5,
    "markeredgewidth": 0.8,
}

_MOST_PANELS = 12
_MOST_POINTS = 12_000
_MOST_MARKERS = 25
_MOST_BARS = 40


@dataclass(frozen=True, kw_only=True)
class Sweep:
    grid: Grid
    x: Dimension
    lines: Split
    panels: Split
    # Dimensions for which there is no room, so that a line is the mean over them.
    pooled: list[Dimension]

    @classmethod
    def along(cls, grid: Grid, x: Dimension) -> "Sweep":
        others, methods = [axis for axis in grid.axes if axis is not x], grid.methods
        if 1 < len(methods) <= len(COLOURS):
            lines, (panels, pooled) = [methods], fit(others, _MOST_PANELS)
        else:
            lines = sorted((axis for axis in others if len(axis) <= len(COLOURS)), key=len)[:1]
            others = [axis for axis in others if axis not in lines]
            panels, pooled = ([methods], others) if len(methods) > 1 else fit(others, _MOST_PANELS)
        return cls(grid=grid, x=x, lines=Split(lines), panels=Split(panels), pooled=pooled)

    @property
    def points(self) -> int:
        """How many a line has. Past that, neighbours on the axis are taken together."""
        room = max(100, min(2000, _MOST_POINTS // (self.lines.count * self.panels.count)))
        return min(len(self.x.numbers), room)

    @property
    def is_averaged(self) -> bool:
        return bool(self.pooled) or self.points < len(self.x.numbers)

    @property
    def has_bars(self) -> bool:
        """Ranges are wide, so their bands would hide one another."""
        return self.is_averaged and self.points * self.lines.count <= _MOST_BARS

    def plot(self, measure: Measure) -> Plot:
        return Plot(
            key=f"{measure.slug}-sweep",
            title=f"{capital(measure.name)} against {self.x.name}",
            caption=self._caption(measure),
            _draw=lambda canvas: self._draw(canvas, measure),
        )

    def _caption(self, measure: Measure) -> str:
        over = [f"all values of {names(self.pooled)}"] if self.pooled else []
        if self.points < len(self.x.numbers):
            over.append(f"each of {self.points:,} runs of neighbouring values of {self.x.name}")
        if over:
            marks = "bars" if self.has_bars else "bands"
            text = f"Lines are means over {' and '.join(over)}; {marks} span the least to the most."
        elif measure.is_simulated:
            text = "Bands are 95% Monte Carlo intervals for each point."
        else:
            text = "The values are exact, with no Monte Carlo error."
        if measure.has_exact_beside:
            text += " Crosses are exact values."
        if measure.key == "coverage" and measure.target is not None:
            text += " The grey dashed line is the nominal level."
        return text

    def _draw(self, canvas: Canvas, measure: Measure) -> None:
        columns = self.panels.columns(canvas.narrow)
        least = 2.2 if self.panels.count <= columns else 1.5
        height = min(3.4, max(least, 0.62 * canvas.width / columns))
        panels = canvas.panels(self.panels.titles(), columns=columns, height=height)
        run = np.arange(len(self.x.numbers)) * self.points // len(self.x.numbers)
        x = mean_by(run, self.x.numbers, self.points)
        middle, low, high, exact = self._curves(measure, run)
        room = round(1.4 * canvas.width / columns) + 1
        scale(
            panels[0],
            "x",
            log=self.x.is_log,
            whole=bool((x == x.round()).all()),
            ticks=min(8, room),
        )
        scale(panels[0], "y", log=measure.is_log, ticks=round(3 * height) + 1)
        if self.points <= room and _has_even_gaps(np.log(x) if self.x.is_log else x):
            panels[0].set_xticks(x)
        if measure.is_log:
            low = np.fmax(low, np.nanmin(measure.values) / 2)
        styles = [look(number) for number in range(self.lines.count)]
        if self.points > _MOST_MARKERS:
            styles = [style | {"markevery": 0.12, "linewidth": 1.1} for style in styles]
        crosses = slice(None, None, 1 + self.points // (2 * _MOST_MARKERS))
        for number, panel in enumerate(panels):
            panel.grid(axis="y")
            if measure.target is not None:
                panel.axhline(measure.target, **NOMINAL)
            if np.isnan(middle[number]).all():
                say(panel, "no results")
            for line, style in enumerate(styles):
                at, colour = (number, line), style["color"]
                if np.isnan(middle[at]).all():
                    continue
                own = self._dodged(x, line) if self.has_bars else x
                if self.has_bars:
                    panel.vlines(own, low[at], high[at], colour, linewidth=1, alpha=0.6)
                else:
                    panel.fill_between(x, low[at], high[at], color=colour, alpha=0.13, linewidth=0)
                    if (alone := _without_neighbours(middle[at])).any():
                        panel.vlines(
                            x[alone], low[at][alone], high[at][alone], colour, lw=4, alpha=0.2
                        )
                panel.plot(own, middle[at], **style, markersize=3.5)
                if measure.has_exact_beside:
                    panel.plot(own[crosses], exact[at][crosses], color=colour, zorder=3, **EXACT)
        panels[0].update_datalim([(x[0], 1), (x[-1], 1)], updatey=False)
        panels[0].autoscale_view()
        entries = [
            (
                sample(**style),
                title + ("" if np.isfinite(middle[:, line]).any() else " (no results)"),
            )
            for line, (style, title) in enumerate(zip(styles, self.lines.titles(), strict=True))
            if title
        ]
        if measure.has_exact_beside:
            entries.append((sample(color=INK, **EXACT), "exact"))
        if measure.key == "coverage" and measure.target is not None:
            entries.append((sample(**NOMINAL), "nominal level"))
        canvas.legend(entries)
        canvas.label(panels, self.x.name, capital(measure.name), self.grid.stamp)

    def _dodged(self, x: Floats, line: int) -> Floats:
        """Moved a little to one side, by the line's number."""
        shift = 0.014 * (line - (self.lines.count - 1) / 2)
        moved: Floats = x * (x[-1] / x[0]) ** shift if self.x.is_log else x + shift * np.ptp(x)
        return moved

    def _curves(self, measure: Measure, run: Codes) -> list[Floats]:
        """The line, the band's two edges and the exact values, each by panel, line and point."""
        split = Split([*self.panels.dimensions, *self.lines.dimensions])
        groups = split.codes(self.grid.rows) * self.points + run[self.x.codes]
        count = split.count * self.points
        middle, exact = (mean_by(groups, v, count) for v in (measure.values, measure.exact))
        if self.is_averaged:
            low, high = range_by(groups, measure.values, count)
        else:
            error = Z_95 * mean_by(groups, measure.mcse, count)
            low, high = middle - error, middle + error
        shape = (self.panels.count, self.lines.count, self.points)
        return [curve.reshape(shape) for curve in (middle, low, high, exact)]


def _has_even_gaps(places: Floats) -> bool:
    return bool(np.diff(places).min() > 0.6 * np.diff(places).mean())


def _without_neighbours(values: Floats) -> Any:
    """The points, as in a partial campaign, that have no stretch of band on either side."""
    missing = np.pad(np.isnan(values), 1, constant_values=True)
    return missing[:-2] & ~missing[1:-1] & missing[2:]
