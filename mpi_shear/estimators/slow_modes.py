"""How slow a relaxation the stress's power spectrum demands. Times are in samples.

A low tail hides in the noise of single lags, but it raises the power at the lowest frequencies,
whose distribution is known. That power is fitted by a sum of decaying exponentials, and again
without those beyond some lifetime. The likelihood that is lost is the evidence for a slower one.
"""

from dataclasses import dataclass

import numpy as np

from mpi_shear.arrays import Floats

# Twice the log of the likelihood ratio, which about one sound series in 500 reaches by chance.
CLEAR = 6.5
_FEWEST_BANDS = 6
_EDGE = 0.2  # the width of a band's edge, over its frequency
# No band counts as better than 1%, since the model's grid of lifetimes is not.
_MOST_MODES = 1e4
# A lifetime is tested on frequencies up to this over it. Beyond, the stress may ring as it likes.
_BANDWIDTH = 8.0


@dataclass(frozen=True)
class Evidence:
    lifetimes: Floats
    for_slower: Floats  # that some relaxation is slower than each

    def demanded(self, level: float) -> float:
        """The shortest lifetime beyond which all evidence stays below `level`."""
        above = np.flatnonzero(self.for_slower > level)
        return float(self.lifetimes[above[-1] + 1 if above.size else 0])

    def likeliest(self) -> float:
        """The lifetime of the slowest relaxation that is clearly there."""
        least = self.demanded(CLEAR)
        # Evidence that has stopped falling is for some other, much slower relaxation.
        spent = np.append(self.for_slower[1:] > 0.9 * self.for_slower[:-1], True)
        enough = (self.lifetimes >= least) & (spent | (self.for_slower < 1))
        return min(float(self.lifetimes[enough][0]), 3 * least)


class Bands:
    """Half octaves of the periodogram, pooled over all series."""

    def __init__(
        self, lags: Floats, weights: Floats, samples: int, longest: int, channels: int
    ) -> None:
        """`weights` sum C over the lags, times the share of the samples that have each lag."""
        self._lags, self._weights, self._samples = lags, weights, samples
        edges = 3 * np.pi / longest * 2 ** (np.arange(2 * longest.bit_length()) / 2)
        edges = edges[edges < np.pi / 1.4]
        phase = edges[:, None] * lags
        below = edges[:, None] * np.sinc(phase / np.pi) * np.exp(-((_EDGE * phase) ** 2) / 2)
        below = np.vstack([below, np.pi * (lags == 0)])
        self._tops = np.append(edges, np.pi)
        widths = np.diff(self._tops, prepend=0.0)
        self.kernels = np.diff(below, axis=0, prepend=0.0) * weights / widths[:, None]
        modes = samples * widths / (2 * np.pi)
        modes[0] -= 0.5  # the mean, which was taken out
        self._modes = np.minimum(channels * modes, _MOST_MODES)
        lifetimes = 2 ** (np.arange(-2, 2 * longest.bit_length()) / 2)
        self._lifetimes = lifetimes[lifetimes < longest / 4]

    def evidence(self, power: Floats, error: Floats) -> Evidence:
        """From C @ kernels.T, and its standard error."""
        # Format version 1 left more noise in its long lags than these statistics allow for.
        drowned = np.flatnonzero((self._modes > 30) & (error > power / 2))
        first = drowned[-1] + 1 if drowned.size else 0
        found = np.zeros(len(self._lifetimes))
        if len(power) - first < _FEWEST_BANDS:
            return Evidence(self._lifetimes, found)
        power = np.maximum(power, 1e-3 * error)[first:] / power.max()
        modes, tops, model = self._modes[first:], self._tops[first:], self._model()[first:]
        for index in reversed(range(len(found) - 1)):
            used = slice(
                max(_FEWEST_BANDS, np.searchsorted(tops, _BANDWIDTH / self._lifetimes[index]))
            )
            # What is much quicker than these frequencies looks like the first two columns.
            allowed = np.append([True, True], self._lifetimes * tops[used][-1] > 0.3)
            quick = allowed & (np.arange(len(allowed)) <= index + 2)
            found[index] = _misfit(power[used], modes[used], model[used, quick])
            found[index] -= _misfit(power[used], modes[used], model[used, allowed])
            if found[index] > CLEAR:
                break
        return Evidence(self._lifetimes, found)

    def _model(self) -> Floats:
        """The power, as (band, term), of white noise, its differences and each exponential."""
        white = 1.0 * (self._lags == 0)
        decays = np.exp(-self._lags / self._lifetimes[:, None])
        terms = np.vstack([white, white - (self._lags == 1) / 2, decays])
        terms -= 2 * (terms @ self._weights)[:, None] / self._samples  # the variance of the mean
        return np.maximum(self.kernels @ terms.T, 0.0)


def _misfit(power: Floats, modes: Floats, model: Floats) -> float:
    """Twice Whittle's negative log likelihood, for the best positive sum of the model's terms."""
    from scipy.optimize import nnls

    expected = np.convolve(np.pad(power, 1, "edge"), np.ones(3) / 3, "valid")
    for _ in range(4):
        weight = np.sqrt(modes) / expected
        scaled = model * weight[:, None]
        scaled /= np.linalg.norm(scaled, axis=0)
        fitted = scaled @ nnls(scaled, power * weight, maxiter=10_000)[0] / weight
        expected = np.sqrt(expected * fitted)
    return float(2 * modes @ (power / fitted + np.log(fitted)))
