"""The integral of C_tau_tau, with an error that holds, and what its data lack.

Times are in samples. The integral takes C whole up to a reach, and fades it out by twice that.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.estimators.equilibrium import Estimator
from mpi_shear.estimators.slow_modes import CLEAR, Bands
from mpi_shear.kernels import columns
from mpi_shear.statistics.grids import lags_up_to
from mpi_shear.statistics.jackknife import Estimates, Sums, Units, jackknife

# `python -m benchmarks.viscosity_coverage` measures what these limits achieve.
# The data must span this many correlation times, or a tail could hold most of the integral unseen,
_FEWEST_CORRELATION_TIMES = 1500
# and this many lifetimes of the slowest relaxation that they demand.
FEWEST_LIFETIMES = 700
# The reach is this many such lifetimes, or more for the sake of tails that are not seen.
_LIFETIMES_REACHED = 3
_HINT = 1.5  # evidence that is worth a wider error, though not a warning
# The most of the integral that may rest on what happens between two samples.
_MOST_UNRESOLVED = 0.45
_PER_OCTAVE = 4  # reaches


@dataclass(frozen=True)
class Integral:
    value: float
    error: float
    reach: float
    upper_bound: float  # however C falls between the samples
    spacing_error: float  # the part of the error that denser samples would remove
    correlation_time: float
    slowest: float = 0.0  # the lifetime of the slowest relaxation that was seen
    # The factors by which the data fall short, or 0.
    denser: float = 0.0
    longer: float = 0.0  # all series together
    each_longer: float = 0.0


def green_kubo(
    estimator: Estimator, units: Units, lengths: list[int], memory: float | None
) -> Integral | None:
    """`memory` is when correlations have died, if a theory tells. None if nothing fluctuates."""
    ladder = _Ladder(estimator, units, lengths)
    if not ladder.is_defined:
        return None
    if memory is not None:
        found = ladder.integral(ladder.rung(memory / 1.5))
        return replace(found, each_longer=ladder.shortfall(memory / 1.5))

    evidence = ladder.bands.evidence(ladder.found["power"], ladder.found["power_err"])
    slowest, data = evidence.likeliest(), ladder.data
    time = ladder.correlation_time(max(_LIFETIMES_REACHED * slowest, data / 250))
    needed = _LIFETIMES_REACHED * max(slowest, time)
    rung = ladder.rung(max(needed, min(15 * time, data / 250)))
    while ladder.still_changes(rung):
        rung += _PER_OCTAVE
        needed = 2 * ladder.reaches[rung - _PER_OCTAVE]
    # A series that happens to lack slow swings shows too short a lifetime, and with it too low a
    # value and error. So the error is that of a longer reach. A value from there would be too high.
    further = 2 * needed if data < 1e4 * slowest else needed
    # Data that barely suffice can hide a tail altogether. Long ones would show more than a hint.
    further = max(further, min(data / 150, 1.5e5 * time**2 / data))
    if evidence.demanded(_HINT) > 2 * time:
        further = max(further, min(data / 50, 3e5 * time**2 / data))
    found, far = ladder.integral(rung), ladder.integral(max(rung, ladder.rung(further)))
    least = max(_FEWEST_CORRELATION_TIMES * time, FEWEST_LIFETIMES * evidence.demanded(CLEAR))
    # Enough that the longer run should pass, although it will measure these times anew.
    advised = 1.5 * max(least, FEWEST_LIFETIMES * slowest)
    return replace(
        found,
        error=math.hypot(far.error, far.value - found.value),
        correlation_time=time,
        slowest=max(slowest, time),
        longer=advised / data if data < least else 0.0,
        each_longer=ladder.shortfall(needed),
    )


class _Ladder:
    """The integral for every reach that the lags allow."""

    def __init__(self, estimator: Estimator, units: Units, lengths: list[int]) -> None:
        sizes, counts = np.unique(lengths, return_counts=True)
        samples, channels, last = int(sizes @ counts), estimator.point.channels, estimator.lags[-1]
        self.data = samples * channels
        # The lowest frequencies need lags beyond those that are reported.
        lags = lags_up_to(max(last, int(0.9 * (sizes[-1] - 1))))
        self._weights = _lag_weights(lags)
        paired = np.maximum(sizes - lags[:, None], 0) @ counts / samples
        self.bands = Bands(1.0 * lags, self._weights * paired, samples, int(sizes[-1]), channels)
        self.reaches = 2 ** (np.arange(int(_PER_OCTAVE * np.log2(last / 2)) + 1) / _PER_OCTAVE)
        self._windows = _window(lags / self.reaches[:, None])
        self._variance = 4 * self._windows**2 @ (self._weights / paired) / self.data
        kernels = self._windows * self._weights
        # The power at the highest frequency: all that a C which is gone by the first lag leaves.
        highest = (-1.0) ** lags * self._weights * _window(lags / min(32, last / 2))
        # White noise is in C(0) alone, and the trapezoid rule gives its part exactly.
        self._is_white = bool(estimator.point.white_noise)
        highest *= not self._is_white
        # Without the replicas' own means, C is about the common one, for runs as for series.
        units = replace(units, sums={k: v for k, v in units.sums.items() if k != "between"})
        estimator = replace(estimator, lags=lags)

        def integrals(sums: Sums) -> Estimates:
            C = np.nan_to_num(estimator.fluctuations(sums)["C_tau_tau"], posinf=0, neginf=0)
            # Taking out the mean lowers C at every lag, by twice the integral over the samples.
            kept = 1 - 2 * kernels.sum(axis=1) / sums["averages"][:, :1, columns.COUNT]
            area = C @ kernels.T / kept
            return {
                "C": C,
                "area": area,
                "change": area[:, _PER_OCTAVE:] - area[:, :-_PER_OCTAVE],
                "unresolved": C @ highest,
                "power": C @ self.bands.kernels.T,
            }

        self.found = jackknife(units, integrals)

    @property
    def is_defined(self) -> bool:
        return "area" in self.found and self.found["C"][0] > 0

    def rung(self, reach: float) -> int:
        return int(abs(np.log(self.reaches / reach)).argmin())

    def shortfall(self, reach: float) -> float:
        """By which factor each series must be longer for this reach, or 0."""
        return 1.5 * reach / self.reaches[-1] if reach > 1.1 * self.reaches[-1] else 0.0

    def still_changes(self, rung: int) -> bool:
        """As the reach doubles. A slow oscillation does that, which no exponential stands for."""
        change, error = self.found["change"], self.found["change_err"]
        return rung < len(change) and abs(change[rung]) > 4 * error[rung]

    def correlation_time(self, reach: float) -> float:
        """The lifetime of the exponential with the same sum of C^2, which ringing cannot cancel."""
        C = self.found["C"]
        if self._is_white:
            C = np.r_[C[1], C[1:]]
        squares = 2 * (C / C[0]) ** 2 @ (self._weights * self._windows[self.rung(reach)])
        return 1 / math.atanh(1 / max(squares, 1.02))

    def integral(self, rung: int) -> Integral:
        area, unresolved = float(self.found["area"][rung]), max(float(self.found["unresolved"]), 0)
        # The jackknife is rough, and too small where the series happens to lack slow swings. The
        # error of a Gaussian process is not, once it allows for a value that came out low.
        relative = math.sqrt(self._variance[rung])
        noise = max(float(self.found["area_err"][rung]), abs(area) * relative * (1 + relative))
        # The sum over samples is too high by none of `unresolved` if C is smooth, by a third if
        # it is exponential, and by all of it if part of C is gone before the first lag.
        spacing_error, (variance, first) = unresolved / 3, self.found["C"][:2]
        sparse = unresolved > max(_MOST_UNRESOLVED * (abs(area) + noise), 0.05 * variance)
        lifetimes_apart = -math.log(np.clip(first / variance, 0.02, 1 / math.e))
        return Integral(
            value=area - spacing_error,
            error=math.hypot(noise, spacing_error),
            reach=float(self.reaches[rung]),
            upper_bound=abs(area) + 3 * noise,
            spacing_error=spacing_error,
            correlation_time=self.correlation_time(self.reaches[rung]),
            denser=3 * lifetimes_apart if sparse else 0.0,
        )


def _window(x: Floats) -> Floats:
    """1 up to x = 1, and 0 from x = 2."""
    return np.sin(np.pi / 2 * np.clip(2 - x, 0, 1)) ** 2


def _lag_weights(lags: Integers) -> Floats:
    """The trapezoid rule over every sample, from lags that are means under triangles.

    The triangles add up to 1 if the last before their width doubles counts half. The rule for
    uneven gaps would instead let ringing through at each such place.
    """
    gaps = np.diff(lags, append=2 * lags[-1] - lags[-2])
    return np.where((lags == 0) | (np.diff(gaps, append=gaps[-1]) > 0), gaps / 2, gaps)
