"""The bead kernels against NumPy, and against differences of their own energy."""

import numpy as np
import pytest

from mpi_shear.dynamics.engine import Bath
from mpi_shear.dynamics.engines import engine_for
from mpi_shear.kernels import columns, protocol
from mpi_shear.kernels.beads import trajectory
from mpi_shear.kernels.beads.frame import is_aligned
from mpi_shear.kernels.beads.links import TRACE
from mpi_shear.kernels.stage import Barostat, Stage
from mpi_shear.model import energy
from mpi_shear.model.box import plane_first
from mpi_shear.model.styles import styles_of
from tests.support.bead_systems import beads, lj_liquid, mixture, short_melt

EVERY = {"bonds": list(styles_of("bond")), "angles": list(styles_of("angle"))}
CASES = [
    pytest.param(
        3, "mixed", "lj/cut", 3, {"bonds": ["fene"], "angles": ["harmonic"]}, id="3D mixed"
    ),
    *(
        pytest.param(*case, id=f"{case[0]}D {case[1]} {case[2]} {case[3]}", marks=pytest.mark.slow)
        for case in [
            (2, "mixed", "lj/cut", 3, EVERY),
            (2, "mixed", "lj/cut", 7, EVERY),
            *((3, "double", name, 3, EVERY) for name in styles_of("pair")),
            *((2, "mixed", name, 2, {}) for name in styles_of("pair") if name != "lj/cut"),
        ]
    ),
]


def started(system, precision="mixed", *, plane="xy", temperature=1e-9, timestep=0.004):
    """When it is cold, the shells that stand for delta functions are too thin to hold a pair."""
    replicas = engine_for(system, precision).replicas(
        Bath(plane, temperature, 1.0, timestep, 1.0), 1
    )
    replicas.start([np.random.SeedSequence(1)], 1.0)
    return replicas


def kernel_forces(replicas, plane="xy"):
    state, dimension = replicas.state(), replicas.configuration(0).dimension
    by_bead = state["force"][np.argsort(state["bead"][:, 0]), :dimension, 0]
    return by_bead[:, np.argsort(plane_first(plane, dimension))]


def advance(replicas, begin, stop, move=0.0, stress=0.0):
    samples, nothing = np.zeros((1, 1, stop - begin, columns.SAMPLE_COLUMNS)), np.zeros(1)
    barostat = Barostat(move, move <= 1e-3, 0.0, nothing + stress)
    replicas.advance(
        Stage(0, 1, int(move > 0), barostat, False, nothing, nothing), begin, stop, samples
    )
    return samples[0, 0]


def assert_true_forces(replicas, tolerance=2e-5):
    expected = energy.forces(replicas.configuration(0))
    np.testing.assert_allclose(
        kernel_forces(replicas), expected, atol=tolerance * abs(expected).max()
    )


@pytest.mark.parametrize(("dimension", "precision", "pair", "types", "bonded"), CASES)
def test_forces_stress_and_mu_A(dimension, precision, pair, types, bonded):
    system, plane = (
        mixture(dimension, pair, types=types, **bonded),
        "xy" if dimension == 2 else "yz",
    )
    replicas = started(system, precision, plane=plane)
    replica, tolerance = replicas._copies[0].replica, 1e-11 if precision == "double" else 2e-5
    state, volume = replica.state, system.volume

    def close(found, expected, tolerance=tolerance):
        np.testing.assert_allclose(found, expected, atol=tolerance * np.abs(expected).max())

    close(kernel_forces(replicas, plane), energy.forces(system))
    mu_A, stress = state.excess_affine[0, 0] / volume, state.excess_virial[0, 0] / volume
    close(
        [mu_A, stress], [energy.affine_modulus(system, plane), energy.shear_stress(system, plane)]
    )
    close(-replica.sums[TRACE] / volume / dimension, energy.pressure(system), 10 * tolerance)
    samples = np.zeros((1, 1, 1, columns.SAMPLE_COLUMNS))
    replicas.record(samples)
    close(samples[0, 0, 0, columns.ENERGY] * system.nodes, energy.energy(system))

    # What the barostat weighs, across the cut-offs that a large move takes pairs through.
    change = trajectory.measure(replica, 0.02) - trajectory.measure(replica, 0.0)
    affine = system.sheared(0.02, plane)
    expected = energy._energies(affine).sum() - energy._energies(system).sum()
    close(change, expected, 100 * tolerance)
    if precision == "double":
        h = 1e-6
        below, above = (trajectory.measure(replica, strain) for strain in (-h, h))
        close((above - below) / (2 * h * volume), stress, 1e-6)
        virials = []
        for strain in (-h, h):
            trajectory.find_forces(replica, strain)
            virials.append(state.excess_virial[0, 0])
        close(np.diff(virials) / (2 * h * volume), mu_A, 1e-6)


