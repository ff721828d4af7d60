"""What each dataset of a result file holds."""

import re

_SIGNALS = {"gamma": "strain", "tau": "stress"}
_BY_PAIR = {
    "C_{}": "Correlation function beta V <delta {a}(t) delta {b}(0)>, on `time`",
    "g_{}": "(beta V / 2) <({a}(t) - {a}(0)) ({b}(t) - {b}(0))>, on `time`",
    "mu_{}": "Static fluctuation beta V <delta {a} delta {b}>",
    "mubar_{}": "beta V times the covariance of {a} and {b} within a window, on `window`",
    "mubar_{}_integrated": "mubar of {a} and {b} as integrated from g(t) = mu - C(t), on `window`",
    "G_{}": "Equilibrium shear modulus from the fluctuations of {a} and {b}",
    "Gbar_{}": "Shear modulus from the fluctuations of {a} and {b} within a window, on `window`",
    "D_{}": "Short-time diffusion constant of {a} and {b}: g(t) -> D t / 2",
    "T_{}": "Crossover time 2 mu / D of {a} and {b}",
    "theta_{}": "Relaxation time of {a} and {b}: the integral of C(t) / mu",
}

_ESTIMATES = {
    "time": "Lags, from 0. From the 128th on, curves are averaged over one gap to either side",
    "window": "Window lengths: the number of samples times the sample interval",
    "omega": "Angular frequencies",
    "G": "Shear relaxation modulus G(t), on `time`. With a barostat, valid up to `G_valid_until`",
    "J": "Creep compliance J(t), on `time`. It includes the barostat's friction, 2 / D_gamma_gamma",
    "J_fit_modulus": "G of the Kelvin-Voigt fit J(t) = (1 - exp(-t / T)) / G",
    "J_fit_time": "T of the Kelvin-Voigt fit J(t) = (1 - exp(-t / T)) / G",
    "G_storage": "Storage modulus G', on `omega`",
    "G_loss": "Loss modulus G'', on `omega`",
    "G_eq": "Equilibrium shear modulus, from the best estimator that is defined here",
    "G_eq_by_channel": "G_eq of each pooled plane (xy, xz, yz) or stress component",
    "mu_A": "Affine modulus: the shear-elasticity, or the bulk one for a change of volume",
    "mu_A_excess": "The potential energy's part of mu_A",
    "mu_A_ideal": "The kinetic part of mu_A",
    "mu_tau_tau_ideal": "beta V times the mean square of the kinetic part of the stress",
    "mean_stress": "Mean shear stress, or minus the pressure for a change of volume",
    "mean_stress_ideal": "Mean of the kinetic part of the stress",
    "mean_pressure": "Mean pressure, with its kinetic part",
    "mean_energy": "Mean potential energy of a node, in the energy unit of the system",
    "mean_strain": "Mean shear strain or dV / V, from the network as it was given",
    "temperature": "Measured kinetic temperature",
    "acceptance": "Share of the barostat's moves that were accepted",
    "eta": "Largest strain move over the standard deviation of the strain",
    "tau_A": "Time in which the affine stress relaxes: g_tau_tau -> (mu_A - G_eq) (t / tau_A)^2",
    "viscosity": "Integral of C_tau_tau at fixed strain: a liquid's shear or bulk viscosity",
    "mean_volume": "Mean volume of the box; its area in 2D",
    "G_mapped": "Equilibrium shear modulus along the ground state's non-affine path",
    "elastic_tensor": "d(Cauchy stress) / d(strain), in the order xx, yy, zz, yz, xz, xy",
    "bulk_modulus": "Hill average of `elastic_tensor`",
    "shear_modulus": "Hill average of `elastic_tensor`",
    "young_modulus": "From the Hill averages of `elastic_tensor`",
    "poisson_ratio": "From the Hill averages of `elastic_tensor`",
    "strain_bin": "Centres of the strain bins",
    "strain_density": "Probability density of the strain, on `strain_bin`",
    "strain_in_bin": "Mean strain in each bin that at least two replicas or time blocks reached",
    "stress_in_bin": "Mean stress at given strain, on `strain_in_bin`",
} | {
    name.format(f"{a}_{b}"): text.format(a=_SIGNALS[a], b=_SIGNALS[b])
    for name, text in _BY_PAIR.items()
    for a, b in (("gamma", "gamma"), ("gamma", "tau"), ("tau", "tau"))
}

