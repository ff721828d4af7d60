"""G'(omega) and G''(omega) from G(t) on a grid of lags that thins out with time.

    G* = G' + i G'' = plateau + i omega * integral of W(t) (G(t) - plateau) exp(-i omega t) dt

G is the quintic spline that gives the data when it is averaged as they were. The window W falls
smoothly to 0 once the signal has died, or sooner where the lags become too sparse for omega, so
that their noise is not aliased into it.
"""

import numpy as np

from mpi_shear.arrays import Floats
from mpi_shear.errors import InputError
from mpi_shear.statistics.smoothing import Smoothing
from mpi_shear.theory.ground_state import GroundState
from mpi_shear.theory.harmonic import complex_modulus, correlations, slowest_time
from mpi_shear.theory.laplace import Complexes

PER_DECADE = 12
FEWEST_LAGS = 12
WIDEST_PHASE = 2.6  # omega times the gap between lags; aliasing is complete at pi
BIAS = 0.003  # the largest accepted, as a share of G(0)
LOSS_BIAS = 0.02  # and as a share of G''
DIED = 1e-3  # the share of mu_A - G_eq at which a network's G(t) is cut


def supported_frequencies(time: Floats) -> Floats:
    """A logarithmic grid from 1 / (last lag) to 1 / (first lag); empty for too few lags.

    A signal that rings for long, or outlasts the lags, spoils some of these frequencies.
    `network_frequencies` and `measured_frequencies` leave those out.
    """
    if len(time) < FEWEST_LAGS:
        return np.empty(0)
    _check_lags(time)
    lowest, highest = -PER_DECADE * np.log10(time[[-1, 1]])
    return 10 ** (np.arange(np.ceil(lowest - 1e-9), highest + 1e-9) / PER_DECADE)


def network_frequencies(
    ground: GroundState,
    friction: float,
    time: Floats,
    *,
    g_ext: float = np.inf,
    strain_diffusion: float = 0.0,
    smoothing: Smoothing | None = None,
) -> tuple[Floats, float]:
    """The frequencies at which the transform is right for the harmonic G(t), and the decay time.

    That G(t) is the one that a run would find, with all that a barostat and averaging do to it.
    """
    omega = supported_frequencies(time)
    if not omega.size:
        return omega, np.inf
    died = slowest_time(ground, friction, DIED) if friction else np.inf
    # At finite temperature even a lattice's stress fluctuates, for as long as its phonons last.
    died = died or -2 * np.log(DIED) / friction
    seen = correlations(ground, friction=friction, g_ext=g_ext, strain_diffusion=strain_diffusion)
    smoothing = smoothing or Smoothing.none(time)
    g = smoothing.applied(lambda t: seen.g(t)[2], lambda t: seen.mubar(t)[2] * t**2 / 2)
    matrix = transform_matrix(time, omega, decay_time=died, smoothing=smoothing)
    exact = complex_modulus(ground, friction, omega)
    bias = ground.G_eq + matrix @ (ground.mu_A - g - ground.G_eq) - exact
    scale = BIAS * abs(ground.mu_A)
    # Where G'' is small, so is its error bar, and it needs a bound of its own.
    right = (abs(bias) <= scale) & (abs(bias.imag) <= LOSS_BIAS * exact.imag + scale / 30)
    return omega[right], float(died)


def measured_frequencies(
    time: Floats, excess: Floats, error: Floats, smoothing: Smoothing | None = None
) -> tuple[Floats, float]:
    """The same without a theory, from G - plateau and its standard error.

    A frequency is kept if every second lag alone gives the same answer.
    """
    omega = supported_frequencies(time)
    if not omega.size:
        return omega, np.inf
    died = decay_time(time, excess, error)
    cut = died
    if died == time[-1]:  # the signal outlasts the lags, so the answer must not depend on the cut
        omega, cut = omega[omega * died > 40], died / 4
    smoothing = smoothing or Smoothing.none(time)
    change = transform_matrix(time, omega, decay_time=died, smoothing=smoothing)
    change[:, ::2] -= transform_matrix(
        time[::2], omega, decay_time=cut, smoothing=smoothing.every_second()
    )
    noise = np.linalg.norm(change * error, axis=1)
    return omega[np.abs(change @ excess) <= BIAS * np.abs(excess).max() + 3 * noise], died


