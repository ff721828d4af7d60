"""Whether the replicas sample one state, and the same one at all times."""

import numpy as np

from mpi_shear.kernels import columns
from mpi_shear.statistics.history import History
from mpi_shear.statistics.pool import BLOCK_UNITS, Pool
from mpi_shear.study import StatePoint

# The chance that one test cries wolf on a sound run.
_FALSE_ALARM = 1e-4
# A stress that lasts for a span or two makes whole replicas scatter this much more, in variance.
_SLOW = 3.0
# Beyond the first `block_correlation`, time blocks are not independent. Beyond the second, even
# blocks four times as long may not be.
CORRELATED, WANDERING = 0.5, 0.7


def parted_share(stresses: History, point: StatePoint, nodes: int) -> float:
    """What replicas that keep different mean stresses take off G_eq, or 0 if they do not.

    The stress of a liquid or a sound solid forgets itself within a span of time or a few. The means
    of whole replicas then scatter as the steps between their spans foretell. In a glass, each
    replica hops to another basin and stays, and they scatter far more.
    """
    from scipy.special import fdtri

    totals, steps = stresses.counts.sum(axis=1), np.diff(stresses.means, axis=1)
    if len(totals) < 2 or not (count := np.isfinite(steps).sum()):
        return 0.0
    means = stresses.sums.sum(axis=1) / totals[:, None]
    scatter = means.var(axis=0, ddof=1).mean()
    foretold = np.nanmean(steps**2) / 2 * stresses.edges[1] * (1 / totals).mean()
    # Neighbouring steps share a span, and so count for two thirds.
    freedom = means.size - means.shape[1], 2 * count / 3
    is_clear = scatter > _SLOW * foretold * fdtri(*freedom, 0.99)
    # The tail of a melt or a rubber outlasts the spans too, but is far below the ideal pressure.
    share, ideal = float(point.beta_volume * scatter), nodes / point.beta_volume
    return share if is_clear and share > ideal / 2 else 0.0


def block_correlation(history: History) -> float:
    """How alike the means of neighbouring half blocks are: 0 +- 0.18 if they are independent.

    It is 1 less their mean squared step over twice their variance, and nears 1 if they wander.
    """
    means = history.in_parts(2 * -(-BLOCK_UNITS // len(history.counts))).means
    variance = np.nanvar(means, axis=(0, 1), ddof=1).mean()
    return float(1 - np.nanmean(np.diff(means, axis=1) ** 2) / 2 / variance) if variance else 0.0


def means_differ(pool: Pool) -> bool:
    """Whether the replicas' mean stresses scatter more than their own halves do."""
    from scipy.special import fdtrc

    if pool.rows < 2:
        return False
    averages = pool.replicas().sums["averages"]
    spans = pool.early_and_late()
    counts = averages[..., columns.COUNT]
    means = averages[..., columns.STRESS] / counts
    between = (counts * (means - np.average(means, axis=0, weights=counts)) ** 2).sum() / (
        len(means) - 1
    )
    early, late = (spans[..., columns.STRESS] / spans[..., columns.COUNT]).transpose(1, 0, 2)
    within = ((late - early) ** 2 / (1 / spans[..., columns.COUNT]).sum(axis=1)).sum() / len(spans)
    return bool(within == 0 or fdtrc(len(means) - 1, len(spans), between / within) < _FALSE_ALARM)


def drifting_signals(pool: Pool, *, strain_moves: bool) -> list[str]:
    """A paired t-test between the two halves of the run."""
    from scipy.special import stdtr

    spans = pool.early_and_late()
    if len(spans) < 3:
        return []
    averages = spans / spans[..., [columns.COUNT]]
    mean = averages[..., columns.STRESS].mean(axis=(0, 1))
    watched = {
        "mean stress": averages[..., columns.STRESS],
        "stress variance": averages[..., columns.STRESS_STRESS]
        - 2 * mean * averages[..., columns.STRESS],
    }
    if strain_moves:
        watched["mean strain"] = averages[..., columns.STRAIN]
    drifting = []
    for name, values in watched.items():
        change = (values[:, 1] - values[:, 0]).mean(axis=1)
        error = change.std(ddof=1) / np.sqrt(len(change))
        if change.any() and (
            not error or 2 * stdtr(len(change) - 1, -abs(change.mean()) / error) < _FALSE_ALARM
        ):
            drifting.append(name)
    return drifting
