"""The tests of stationarity, on histories that are made to order."""

from dataclasses import replace

import numpy as np
import pytest

from mpi_shear.estimators.changes import change_of, hop_of
from mpi_shear.estimators.stationarity import parted_share
from mpi_shear.protocols.quenched import Quenched
from mpi_shear.reference import PilotReference
from mpi_shear.statistics.history import History
from mpi_shear.study import StatePoint
from tests.support.bead_systems import lj_crystal
from tests.support.signals import ringing

SPANS, EACH = 20, 16  # observations, one unit of time apart
LEVELS, SPREADS = np.array([-6.0, 3.0, 50.0]), np.array([0.06, 0.3, 1.5])
POINT = StatePoint(Quenched(), 256.0, 1.0, friction=1.0, temperature=1.0, expected_strain=0.0)
PILOT = PilotReference(
    *(lj_crystal(), 0.0, (0.0,)),
    **dict.fromkeys(("mu_A", "G_eq", "omega_max", "softness", "least_modulus"), 1.0),
    **dict.fromkeys(("stress_time", "slowest", "affordable_steps"), 1.0),
    planes=("xy",),
    time=np.zeros(1),
    G=np.zeros(1),
    levels=tuple(LEVELS),
    level_spreads=tuple(SPREADS),
)
COURSE = np.linspace(0, 1, SPANS * EACH)


def history_of(values):
    """From (replica, signal, observation)."""
    sums = values.reshape(*values.shape[:2], SPANS, EACH).sum(axis=3).transpose(0, 2, 1)
    return History(EACH * np.arange(SPANS + 1.0), np.full(sums.shape[:2], float(EACH)), sums)


def change(seed, replicas, energy=0.0, *, memory=1.0):
    noise = ringing(np.random.default_rng(seed), (replicas, 3, SPANS * EACH), memory)
    values = LEVELS[:, None] + SPREADS[:, None] * noise
    values[:, 0] += energy
    point = replace(POINT, friction=1 / memory)
    return change_of(history_of(values), point, PILOT, steady=True, alike=True)


@pytest.mark.parametrize("replicas", [1, 2, 16])
@pytest.mark.parametrize("memory", [0.3, 5.0, 50.0])
def test_stationary_levels_pass_however_slow_the_thermostat(replicas, memory):
    assert sum(bool(change(seed, replicas, memory=memory)) for seed in range(200)) <= 2


@pytest.mark.parametrize(
    ("replicas", "energy", "kind"),
    [
        (1, 0.4 * COURSE - 0.2, "goes on"),
        (8, 0.1 * COURSE, "goes on"),
        (8, 0.5 * np.exp(-10 * COURSE), "settles"),
        (8, np.outer(np.arange(8) == 3, 0.5 * (COURSE > 0.5)), "goes on"),
        (8, np.outer(np.arange(8) == 3, 0.5 + 0 * COURSE), "between replicas"),
        (8, 0.5, "since the pilot"),
    ],
    ids=["lone drift", "weak drift", "approach", "one melts", "one has melted", "all have melted"],
)
def test_each_kind_of_change_is_named(replicas, energy, kind):
    found = change(1, replicas, energy)
    assert (found.kind, list(found.levels)) == (kind, ["energy"])


def test_a_change_that_is_clear_but_too_small_to_matter_passes():
    assert change(1, 128, 0.03 * COURSE) is None


@pytest.mark.parametrize("replicas", [2, 8])
def test_replicas_have_parted_only_if_they_keep_stresses_of_their_own(replicas):
    def share(seed, offset):
        stress = ringing(np.random.default_rng(seed), (replicas, 1, SPANS * EACH), 4.0)
        stress += offset * (-1.0) ** np.arange(replicas)[:, None, None]
        return parted_share(history_of(stress), POINT, 1)

    assert sum(bool(share(seed, 0.0)) for seed in range(300)) <= 1
    assert share(1, 1.0) == pytest.approx(256 * replicas / (replicas - 1), rel=0.4)


def test_a_lone_replica_that_hops():
    stress = ringing(np.random.default_rng(1), (1, 1, SPANS * EACH), 1.0)
    assert hop_of(history_of(stress), POINT, 1) is None
    found = hop_of(history_of(stress + 5 * (COURSE > 0.5)), POINT, 1)
    assert found.levels["stress"] == pytest.approx((0, 5), abs=0.6)
