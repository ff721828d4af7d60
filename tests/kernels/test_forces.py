"""The compiled forces, stress, mu_A and energy change against differences of a NumPy energy."""

from dataclasses import replace

import numpy as np
import pytest

from mpi_shear import read_network
from mpi_shear.kernels.protocol import ENERGY, SCRATCH_ROWS, STEP
from mpi_shear.kernels.springs.affine import energy_change
from mpi_shear.kernels.springs.barostat import barostat_step, impose_strain
from mpi_shear.kernels.springs.langevin import sweep
from mpi_shear.kernels.springs.stretch import Z_PER_S, stretch_series
from mpi_shear.kernels.stage import Barostat
from mpi_shear.model.box import PLANES
from tests.support.paths import DATA, NETWORKS
from tests.support.plain_numpy import derivative, energy, rig

TOLERANCE = {np.float32: 3e-5, np.float64: 2e-8}


def tilted(dimension):
    """With a tilted box and unequal masses."""
    network = read_network(
        NETWORKS["plj256.data"] if dimension == 2 else DATA / "glass3d_small.npz"
    )
    for plane, (_, axis) in PLANES.items():
        network = network.sheared(0.13, plane) if axis < dimension else network
    return replace(network, masses=np.random.default_rng(0).uniform(0.5, 2, network.nodes))


@pytest.fixture(
    params=[
        (2, np.float32, 0.004, 0.01),
        (2, np.float32, 0.25, 0.3),  # springs stretch by more than half, far beyond the series
        (2, np.float64, 0.004, 0.01),
        (2, np.float64, 0.25, 0.3),
        (3, np.float32, 0.004, 0.01),
        (3, np.float32, 0.2, 0.3),
    ],
    ids=str,
)
def case(request):
    dimension, dtype, spread, strain = request.param
    return rig(tilted(dimension), dtype, spread=spread, strain=strain), TOLERANCE[dtype]


def test_forces_are_the_gradient_of_the_energy(case):
    made, tolerance = case
    for lane in (0, -1):
        displacement, strain = made.of_lane("displacement", lane), made.state.strain[lane]
        forces = made.of_lane("force", lane)
        for node in range(0, made.network.nodes, 23):
            for axis in range(made.network.dimension):
                move = np.zeros_like(displacement)
                move[node, axis] = 1
                move[node, 0] -= strain * move[node, 1]  # into the unsheared frame
                slope = derivative(
                    lambda x: energy(made.network, displacement + x * move, strain), 3e-4
                )
                assert abs(forces[node, axis] + slope) < tolerance * abs(forces).max()


def test_stress_and_affine_elasticity_are_strain_derivatives_of_the_energy(case):
    made, tolerance = case
    network, state = made.network, made.state
    for lane in (0, -1):
        displacement, strain = made.of_lane("displacement", lane), state.strain[lane]
        masses = network.masses[:, None]
        velocity = made.of_lane("velocity", lane) + 0.005 * made.of_lane("force", lane) / masses
        for index, (x, y) in enumerate(list(PLANES.values())[: len(state.excess_virial)]):

            def potential(further):
                return energy(network, displacement, strain, plane=(x, y), further=further)

            def kinetic(further):
                return network.masses @ (velocity[:, x] - further * velocity[:, y]) ** 2 / 2

            for part, function in (("excess", potential), ("ideal", kinetic)):
                curvature = derivative(function, 1e-3, order=2)
                virial, affine = (
                    getattr(state, f"{part}_{name}")[index, lane] for name in ("virial", "affine")
                )
                assert abs(virial - derivative(function, 1e-3)) < tolerance * abs(curvature) / 30
                assert abs(affine - curvature) < tolerance * abs(curvature)


