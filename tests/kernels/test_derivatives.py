"""Both engines' derivatives along paths, against the Hessian in NumPy."""

import numpy as np
import pytest

from mpi_shear.dynamics.engine import Bath
from mpi_shear.dynamics.engines import engine_for
from mpi_shear.kernels.columns import SAMPLE_COLUMNS
from mpi_shear.kernels.stage import Barostat, Stage
from mpi_shear.model.energy import forces
from mpi_shear.model.paths import Paths, affine_response
from mpi_shear.model.stiffness import hessian
from mpi_shear.statistics.derivative_sums import symmetric
from tests.support.bead_systems import mixture
from tests.support.model_networks import disordered


def in_numpy(system, paths):
    first, second, coupling = affine_response(system, paths.strains)
    xi, w = (each.reshape(len(first), -1) for each in (coupling, paths.fields))
    force = forces(system).ravel()
    second = system.volume * second + xi @ w.T + w @ xi.T + w @ (hessian(system) @ w.T)
    second[0, 0] -= paths.curves[0].ravel() @ force
    return system.volume * first - w @ force, second


@pytest.mark.parametrize(
    ("build", "plane", "steps"),
    [
        pytest.param(lambda: disordered(2, 6), "xy", 150, id="2D springs"),
        pytest.param(lambda: disordered(3, 4), "yz", 150, id="3D springs"),
        pytest.param(lambda: mixture(3, bonds=["fene"], angles=["harmonic"]), "xz", 0, id="beads"),
    ],
)
def test_the_derivatives_are_those_of_the_energy(build, plane, steps):
    system, rng = build(), np.random.default_rng(1)
    engine, shape = engine_for(system, "mixed"), system.positions.shape
    lanes = engine.full_width()
    replicas = engine.replicas(Bath(plane, 1e-9, 1.0, 0.002, 1.0), lanes)
    replicas.start([np.random.SeedSequence(lane) for lane in range(lanes)], 1e6)
    paths = Paths(
        rng.normal(size=(3, shape[1], shape[1])),
        rng.normal(size=(3, *shape)),
        30 * rng.normal(size=(1, *shape)),
    )
    derivatives, nothing = replicas.probe(paths), np.zeros(lanes)
    resting = Stage(0, 0, 0, Barostat(0.0, True, 0.0, nothing), False, nothing, nothing)
    if steps:
        replicas.advance(resting, 0, steps, np.zeros((lanes, 1, 1, SAMPLE_COLUMNS)))

    derivatives()  # the next call must start afresh
    found = derivatives()[-1]
    first, second = in_numpy(replicas.configuration(lanes - 1), paths)
    scale = abs(second).max()
    np.testing.assert_allclose(found[:3], first, atol=1e-6 * scale)
    np.testing.assert_allclose(symmetric(found[3:], 3), second, atol=1e-5 * scale)