def decay_time(time: Floats, excess: Floats, error: Floats) -> float:
    """The first time t at which G - plateau is lost in its noise from t to 2 t; else the last."""
    _check_lags(time)
    if not (np.isfinite(excess).all() and np.isfinite(error).all()):
        raise InputError("G(t) and its error must be finite to be transformed")
    floor = 1e-6 * np.abs(excess).max() or 1.0
    score = np.concatenate([[0.0], np.cumsum((excess / np.maximum(error, floor)) ** 2)])
    start = np.flatnonzero(2 * time <= time[-1])[2:]
    stop = np.searchsorted(time, 2 * time[start], side="right")
    quiet = start[score[stop] - score[start] < 2**2 * (stop - start)]
    return float(time[quiet[0] if quiet.size else -1])


def transform_matrix(
    time: Floats,
    omega: Floats,
    *,
    decay_time: float | Floats,
    smoothing: Smoothing | None = None,
    degree: int = 5,
) -> Complexes:
    """Shape (frequencies, lags), such that G* = plateau + matrix @ (G - plateau).

    The window is 1 up to `decay_time`, which may differ by frequency, and 0 from twice that.
    """
    from scipy.interpolate import BSpline, make_interp_spline
    from scipy.sparse import csr_array
    from scipy.sparse.linalg import splu

    matrix = np.zeros((len(omega), len(time)), dtype=np.complex128)
    if not len(omega):
        return matrix
    _check_lags(time)
    cuts = np.broadcast_to(decay_time, omega.shape)
    if not cuts.min() > 0:
        raise InputError(f"the decay time must be positive, not {cuts.min():g}")
    gaps = np.diff(time)
    if not ((omega >= 0) & (omega * gaps[0] <= WIDEST_PHASE)).all():
        raise InputError(
            f"lags {gaps[0]:g} apart support omega from 0 to {WIDEST_PHASE / gaps[0]:g} only"
        )
    degree = min(degree, len(time) - 1)
    knots = make_interp_spline(time, time, k=degree).t
    abscissae, weights = np.polynomial.legendre.leggauss(8)
    points = (time[:-1, None] + gaps[:, None] * (1 + abscissae) / 2).ravel()
    steps = (gaps[:, None] * weights / 2).ravel()
    basis = BSpline.design_matrix(points, knots, degree).T
    nodes, shares = (smoothing or Smoothing.none(time)).nodes()
    lag, node = np.nonzero(shares)
    average = csr_array((shares[lag, node], (lag, np.arange(len(lag)))))
    at_nodes = BSpline.design_matrix(nodes[lag, node], knots, degree, extrapolate=True)
    interpolation = splu((average @ at_nodes).T.tocsc())
    for row, frequency, cut in zip(matrix, omega, cuts, strict=True):
        sparse = np.flatnonzero(frequency * gaps > WIDEST_PHASE)
        end = min(max(2 * cut, time[degree]), time[sparse[0] if sparse.size else -1])
        kernel = 1j * frequency * np.exp(-1j * frequency * points) * _window(points / end)
        moments = basis @ (kernel * steps)
        row += interpolation.solve(moments.real) + 1j * interpolation.solve(moments.imag)
    return matrix


def _window(x: Floats) -> Floats:
    """1 up to x = 1/2 and 0 from x = 1, with three continuous derivatives."""
    y = np.clip(2 - 2 * x, 0, 1)
    return y**4 * (35 - 84 * y + 70 * y**2 - 20 * y**3)


def _check_lags(time: Floats) -> None:
    if len(time) < 2 or time[0] != 0 or not (np.diff(time) > 0).all():
        raise InputError("the lags of G(t) must start at 0 and increase")
