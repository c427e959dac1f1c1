"""Each method's coverage on the user's own system, beside what that coverage costs."""

import math

import pandas as pd

from relcamp.report.answers.shared import POINT, WEAK_POINT, brief, no_answer, percent
from relcamp.report.canvas import NOMINAL, Canvas, Plot, sample, scale
from relcamp.report.dots import row_panels
from relcamp.report.sweeps import Z_95

_FIGURES = {"coverage": "Coverage", "length": "Mean length", "mean_lower": "Mean lower bound"}


def audit_plot(table: pd.DataFrame, system: str, level: float, recommended: str | None) -> Plot:
    """`table` has a row for each method, with `keeps_level` and the figures of a campaign."""
    title = f"Audit of {brief(system)}" + (f": use {recommended}" if recommended else "")
    figures = [name for name in _FIGURES if name in table and table[name].notna().any()]
    labels = list(table.method)
    is_simulated = bool(table.replications.notna().any())
    caption = "Bars are 95% Monte Carlo intervals." if is_simulated else "The values are exact."

    def draw(canvas: Canvas) -> None:
        count = max(1, len(figures))
        panels = row_panels(canvas, [""] * count, labels, 0.3, count, sharex=False)
        panels[0].axvline(level, **NOMINAL)
        for panel, figure in zip(panels, figures, strict=False):
            values, errors = (table[name].astype(float) for name in (figure, f"{figure}_mcse"))
            for row, (value, error, keeps) in enumerate(
                zip(values, Z_95 * errors, table.keeps_level, strict=True)
            ):
                style = POINT if keeps else WEAK_POINT
                if math.isnan(value):
                    no_answer(panel, row)
                    continue
                panel.plot([value - error, value + error], [row, row], color=style["color"])
                panel.plot(value, row, **style)
            panel.grid(axis="x")
            panel.margins(x=0.1)
            panel.set_xlabel(_FIGURES[figure])
            scale(panel, "x", ticks=4 if canvas.narrow else 6)
        canvas.grow(0.45 * (count - 1) * canvas.narrow)
        canvas.heading(title)
        entries = [
            (sample(**POINT), "keeps its level"),
            (sample(**WEAK_POINT), "falls short"),
            (sample(**NOMINAL), f"nominal {percent(level)}"),
        ]
        if is_simulated:
            entries.append((sample(color=POINT["color"]), "95% Monte Carlo interval"))
        canvas.legend(entries, below=True)

    return Plot(key="audit", title=title, caption=caption, _draw=draw)
