"""Whether the replicas sample one state, and the same one at all times."""

import numpy as np

from mpi_shear.kernels import columns
from mpi_shear.statistics.pool import Pool

# The chance that one test cries wolf on a sound run.
_FALSE_ALARM = 1e-4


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
