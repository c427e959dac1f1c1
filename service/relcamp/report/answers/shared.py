"""What the plots of several analyses have in common."""

from typing import TYPE_CHECKING, Any

from relcamp.report.canvas import COLOURS, GREY, INK, Canvas, drawable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

POINT: dict[str, Any] = {"color": COLOURS[0], "marker": "o", "markersize": 6, "linestyle": "none"}
WEAK_POINT = POINT | {"color": COLOURS[1], "marker": "s", "markerfacecolor": "white"}
ESTIMATE: dict[str, Any] = {"color": INK, "linewidth": 1, "linestyle": (0, (1.2, 1.5))}
# Nearer to 1 than this, the ticks of a probability would be all nines.
NEARLY_CERTAIN = 1e-4


def percent(level: float) -> str:
    return f"{100 * level:.10g}%"


def brief(system: str) -> str:
    return drawable(system, 70)


def no_answer(panel: "Axes", row: int) -> None:
    place = panel.get_yaxis_transform()
    panel.text(0.02, row, "no answer", color=GREY, va="center", fontsize=8, transform=place)


def row_values(panel: "Axes", texts: list[str]) -> None:
    """Writes each row's number in the margin on the right, where no mark can cover it."""
    for row, text in enumerate(texts):
        panel.text(1.02, row, text, va="center", fontsize=8, transform=panel.get_yaxis_transform())


def ticks(canvas: Canvas) -> int:
    return 3 if canvas.narrow else 7