@pytest.mark.parametrize("size", [1e-5, 1e-2, 0.2])
def test_energy_change_is_exact_for_any_step(case, size):
    made, tolerance = case
    state, change = made.state, np.zeros(len(made.state.strain))
    steps = (size * np.linspace(-1, 1, len(change))).astype(np.float32).astype(float)
    energy_change(*made.arguments, steps, change)
    for lane, step in enumerate(steps):
        before, after = (
            energy(made.network, made.of_lane("displacement", lane), state.strain[lane] + s)
            for s in (0, step)
        )
        scale = abs(state.excess_affine[0, lane]) * abs(step) * max(abs(step), 0.1)
        assert abs(change[lane] - (after - before)) < tolerance * scale


@pytest.mark.parametrize("small", [True, False])
def test_barostat_weighs_the_true_energy_change_and_leaves_the_true_stress(small):
    made = rig(tilted(2), np.float64, spread=0.004, strain=0.002, temperature=0.03)
    state, lanes = made.state, len(made.state.strain)
    barostat, scratch = (
        Barostat(2e-4, small, 5.0, np.full(lanes, 3.0)),
        np.zeros((SCRATCH_ROWS, lanes)),
    )
    outcomes = []
    for _ in range(5):
        before = state.strain.copy()
        barostat_step(*made.arguments, barostat, scratch)
        for lane, step in enumerate(scratch[STEP]):
            displacement = made.of_lane("displacement", lane)

            def potential(further):
                return energy(made.network, displacement, before[lane] + further)

            assert state.strain[lane] == before[lane] + step
            if step:
                assert scratch[ENERGY, lane] == pytest.approx(
                    potential(step) - potential(0), abs=1e-7
                )
            slope = derivative(lambda further: potential(step + further), 1e-3)
            assert state.excess_virial[0, lane] == pytest.approx(slope, abs=0.02 if small else 1e-6)
            outcomes.append(bool(step))
    assert any(outcomes) and not all(outcomes)


def test_imposed_strain_is_canonical():
    made = rig(tilted(2), np.float64, spread=0.004)

    def on_step():
        return (
            made.of_lane("velocity", 0)
            + 0.005 * made.of_lane("force", 0) / made.network.masses[:, None]
        )

    expected = on_step()
    expected[:, 0] -= 0.02 * expected[:, 1]
    impose_strain(*made.arguments, np.full(len(made.state.strain), 0.02))
    np.testing.assert_allclose(on_step(), expected, atol=1e-14)


def test_springs_without_rest_length_or_stiffness_are_exact():
    network = tilted(2)
    network = replace(
        network, rest_length=0 * network.rest_length, stiffness=np.maximum(network.stiffness, 0)
    )
    made = rig(network, np.float64, spread=0.3)
    slope = derivative(
        lambda s: energy(network, made.of_lane("displacement", 0), made.state.strain[0] + s), 1e-2
    )
    assert made.state.excess_virial[0, 0] == pytest.approx(slope, rel=1e-10)


@pytest.mark.parametrize(("dtype", "bound"), [(np.float32, 1.1e-6), (np.float64, 1e-12)])
def test_series_keeps_its_stated_error(dtype, bound):
    z = np.linspace(-2, 2, 1001)
    series = z * np.polynomial.polynomial.polyval(z, np.array(stretch_series(dtype), float))
    assert abs(series - (1 - (1 + z / Z_PER_S) ** -0.5)).max() < bound


@pytest.mark.parametrize(("friction", "strain"), [(1.0, 0.03), (100.0, 0.03), (1.0, 0.0)])
def test_a_lane_does_not_depend_on_the_width_of_its_batch(friction, strain):
    # At this spread some springs of some lanes leave the series.
    wide, alone = (
        rig(tilted(2), np.float32, spread=0.015, lanes=n, friction=friction) for n in (None, 1)
    )
    for made in (wide, alone):
        made.state.strain[0] = strain  # a batch with none at all takes a shorter way
        for _ in range(50):
            sweep(*made.arguments, made.state.strain, True)
    for one, other in zip(wide.state, alone.state, strict=True):
        np.testing.assert_array_equal(one[..., 0], other[..., 0])
