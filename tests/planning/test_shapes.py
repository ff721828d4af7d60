"""The pilot's estimate of how long molecules remember their shapes."""

import numpy as np
import pytest

from mpi_shear.planning import shapes
from mpi_shear.planning.pilot import run_pilot
from mpi_shear.planning.stints import Pilot, warmed
from tests.support.bead_systems import WCA, beads, chains, grid

STEPS = 2048


def rouse_snapshots(count, length, lifetime, rng):
    """Exact dynamics of chains with unit bonds, whose slowest mode lasts for `lifetime` steps."""
    modes = np.arange(1, length)
    stiffness = 12 * np.sin(modes * np.pi / (2 * length))[:, None] ** 2
    basis = np.cos(np.outer(np.arange(length) + 0.5, modes) * np.pi / length) * (2 / length) ** 0.5
    snapshots, amplitudes, before = {}, 0.0, -np.inf
    for step in (0, *shapes.snapshot_steps(STEPS)):
        kept = np.exp((before - step) / lifetime * stiffness / stiffness[0])
        noise = rng.standard_normal((count, length - 1, 3))
        amplitudes, before = kept * amplitudes + np.sqrt((1 - kept**2) / stiffness) * noise, step
        snapshots[step] = (basis @ amplitudes).reshape(-1, 3)
    return snapshots


@pytest.mark.parametrize(
    ("lifetime", "basis"),
    [(50, "seen"), (400, "seen"), (4e3, "extrapolated"), (4e4, "extrapolated")],
)
def test_rouse_chains_get_their_lifetime_whatever_the_noise(lifetime, basis):
    labels = np.repeat(np.arange(20), 30)
    for seed in range(20):
        snapshots = rouse_snapshots(20, 30, lifetime, np.random.default_rng(seed))
        found = shapes.lifetime(snapshots, labels, cage=0.03)
        assert found.basis == basis and lifetime / 2 < found.steps < 3 * lifetime


def test_many_short_chains_do_not_hide_a_few_long_ones():
    rng = np.random.default_rng(1)
    long, short = rouse_snapshots(3, 60, 1e4, rng), rouse_snapshots(3000, 4, 45, rng)
    snapshots = {step: np.concatenate([long[step], short[step]]) for step in long}
    found = shapes.lifetime(snapshots, np.repeat(np.arange(3003), [60] * 3 + [4] * 3000), 0.03)
    assert found.basis == "extrapolated" and 1e4 / 3 < found.steps < 4e4


def shortest_pilot(monkeypatch, side, density, temperature, cutoff):
    """The slowest time and the notes for straight chains on a lattice, as if it were huge."""
    monkeypatch.setattr(Pilot, "steps", lambda *_: STEPS)
    spacing, fene = density ** (-1 / 3), ("fene", chains(side**2, side), [30, 1.5, 1, 1])
    box, pair = side * spacing * np.eye(3), ("lj/cut", [1, 1, cutoff])
    system = beads(spacing * grid(side, 3), box, bonds=[fene], pair=pair)
    pilot, notes = Pilot(("xy",), temperature, 1.0, "mixed"), []
    reference, _ = run_pilot(*warmed(system, pilot), 0.0, pilot, None, notes=notes)
    return reference.slowest, " ".join(notes)


def test_a_melt_that_starts_on_a_lattice_does_not_pass_for_a_solid(monkeypatch):
    """The Rouse time of these chains is about 600."""
    slowest, notes = shortest_pilot(monkeypatch, 22, 0.85, 1.0, WCA)
    assert 2 * slowest > 600 and "extrapolates" in notes


def test_cold_molecules_that_are_caged_get_the_times_of_a_solid(monkeypatch):
    slowest, notes = shortest_pilot(monkeypatch, 8, 1.0, 0.2, 2.5)
    assert slowest < 5 and "extrapolates" not in notes
