"""Curves on log-log axes, where values and bands can reach zero or fall below it."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.markers import CARETDOWNBASE

from mpi_shear.arrays import Floats
from mpi_shear.report import marks
from mpi_shear.report.marks import Look
from mpi_shear.report.resolution import RESOLVED, has_signal, smoothed

NEGATIVE, LIMIT = "size, if negative", "upper limit"
_MARGIN = 3.0  # a factor beyond the signal, at most
_DEEPEST = 1e-7  # of the largest value. An exact curve decays without end.


@dataclass
class LogLog:
    """Draws on `axes`, and then fits them to the signal alone."""

    axes: Axes
    _signal: list[Floats] = field(default_factory=list)  # rows of x and size
    _limits: list[Floats] = field(default_factory=list)  # likewise, where there is none

    def curve(
        self, x: Floats, y: Floats, error: Floats, look: Look, label: str, *, exact: bool = False
    ) -> None:
        x, y, error = (values[x > 0] for values in (x, y, error))
        signal = has_signal(x, y, error)
        negative = signal & (y < -RESOLVED * error)
        drawn = np.where(signal & ~negative, y, np.nan)
        marks.curve(self.axes, x, drawn, error, look, label, exact=exact)
        self._note(x[signal], np.maximum(smoothed(x, abs(y)), y)[signal])
        self._negative(x[negative], y[negative], look)
        if not (exact or signal.all()):
            # Smoothed, lest the limit look like a curve with features of its own.
            limit = smoothed(x, np.maximum(y, 0) + RESOLVED * error)
            style = {"linestyle": ":", "linewidth": 0.9}
            self._limit(x, np.where(signal, np.nan, limit), look, style)

    def dots(self, x: Floats, y: Floats, error: Floats, look: Look, label: str) -> None:
        """Independent measurements, each judged alone."""
        signal = abs(y) > RESOLVED * error
        shown = signal & (y > 0)
        marks.dots(self.axes, x[shown], y[shown], error[shown], look, label)
        self._note(x[signal], abs(y[signal]))
        self._negative(x[signal & ~shown], y[signal & ~shown], look)
        if not signal.all():
            limit = (np.maximum(y, 0) + RESOLVED * error)[~signal]
            self._limit(x[~signal], limit, look, {"linestyle": "none", "marker": CARETDOWNBASE})
            self._note(x[~signal], limit)  # a frequency that was asked for stays in view

    def include(self, height: float) -> None:
        """Keeps a level in view."""
        if self._signal:
            self._note(self._signal[0][:1, 0], np.array([height]))

    def fit(self) -> None:
        if not self._signal and not self._limits:
            return
        x, size = np.concatenate(self._signal or self._limits).T
        margin = np.clip((size.max() / size.min()) ** 0.25, 1.1, _MARGIN)
        lowest = max(size.min() / margin, _DEEPEST * size.max())
        self.axes.set_ylim(lowest, min(margin, 2) * size.max())
        x = x[size >= _DEEPEST * size.max()]
        measured = np.concatenate(self._signal + self._limits)[:, 0]
        self.axes.set_xlim(
            max(measured.min(), x.min() / _MARGIN) / 1.2,
            min(measured.max(), x.max() * _MARGIN) * 1.2,
        )

    def _note(self, x: Floats, size: Floats, *, limit: bool = False) -> None:
        if (shown := size > 0).any():
            (self._limits if limit else self._signal).append(np.column_stack([x, size])[shown])

    def _negative(self, x: Floats, y: Floats, look: Look) -> None:
        if x.size:
            self._keyed(x, -y, look, NEGATIVE, {"linestyle": "none", "marker": "_", "ms": 4})

    def _limit(self, x: Floats, limit: Floats, look: Look, style: dict[str, Any]) -> None:
        self._keyed(x, limit, look, LIMIT, style)
        self._note(x, limit, limit=True)

    def _keyed(self, x: Floats, y: Floats, look: Look, key: str, style: dict[str, Any]) -> None:
        self.axes.plot(x, y, color=look.colour, gid=key, **style)
        self.axes.plot([], [], color="0.4", label=marks.once(self.axes, key), **style)
