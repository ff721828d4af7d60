"""How long correlations last, and so how far integrals and transforms of them should reach.

For a network this comes from the harmonic theory, and for other programs' series from the data.
"""

from dataclasses import dataclass

import numpy as np

from mpi_shear.analysis import harmonic, spectra
from mpi_shear.analysis.laplace import Complexes
from mpi_shear.arrays import Floats
from mpi_shear.statistics.jackknife import Estimates
from mpi_shear.study import StatePoint, Study


@dataclass(frozen=True)
class Transform:
    """From G(t) and its plateau to G' and G''."""

    omega: Floats
    matrix: Complexes

    def __call__(self, G: Floats, plateau: Floats) -> Estimates:
        modulus = plateau[:, None] + (G - plateau[:, None]) @ self.matrix.T
        return {"G_storage": modulus.real, "G_loss": modulus.imag}


@dataclass(frozen=True)
class Outlook:
    memory: float  # beyond this, correlations are noise
    transform: Transform | None


def network_time(study: Study, point: StatePoint, share: float) -> float:
    """When all but `share` of the stress has relaxed at fixed strain."""
    assert point.friction
    times = [harmonic.slowest_time(ground, point.friction, share) for ground in study.grounds]
    return max(times) or -np.log(share) / point.friction  # a lattice: thermal stress alone


def network_transform(study: Study, point: StatePoint, time: Floats) -> Transform | None:
    assert point.friction
    each = [spectra.network_frequencies(ground, point.friction, time) for ground in study.grounds]
    omega = each[0][0]
    for frequencies, _ in each[1:]:
        omega = np.intersect1d(omega, frequencies)
    died = max(decay for _, decay in each)
    spoilt = point.G_valid_until is not None and point.G_valid_until < min(2 * died, time[-1])
    return None if spoilt else _transform(time, omega, died)


def outlook_of(study: Study, point: StatePoint, time: Floats, found: Estimates) -> Outlook:
    if study.grounds:
        memory = max(network_time(study, point, 2e-3), 5 * (point.strain_time or 0.0))
        return Outlook(memory, network_transform(study, point, time))
    memory = max(
        spectra.decay_time(time, found[name], found[f"{name}_err"])
        for name in ("C_tau_tau", "C_gamma_gamma" if point.strain_moves else "C_tau_tau")
    )
    if point.strain_moves or not point.has_affine:
        return Outlook(memory, None)
    g, error = found["g_tau_tau"], found["g_tau_tau_err"]
    excess = g[len(g) * 3 // 4 :].mean() - g if point.strain_varies else found["mu_tau_tau"] - g
    return Outlook(memory, _transform(time, *spectra.measured_frequencies(time, excess, error)))


def _transform(time: Floats, omega: Floats, died: float) -> Transform | None:
    if not omega.size:
        return None
    return Transform(omega, spectra.transform_matrix(time, omega, decay_time=died))
