"""How long molecules remember their shapes, from the snapshots of a pilot run.

Snapshots are `Molecules.shapes` by step. Every figure is a mean over several pairs of them, so that
a few molecules suffice. Times are in steps.
"""

import math
from typing import Literal, NamedTuple

import numpy as np

from mpi_shear.arrays import Floats, Integers
from mpi_shear.model.system import System

Snapshots = dict[int, Floats]

_SHORTEST_LAG, _PAIRS = 16, 8
# A Rouse chain forgets this share of its shape in about the lifetime of its slowest mode.
_RELAXED = 0.75
# Until it has forgotten this share, that mode diffuses almost freely.
_DIFFUSING = 0.3
# A caged node's squared move is below these shares of its squared size and of a free node's move.
_CAGE, _HINDERED = 0.03, 0.1


class Lifetime(NamedTuple):
    """That of the slowest mode of the shapes, or for caged molecules the time to fill the cage."""

    steps: float
    basis: Literal["seen", "extrapolated", "caged", "lower limit"]


def snapshot_steps(steps: int) -> list[int]:
    """The steps after 0 that give each doubling lag its pairs of snapshots, in a run of `steps`."""
    times = {lag * count for lag in _lags(steps) for count in range(1, _PAIRS + 1)}
    return sorted(time for time in times if time <= steps)


def widest_cage(
    system: System, bond_length: float, thermal_energy: float, friction: float, duration: float
) -> float:
    """The largest squared move of a caged node, in the last eighth of a run of this `duration`.

    This is Lindemann's criterion, unless the time is too short for even a free node to go far.
    """
    size, damping = min(system.spacing, 2 * bond_length), friction * duration / _PAIRS
    speed = system.dimension * thermal_energy / float(np.median(system.inertia))
    free = 2 * speed * (damping + math.expm1(-damping)) / friction**2
    return min(_CAGE * size**2, _HINDERED * free)


def lifetime(snapshots: Snapshots, labels: Integers, cage: float) -> Lifetime:
    """The lifetime of the slowest kind of molecule.

    labels  the molecule of each node
    cage    the molecules are caged if most nodes' squared moves in the last eighth are below it

    Molecules of like size are judged together, so that many short ones cannot hide a few long ones.
    """
    steps, sizes = max(snapshots), np.bincount(labels)[labels]
    moves = ((snapshots[steps] - snapshots[steps - steps // _PAIRS]) ** 2).sum(axis=1)
    if np.median(moves[sizes > 1]) < cage:
        lags, forgotten = _lags(steps), _forgotten(snapshots)
        return Lifetime(lags[np.argmax(forgotten >= forgotten[-1] / 2)], "caged")
    octaves = np.log2(sizes).astype(int)
    kinds = (octaves == octave for octave in np.unique(octaves[sizes > 1]))
    return max(
        _lifetime_of({step: shapes[kind] for step, shapes in snapshots.items()}, labels[kind])
        for kind in kinds
    )


def network_lifetime(snapshots: Snapshots) -> Lifetime:
    """When a network has forgotten its shape as far as it ever will. The steps must double."""
    (_, *steps), first = snapshots, snapshots[0]
    changes = np.array([((snapshots[step] - first) ** 2).sum() for step in steps])
    if (level := changes[-2:].min()) > 1.25 * changes[:-2].max():
        return Lifetime(steps[-1], "lower limit")
    return Lifetime(steps[int(np.argmax(changes > 0.7 * level))], "seen")


def _lifetime_of(snapshots: Snapshots, labels: Integers) -> Lifetime:
    lags, forgotten = _lags(max(snapshots)), _forgotten(snapshots)
    rising = np.maximum.accumulate(forgotten)
    if rising[-1] >= _RELAXED:
        count = np.count_nonzero(rising < _RELAXED) + 1
        return Lifetime(float(np.interp(_RELAXED, rising[:count], lags[:count])), "seen")
    lag = lags[max(int(np.count_nonzero(rising < _DIFFUSING)) - 1, 0)]
    pairs = [(snapshots[t], snapshots[t + lag]) for t in _starts(snapshots, lag)]
    spread = np.mean([_affine_change(early, late, labels) for early, late in pairs])
    return Lifetime(max(2 * lag / float(spread), lags[-1]), "extrapolated")


def _affine_change(early: Floats, late: Floats, labels: Integers) -> float:
    """The squared move along the modes that stretch and turn whole molecules, over their size.

    These are the slowest modes. They diffuse, so this grows as 2 t / tau whether the molecules are
    coils, rings or rods, where tau = zeta N Rg^2 / (d kT) and zeta is the friction that a node
    feels. That is 1.6 times the lifetime of a Rouse chain, and 2/3 of the time a rod takes to turn.
    """
    shape, move = (early + late) / 2, late - early
    moments = sum(np.bincount(labels, x * dx) ** 2 for x in shape.T for dx in move.T)
    sizes = np.bincount(labels, (shape**2).sum(axis=1))
    return float((moments / np.where(sizes, sizes, 1.0)).sum() / sizes.sum())


def _forgotten(snapshots: Snapshots) -> Floats:
    """One minus the correlation of the shapes, at each lag."""
    sizes = {step: (shapes**2).sum(dtype=float) for step, shapes in snapshots.items()}
    shares = []
    for lag in _lags(max(snapshots)):
        starts = _starts(snapshots, lag)
        change = sum(((snapshots[t + lag] - snapshots[t]) ** 2).sum(dtype=float) for t in starts)
        shares.append(change / sum(sizes[t] + sizes[t + lag] for t in starts))
    return np.array(shares)


def _starts(snapshots: Snapshots, lag: int) -> list[int]:
    return [step for step in snapshots if step + lag in snapshots]


def _lags(steps: int) -> list[int]:
    """They double up to half of the run."""
    return [_SHORTEST_LAG << power for power in range((steps // _SHORTEST_LAG).bit_length() - 1)]
