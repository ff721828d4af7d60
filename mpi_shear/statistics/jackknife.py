"""Standard errors by leaving out one unit, a replica or a time block, at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mpi_shear.arrays import Floats

Sums = dict[str, Floats]
Estimates = dict[str, Floats]


@dataclass(frozen=True)
class Units:
    """Additive sums of independent units, along the first axis, and the samples in each unit."""

    sums: Sums
    weights: Floats

    def __len__(self) -> int:
        return len(self.weights)


def jackknife(units: Units, estimator: Callable[[Sums], Estimates]) -> Estimates:
    """Each estimate X with its error X_err. One that is not finite throughout is left out.

    The estimator works along a first axis: the sums of all units, and then those without each.
    """
    resampled = {}
    for name, values in units.sums.items():
        total = values.sum(axis=0, keepdims=True)
        resampled[name] = np.concatenate([total, total - values])
    results = {}
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        for name, values in estimator(resampled).items():
            error = standard_error(values, units.weights)
            if np.isfinite(values).all() and np.isfinite(error).all():
                results[name], results[f"{name}_err"] = values[0], error
    return results


def standard_error(values: Floats, weights: Floats) -> Floats:
    """From the full estimate and those without each unit. Units may differ in size.

    This is the delete-m jackknife of Busing, Meijer and van der Leeden.
    """
    share = (weights / weights.sum()).reshape(-1, *[1] * (values.ndim - 1))
    change = values[0] - values[1:]
    pseudo = change * (1 - share) / share - ((1 - share) * change).sum(axis=0)
    return np.sqrt((pseudo**2 * share / (1 - share)).mean(axis=0))
