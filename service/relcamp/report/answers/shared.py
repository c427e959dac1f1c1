"""What the plots of several analyses have in common."""

from typing import TYPE_CHECKING, Any

from relcamp.report.canvas import COLOURS, GREY, INK, Canvas, drawable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Style = dict[str, Any]

POINT: Style = {"color": COLOURS[0], "marker": "o", "markersize": 6, "linestyle": "none"}
FAINT: Style = POINT | {"color": GREY, "markersize": 3, "alpha": 0.6, "markeredgewidth": 0}
CHOSEN: Style = POINT | {"color": INK, "marker": "*", "markersize": 13, "mec": "white", "zorder": 5}
ESTIMATE: Style = {"color": INK, "linewidth": 1, "linestyle": (0, (1.2, 1.5))}
# Nearer to 1 than this, the ticks of a probability would be all nines.
NEARLY_CERTAIN = 1e-4


def brief(name: str) -> str:
    return drawable(name, 70)


def no_answer(panel: "Axes", row: int) -> None:
    place = panel.get_yaxis_transform()
    panel.text(0.02, row, "no answer", color=GREY, va="center", fontsize=8, transform=place)


def in_margin(panel: "Axes", row: int, text: str) -> None:
    """On the right, where no mark can cover it."""
    panel.text(1.02, row, text, va="center", fontsize=8, transform=panel.get_yaxis_transform())


def ticks(canvas: Canvas) -> int:
    return 3 if canvas.narrow else 7