@pytest.mark.parametrize("plane", ["xy", "xz", "yz"])
def test_a_rectangular_box_takes_the_short_way_to_the_same_forces(plane):
    melt = short_melt()
    sides = np.diag([1.0, 1.05, 0.95])
    replicas = started(
        melt.rearranged(melt.positions @ sides, melt.box @ sides), plane=plane, temperature=1.0
    )
    advance(replicas, 0, 100, move=0.01, stress=1.0)
    now = replicas.configuration(0)
    assert is_aligned.py_func(replicas._copies[0].replica.frame) and np.count_nonzero(now.box) == 4
    np.testing.assert_allclose(np.diag(now.box), np.diag(melt.box @ sides))
    expected = energy.forces(now)
    np.testing.assert_allclose(
        kernel_forces(replicas, plane), expected, atol=2e-5 * abs(expected).max()
    )


def test_the_sieve_changes_no_bit(monkeypatch):
    def course():
        replicas = started(short_melt(), temperature=1.0)
        return replicas._copies[0].replica.terms.pairs[0].sieve, advance(replicas, 0, 300)

    sieve, sifted = course()
    monkeypatch.setattr("mpi_shear.dynamics.beads.tables._SIEVE_REACH", 0.0)
    none, whole = course()
    assert sieve > 0 == none
    np.testing.assert_array_equal(sifted, whole)


def test_no_pair_is_dropped_as_beads_move_and_the_box_flips():
    replicas = started(short_melt(), temperature=1.0)
    for begin in range(0, 3000, 100):
        samples = advance(replicas, begin, begin + 100, move=0.01, stress=2.0)
        assert_true_forces(replicas)
    assert samples[-1, columns.STRAIN] > 1.5
    for step in range(3000, 3040):  # so that some lists are at the end of their life
        advance(replicas, step, step + 1)
        assert_true_forces(replicas)


def test_a_list_grows_when_it_must_and_changes_no_bit(monkeypatch):
    whole = advance(started(short_melt(), temperature=1.0), 0, 300)
    monkeypatch.setattr("mpi_shear.dynamics.beads.memory._FIRST_TILES", 1)
    replicas = started(short_melt(), temperature=1.0)
    copy, parts = replicas._copies[0], []
    for begin in range(0, 300, 100):
        lists = copy.replica.lists  # with no room to spare, so that it fills in mid-run
        used = lists.first_tile[-1]
        copy.replica = copy.replica._replace(
            lists=lists._replace(partners=lists.partners[:used], masks=lists.masks[:used])
        )
        parts.append(advance(replicas, begin, begin + 100))
        assert len(copy.replica.lists.partners) > used
    np.testing.assert_array_equal(np.concatenate(parts), whole)


@pytest.mark.parametrize("move", [8e-4, 0.02], ids=["one pass", "exact path"])
def test_the_barostat_weighs_the_true_energy_change(move):
    replicas = started(short_melt(), temperature=1.0)
    advance(replicas, 0, 520)  # past a step on which an observation would take the scratch array
    replica, checked = replicas._copies[0].replica, 0
    for step in range(520, 550):
        advance(replicas, step, step + 1, move=move)
        if taken := replica.scratch[protocol.STEP, 0]:
            after = replicas.configuration(0)
            expected = energy.energy(after) - energy.energy(after.sheared(-taken))
            weighed = replica.scratch[protocol.ENERGY, 0]
            assert weighed == pytest.approx(expected, abs=5e-4)  # in kT
            checked += abs(expected) > 0.01
    assert checked > 5


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["gas", "slab", "barely twice the cut-off"])
def test_lists_are_complete_in_odd_boxes(kind):
    liquid = lj_liquid()
    sides = {"gas": [8.4, 300, 40], "slab": [8.4, 8.4, 60]}.get(kind, [5.02, 5.3, 8.4])
    inside = (liquid.positions < np.array(sides) - 0.9).all(axis=1)
    system = beads(liquid.positions[inside], np.diag(sides), pair=("lj/cut", [1, 1, 2.5]))
    replicas = started(system, temperature=2.0)
    for begin in range(0, 2000, 97):
        advance(replicas, begin, begin + 97)
        assert_true_forces(replicas, 1e-3)  # a pair at the cut-off may round to either side
