"""Ticks for logarithmic axes, at round numbers that are written out plainly."""

import math
from collections.abc import Sequence

from matplotlib.ticker import Locator, MaxNLocator

_MULTIPLES = ((1, 2, 5), (1, 3), (1,))


class RoundLogLocator(Locator):
    def __init__(self, most: int) -> None:
        self._most = most

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*sorted(self.axis.get_view_interval()))

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        vmin = max(vmin, 1e-300)
        if vmax < 6 * vmin:
            return MaxNLocator(self._most - 1, steps=[1, 2, 5, 10]).tick_values(vmin, vmax)
        powers = range(math.floor(math.log10(vmin)), math.floor(math.log10(vmax)) + 1)
        for multiples in _MULTIPLES:
            ticks = [m * 10.0**p for p in powers for m in multiples if vmin <= m * 10.0**p <= vmax]
            if len(ticks) <= self._most:
                return ticks
        return ticks[:: math.ceil(len(ticks) / self._most)]


def plain_number(value: float, _position: int | None = None) -> str:
    return (
        f"{value:.6g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e").replace("-", "−")
    )