_SO_FAR = "`{}` as it stood after 1, 2, ... times 2^k samples, k the least with samples < 32 * 2^k"
ROWS = {
    "stream": "(row, 3): the seed, state point and row that fix the noise; or a series' digest",
    "samples": "(row,): samples taken. A row is a replica, or a replica at one frequency",
    "unaveraged": "(row,): the first samples, which format version 1 summed without averaging",
    "shift": "(row, channel, 2): the strain and stress taken from every sample before summing",
    "averages": (
        "(row, channel, 14): sums of strain, stress, observations, mu_A excess, mu_A ideal, ideal "
        "stress, temperature, moves tried, moves accepted, 1, strain^2, strain stress, stress^2, "
        "ideal stress^2. The terms 3 to 6 and 13, from 0, are summed over the observations only"
    ),
    "lagged": (
        "(row, channel, term, lag): sums over time origins of 1, a(t) + a(0) for each signal, then "
        "a(t) b(0) + b(t) a(0) and (a(t) - a(0)) (b(t) - b(0)) for each pair. The signals are "
        "strain and stress, or stress alone. Lags: 0 to 127 samples, then 64 to an octave. From "
        "128 on, a lag's sums are means over all pairs of samples in two blocks as long as the gap "
        "to the next lag, and such a pair of blocks counts as that many origins"
    ),
    "windowed": (
        "(row, channel, 4, window): windows completed, and their summed covariances strain-strain, "
        "strain-stress and stress-stress. Windows hold 2, 3, 4, 6, 8, 12, ... samples"
    ),
    "histogram": (
        "(row, channel, 3, bin): samples, and sums of strain and stress, in bins of "
        "`strain_spread` / 4 about the shift. The two end bins take all that lies beyond"
    ),
    "conditions": "(row, channel, 3): observations, and the sums of their pressure and energy",
    "path_shift": "(row, path): what is taken from each U_a of `path_sums` before summing",
    "path_sums": (
        "(row, span, term): in spans of time, the measurements, then the sums of U_a, of U_ab and "
        "of U_a U_b for b <= a. U_a is the energy's derivative along a path, over the volume: the "
        "mapped one of each channel, and then those of the elastic tensor"
    ),
    "response": (
        "(row, lag): response over amplitude. Lags: 0 to 127 samples, then 64 to an octave. Each "
        "sums the samples less than w from it with the weights (w - distance) / w^2, where w is "
        "the gap to the next lag, or 1 if that would take in any `unaveraged` samples"
    ),
    "omega": "(row,): the frequency of the drive",
    "lock_in": "(row, 3, 4): sums of (sin, cos, 1) times (sin, cos, 1, stress / amplitude)",
    "series": (
        "(row, channel, sample, 2): strain and stress, for the first `samples` of each row. In a "
        "response protocol, half the difference between the paired runs"
    ),
} | {
    f"{name}_so_far": _SO_FAR.format(name)
    for name in ("averages", "lagged", "windowed", "histogram", "conditions")
}


def describe(name: str) -> str:
    """A dataset of a state point."""
    if name.endswith("_err"):
        return f"Standard error of `{name.removesuffix('_err')}`"
    if name.startswith("K"):
        return re.sub(r"\bG(?=[('_ ])(?!_valid)", "K", _bulk(_ESTIMATES["G" + name[1:]]))
    return _ESTIMATES[name]


def axis_of(name: str) -> str | None:
    found = re.search(r"\bon `(\w+)`", describe(name))
    return found[1] if found else None


def _bulk(text: str) -> str:
    return text.replace("shear", "bulk").replace("Shear", "Bulk")
