import numpy as np
import pytest

from mpi_shear.errors import InputError
from mpi_shear.estimators import spectra
from mpi_shear.statistics.grids import block_sizes
from mpi_shear.statistics.smoothing import Smoothing
from mpi_shear.theory.harmonic import complex_modulus, relaxation_modulus
from tests.support.model_networks import shipped_ground
from tests.support.signals import under_triangles

LAGS = 0.01 * np.concatenate([np.arange(128), *(np.arange(64, 128) * 2**k for k in range(1, 9))])


def transformed(excess, omega, decay_time, time=LAGS):
    return spectra.transform_matrix(time, omega, decay_time=decay_time) @ excess


def test_frequencies_span_the_lags():
    omega = spectra.supported_frequencies(LAGS)
    assert 1 <= omega[0] * LAGS[-1] < 1.25
    assert omega[-1] == pytest.approx(100)
    assert spectra.supported_frequencies(LAGS[:5]).size == 0


@pytest.mark.parametrize("friction", [1.0, 3.0, 10.0])
def test_a_damped_network_is_right_at_every_frequency(friction):
    ground = shipped_ground("plj256.data")
    omega, died = spectra.network_frequencies(ground, friction, LAGS)
    excess = relaxation_modulus(ground, friction, LAGS) - ground.G_eq
    assert np.array_equal(omega, spectra.supported_frequencies(LAGS))
    assert ground.G_eq + transformed(excess, omega, died) == pytest.approx(
        complex_modulus(ground, friction, omega), abs=0.002 * ground.mu_A
    )


def averaged_modes(omega, weight, friction):
    """The smoothing of the first lags, and damped modes as the accumulators would give them."""
    lags = np.rint(LAGS / 0.01).astype(int)[:512]
    damped, every = np.sqrt(omega**2 - friction**2 / 4), 0.01 * np.arange(lags[-1] + 128)[:, None]
    modes = np.cos(damped * every) + friction / 2 * np.sin(damped * every) / damped
    smoothing = Smoothing(0.01 * lags, 0.01, block_sizes(lags), 1.0 * (lags >= 128))
    return smoothing, under_triangles(modes * np.exp(-friction * every / 2) @ weight, lags)


def test_the_transform_undoes_the_averaging():
    smoothing, excess = averaged_modes(np.array([4.0]), np.ones(1), 0.5)
    omega = np.array([3.8, 4.0, 4.2])
    exact = 1 - 16 / (16 - omega**2 + 0.5j * omega)
    undone, left = (
        spectra.transform_matrix(smoothing.time, omega, decay_time=40.0, smoothing=how) @ excess
        for how in (smoothing, None)
    )
    assert undone == pytest.approx(exact, rel=2e-3)
    assert left != pytest.approx(exact, rel=5e-3)


@pytest.mark.parametrize("friction", [0.1, 0.3])
def test_averaged_ringing_is_right_at_the_frequencies_that_are_kept(friction):
    ground = shipped_ground("plj256.data")
    smoothing, excess = averaged_modes(ground.modes.omega, ground.modes.weight, friction)
    time = smoothing.time
    omega, died = spectra.network_frequencies(ground, friction, time, smoothing=smoothing)
    found = spectra.transform_matrix(time, omega, decay_time=died, smoothing=smoothing) @ excess
    assert len(omega) > 8
    assert ground.G_eq + found == pytest.approx(
        complex_modulus(ground, friction, omega), abs=1.02 * spectra.BIAS * ground.mu_A
    )


def test_frequencies_that_ring_too_long_for_the_grid_are_dropped():
    ground, friction = shipped_ground("plj256.data"), 0.1
    excess = relaxation_modulus(ground, friction, LAGS) - ground.G_eq

    def bias(omega, died):
        estimate = ground.G_eq + transformed(excess, omega, died)
        return np.abs(estimate - complex_modulus(ground, friction, omega)).max() / ground.mu_A

    for omega, died in (
        spectra.network_frequencies(ground, friction, LAGS),
        spectra.measured_frequencies(LAGS, excess, np.full_like(LAGS, 1e-3)),
    ):
        assert len(omega) > 15
        assert bias(omega, died) < 0.005
        assert bias(spectra.supported_frequencies(LAGS), died) > 0.05


@pytest.mark.parametrize("tau", [0.05, 1.0, 8.0])
def test_maxwell_liquid_is_right_relative_to_each_part(tau):
    excess = np.exp(-LAGS / tau)
    omega, died = spectra.measured_frequencies(LAGS, excess, np.zeros_like(LAGS))
    estimate, exact = transformed(excess, omega, died), 1j * omega * tau / (1 + 1j * omega * tau)
    assert omega[0] * tau < 0.05
    assert omega[-1] > 40
    assert estimate.real == pytest.approx(exact.real, rel=0.002, abs=0)
    low = omega * tau < 10
    assert estimate.imag[low] == pytest.approx(exact.imag[low], rel=0.002, abs=0)
    assert estimate == pytest.approx(exact, abs=0.002)


def test_a_signal_that_outlasts_the_lags_loses_its_low_frequencies():
    tau = 500.0
    excess = np.exp(-LAGS / tau)
    omega, died = spectra.measured_frequencies(LAGS, excess, np.full_like(LAGS, 1e-3))
    assert died == LAGS[-1]
    assert len(omega) > 15
    assert transformed(excess, omega, died) == pytest.approx(
        1j * omega * tau / (1 + 1j * omega * tau), abs=0.005
    )


def test_decay_time_is_where_the_envelope_meets_the_noise():
    error = np.full_like(LAGS, 1e-3)
    noisy = np.exp(-LAGS / 2) * np.cos(5 * LAGS) + np.random.default_rng(1).normal(0, error)
    assert spectra.decay_time(LAGS, noisy, error) == pytest.approx(2 * np.log(1e3), rel=0.4)


def test_long_lags_do_not_leak_into_high_frequencies():
    omega = np.array([0.1, 30.0])
    uncut = spectra.transform_matrix(LAGS, omega, decay_time=np.inf)
    cut = spectra.transform_matrix(LAGS, omega, decay_time=5.0)
    assert np.abs(uncut[0, LAGS > 30]).sum() > 1
    assert np.abs(uncut[1, LAGS > 30]).sum() < 1e-9
    assert np.abs(cut[:, LAGS > 30]).sum() < 1e-9


@pytest.mark.parametrize(
    ("time", "omega", "message"), [(LAGS[1:], 1.0, "start at 0"), (LAGS, 400.0, "support omega")]
)
def test_bad_grids_are_refused(time, omega, message):
    with pytest.raises(InputError, match=message):
        spectra.transform_matrix(time, np.array([omega]), decay_time=1.0)
