"""Whether a run changes its state, as when a crystal melts, a gas condenses or a glass ages.

The stress hardly shows that, but the energy, the pressure and mu_A do. Their noise is taken from
the steps between neighbouring spans of time, which a drift or a few jumps barely alter. A change
must be far beyond that noise, and also large enough to matter.
`python -m benchmarks.false_alarms` measures how often sound runs are taken to change.
"""

from typing import Literal, NamedTuple

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.estimators.decay import network_time
from mpi_shear.estimators.stationarity import parted_share
from mpi_shear.reference import PilotReference, Reference
from mpi_shear.statistics.history import LEVELS, History
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.study import StatePoint

# In standard errors: of all replicas' mean drift, and of the gap between two quarters of any.
_DRIFT, _GAP = 6.0, 9.0
_FEWEST_STEPS = 7
_MEDIAN_SQUARE = 0.455  # of a Gaussian of unit variance
# The least changes that matter, for each level: a share of its thermal scale (kT, or the ideal
# pressure), or if that is more, of its elastic one (mu_A, for a node or for a unit of volume).
_THERMAL, _ELASTIC = np.array([0.03, 0.15, 0.0]), np.array([5e-4, 3e-3, 1e-2])
# A pilot run may still carry some of the file's history, so it must be this much further off,
_FROM_PILOT = 5.0
# and by this many standard deviations of the instantaneous value, whose mean it knows only roughly.
_PILOT_SPREADS = 2.5
_SETTLED = 0.2  # the share of a change that may be left for the last quarter


class Change(NamedTuple):
    """`levels` holds two values of each level that differs: in time, the earlier one first."""

    kind: Literal["settles", "goes on", "between replicas", "since the pilot"]
    levels: dict[str, tuple[float, float]]


def history_datasets(history: History, interval: float) -> Estimates:
    """Means over the replicas, whose errors are those of their scatter or else of their noise."""
    seen = history.counts.sum(axis=0) > 0
    if (noise := _noise(history)) is None:
        return {}
    counts, means = history.counts[:, seen, None], np.nan_to_num(history.means[:, seen])
    total, replicas = counts.sum(axis=0), (counts > 0).sum(axis=0)
    mean = (counts * means).sum(axis=0) / total
    scatter = (counts * (means - mean) ** 2).sum(axis=0) / np.maximum(replicas - 1, 1)
    error = np.sqrt(np.maximum(scatter, noise**2) / total)
    found = {"history_time": (history.edges[1:] + history.edges[:-1])[seen] / 2 * interval}
    for name, values, errors in zip(LEVELS, mean.T, error.T, strict=True):
        found[f"{name}_history"], found[f"{name}_history_err"] = values, errors
    return found


def change_of(
    history: History, point: StatePoint, reference: Reference, *, steady: bool, alike: bool
) -> Change | None:
    """`steady` says that no replica should jump, and `alike` that they should all be the same."""
    assert point.temperature and point.friction
    mean = history.sums.sum(axis=(0, 1)) / history.counts.sum()
    ideal = reference.system.nodes / point.beta_volume
    scales = np.array([reference.system.thermal_energy(point.temperature), ideal, ideal])
    least = scales * np.maximum(_THERMAL, _ELASTIC * abs(mean[2]) / ideal)
    since_pilot = _since_pilot(mean, point, reference, _FROM_PILOT * least)
    if (noise := _noise(history)) is None:
        return since_pilot
    # The steps between spans understate what is slower than a span. These times are known to be.
    thermostat = (
        2 * (point.thermostat_time or 0.0) if point.dynamics.keeps_momentum else 1 / point.friction
    )
    slow = max(thermostat, point.strain_time)
    if reference.exact:
        slow = max(slow, network_time(point, reference, 1 / np.e))
    noise = noise * np.hypot(1, 3**0.5 * slow / (history.edges[1] * point.sample_interval))

    quarters = history.in_parts(4)
    in_time = _drift(history.in_parts(2), quarters, noise, least)
    if steady:
        in_time = _gaps(quarters, noise, least, within_replicas=True) or in_time
    if in_time:
        # It has settled if hardly any of the change is left for the last quarter, in any replica.
        means, changed = quarters.means, np.isin(LEVELS, list(in_time))
        late, whole = (np.nan_to_num(means[:, -1] - means[:, i]).mean(axis=0) for i in (-2, 0))
        last = History(quarters.edges[-2:], quarters.counts[:, -1:], quarters.sums[:, -1:])
        goes_on = since_pilot or (alike and _gaps(last, noise, least))
        settles = not goes_on and (abs(late) <= _SETTLED * abs(whole))[changed].all()
        return Change("settles" if settles else "goes on", in_time)
    if alike and (between := _gaps(quarters, noise, least)):
        return Change("between replicas", between)
    return since_pilot


