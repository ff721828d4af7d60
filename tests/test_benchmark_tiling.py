import numpy as np
import pytest

from benchmarks.tiling import tiled
from mpi_shear.errors import InputError
from mpi_shear.theory.ground_state import ground_state
from tests.support.model_networks import disordered


@pytest.mark.parametrize(("dimension", "repeats", "copies"), [(2, 3, 9), (3, (2, 1, 3), 6)])
def test_tiling_keeps_springs_and_moduli(dimension, repeats, copies):
    small = ground_state(disordered(dimension, 4))
    network = tiled(small.network, repeats)
    large = ground_state(network)

    assert network.nodes == copies * small.network.nodes
    assert network.spring_vectors() == pytest.approx(
        np.tile(small.network.spring_vectors(), (copies, 1))
    )
    assert (large.tau_0, large.G_eq, large.tau_A) == pytest.approx(
        (small.tau_0, small.G_eq, small.tau_A)
    )


@pytest.mark.parametrize("repeats", [0, 1.5, (2, 2, 2)])
def test_bad_repeats_are_refused(repeats):
    with pytest.raises(InputError, match="repeats"):
        tiled(disordered(2, 4), repeats)