def energy_drift(history: History, point: StatePoint, reference: Reference) -> float:
    """The change of a node's total energy over the run, in kT, or 0 if it is within its noise."""
    assert point.temperature
    system = reference.system
    kinetic = (
        system.dimension / 2 * (1 - 1 / system.nodes) * history.sums[..., 3:] / point.temperature
    )
    potential = history.sums[..., :1] / system.thermal_energy(point.temperature)
    total = history._replace(sums=potential + kinetic)
    if (noise := _noise(total)) is None:
        return 0.0
    drift, error = _drift_between(total.in_parts(2), noise)
    return 2 * float(drift[0]) if abs(drift[0]) > _DRIFT * error[0] else 0.0


def hop_of(stresses: History, point: StatePoint, nodes: int) -> Change | None:
    """Whether a lone replica's mean stress moves to another level, which takes that off G_eq."""
    if len(stresses.counts) > 1:
        return None  # several replicas show it by parting
    length = stresses.counts.shape[1] // 4
    counts, sums = (
        each[0, : 4 * length].reshape(4, length, *each.shape[2:]) for each in stresses[1:]
    )
    quarters = History(stresses.edges[: length + 1], counts, sums)
    if not parted_share(quarters, point, nodes):
        return None
    means = sums[..., 0].sum(axis=1) / counts.sum(axis=1)
    return Change("goes on", {"stress": (means[0], means[abs(means - means[0]).argmax()])})


def _noise(history: History) -> Floats | None:
    """The error of a mean over n observations is this over sqrt(n). None if there are too few."""
    squares = []
    for counts, means in zip(history.counts, history.means, strict=True):
        n, means = counts[counts > 0, None], means[counts > 0]
        squares.append(np.diff(means, axis=0) ** 2 / (1 / n[1:] + 1 / n[:-1]))
    if len(steps := np.concatenate(squares)) < _FEWEST_STEPS:
        return None
    # The median of a few steps can come out far too low, but one jump must not set the noise.
    return np.sqrt(np.maximum(np.median(steps, axis=0) / _MEDIAN_SQUARE, steps.mean(axis=0) / 4))


def _drift(
    halves: History, quarters: History, noise: Floats, least: Floats
) -> dict[str, tuple[float, float]]:
    """The levels that all replicas move in one direction."""
    drift, error = _drift_between(halves, noise)
    found = abs(drift) > np.maximum(_DRIFT * error, least)
    counts, sums = quarters.counts.sum(axis=0), quarters.sums.sum(axis=0)
    means = sums[counts > 0] / counts[counts > 0, None]
    return {LEVELS[i]: (means[0, i], means[-1, i]) for i in np.flatnonzero(found)}


def _drift_between(halves: History, noise: Floats) -> tuple[Floats, Floats]:
    """The replicas' mean change from the first half to the second, and its error."""
    if not (whole := (halves.counts > 0).all(axis=1)).any():
        return 0 * noise, noise
    weights = 1 / (1 / halves.counts[whole]).sum(axis=1)
    drift = np.average(np.diff(halves.means[whole], axis=1)[:, 0], axis=0, weights=weights)
    return drift, noise / np.sqrt(weights.sum())


def _gaps(
    parts: History, noise: Floats, least: Floats, *, within_replicas: bool = False
) -> dict[str, tuple[float, float]]:
    """The levels in which two parts differ, of one replica or of any two."""
    groups = len(parts.counts) if within_replicas else 1
    counts = parts.counts.reshape(groups, -1)
    found = {}
    for index, name in enumerate(LEVELS):
        means = parts.means[..., index].reshape(groups, -1)
        with np.errstate(divide="ignore", invalid="ignore"):
            errors = noise[index] * np.sqrt(1 / counts[:, :, None] + 1 / counts[:, None])
        gaps = np.nan_to_num(abs(means[:, :, None] - means[:, None]))
        gaps[(gaps <= _GAP * errors) | (gaps <= 2 * least[index])] = 0.0
        if gaps.any():
            group, first, second = np.unravel_index(gaps.argmax(), gaps.shape)
            found[name] = float(means[group, first]), float(means[group, second])
    return found


def _since_pilot(
    mean: Floats, point: StatePoint, reference: Reference, least: Floats
) -> Change | None:
    if not (isinstance(reference, PilotReference) and reference.levels):
        return None
    allowed = np.maximum(least, _PILOT_SPREADS * np.array(reference.level_spreads))
    if point.expected_strain != reference.strain:  # a strain changes these two at first order
        allowed[:2] = np.inf
    found = np.flatnonzero(abs(mean - reference.levels) > allowed)
    levels = {LEVELS[i]: (reference.levels[i], mean[i]) for i in found}
    return Change("since the pilot", levels) if levels else None
