"""Every dataset of a state point, one record each.

Storage, units, the summary, the report's axes, export and averaging all read these records. Each is
written once, in words that differ between a shear and a change of volume.
"""

import enum
import functools
from collections.abc import Iterator
from typing import NamedTuple

PAIRS = ("gamma_gamma", "gamma_tau", "tau_tau")

# A dimension is the pattern of a unit, to be filled with those of a result.
MODULUS, COMPLIANCE, NUMBER = "{modulus}", "1/{modulus}", "1"
TIME, FREQUENCY, VISCOSITY = "{time}", "rad/{time}", "{modulus} s"


class Words(NamedTuple):
    """What messages and figures call the things that depend on the deformation."""

    deformation: str
    G: str
    shear: str
    strain: str
    stress: str

    def either(self, for_shear: str, for_volume: str) -> str:
        return for_volume if self.deformation == "volume" else for_shear


WORDS = {
    "shear": Words("shear", "G", "shear", "strain", "stress"),
    "volume": Words("volume", "K", "bulk", "volume", "pressure"),
}


class Shown(enum.IntEnum):
    """Where a scalar is shown. Each place includes those before it."""

    ON_EXPORT = 0
    IN_SUMMARY = 1
    IN_OVERVIEW = 2  # the report's table of all points
    AS_HEADLINE = 3  # an average also gives its range over the specimens


class Dataset(NamedTuple):
    """An estimate X, whose error is X_err, or the axis of others.

    name             in the result file
    dimension        the pattern of its unit
    about            what it holds
    axis             the dataset that it is a curve on
    label            for a figure. A curve that has one can be plotted.
    shown            where, if it is a scalar
    across_replicas  whether it rests on the scatter of frozen strains, which time blocks miss
    volume_power     of the mean volume over the reference's, by which a dilation scales it
    """

    name: str
    dimension: str
    about: str
    axis: str | None = None
    label: str = ""
    shown: Shown = Shown.ON_EXPORT
    across_replicas: bool = False
    volume_power: int = 0

    @property
    def description(self) -> str:
        return self.about + (f", on `{self.axis}`" if self.axis else "")


@functools.cache
def records(deformation: str = "shear") -> dict[str, Dataset]:
    """By their names under shear, which estimators and figures use. The order is the summary's."""
    shear, own = (_written_in(WORDS[each]) for each in ("shear", deformation))
    return {key.name: record for key, record in zip(shear, own, strict=True)}


def own_name(name: str, deformation: str) -> str:
    """What a result calls the dataset, or its error, that is `name` under shear."""
    base = name.removesuffix("_err")
    if base not in records():
        raise LookupError(f"the dataset {base} has no record in {__name__}")
    return records(deformation)[base].name + name[len(base) :]


def shear_name(name: str) -> str:
    """The reverse of `own_name`. A name that is not known stays as it is."""
    base = name.removesuffix("_err")
    key = next((key for key, record in records("volume").items() if record.name == base), base)
    return key + name[len(base) :]


def record_of(name: str, deformation: str = "shear") -> Dataset:
    """By either name. That of an error has the estimate's dimension, and lies on no axis."""
    base = name.removesuffix("_err")
    record = records(deformation)[shear_name(base)]
    return (
        record if name == base else Dataset(name, record.dimension, f"Standard error of `{base}`")
    )


# fmt: off
def _written_in(words: Words) -> Iterator[Dataset]:
    G, shear, either = words.G, words.shear, words.either
    summary, overview, headline = Shown.IN_SUMMARY, Shown.IN_OVERVIEW, Shown.AS_HEADLINE
    strain = either(r"strain $\gamma$", r"volume strain $\gamma = \delta V/V$")
    yield from (
        Dataset("time", TIME, "Lags, from 0. From the 128th on, curves are averaged over one gap "
                "to either side", label="time $t$"),
        Dataset("window", TIME, "Window lengths: the number of samples times the sample interval",
                label="sampling time $t$"),
        Dataset("omega", FREQUENCY, "Angular frequencies", label=r"angular frequency $\omega$"),
        Dataset("history_time", TIME, "The middles of 16 to 31 spans of the run, from its first "
                "sample", label="time in the run"),
        Dataset("strain_bin", NUMBER, "Centres of the strain bins", label=strain),
        Dataset("strain_in_bin", NUMBER, "Mean strain in each bin that at least two replicas or "
                "time blocks reached", label=strain, across_replicas=True),
        Dataset(G, MODULUS, f"{shear.title()} relaxation modulus {G}(t), which with a barostat is "
                "valid up to `G_valid_until`", "time", f"${G}(t)$"),
        Dataset("J", COMPLIANCE, "Creep compliance J(t), with the barostat's friction, "
                "2 / D_gamma_gamma", "time", "$J(t)$", volume_power=-2),
        # Mathtext's own primes sit badly in some fonts.
        Dataset(f"{G}_storage", MODULUS, f"Storage modulus {G}'", "omega",
                f"${G}$\N{PRIME}$(\\omega)$"),
        Dataset(f"{G}_loss", MODULUS, f"Loss modulus {G}''", "omega",
                f"${G}$\N{DOUBLE PRIME}$(\\omega)$"),
        Dataset("strain_density", NUMBER, "Probability density of the strain", "strain_bin",
                r"$p(\gamma)$", across_replicas=True),
        Dataset("stress_in_bin", MODULUS, "Mean stress at given strain", "strain_in_bin",
                either(r"$\tau(\gamma)$", r"$-P(\gamma)$"), across_replicas=True),
        Dataset("energy_history", "{energy}", "Potential energy of a node, as a mean over the "
                "replicas", "history_time", "energy of a node"),
        Dataset("pressure_history", MODULUS, "Pressure, as a mean over the replicas",
                "history_time", "pressure"),
        Dataset("mu_A_history", MODULUS, "mu_A, as a mean over the replicas", "history_time",
                r"$\mu_\mathrm{A}$"),
        Dataset("mu_A", MODULUS, f"Affine modulus: the {shear}-elasticity",
                label=r"$\mu_\mathrm{A}$", shown=overview),
        Dataset("mu_A_excess", MODULUS, "The potential energy's part of mu_A"),
        Dataset("mu_A_ideal", MODULUS, "The kinetic part of mu_A"),
        Dataset("mu_tau_tau_ideal", MODULUS,
                "beta V times the mean square of the kinetic part of the stress"),
        Dataset(f"{G}_eq", MODULUS, f"Equilibrium {shear} modulus, from the best estimator that is "
                "defined here", label=rf"${G}_\mathrm{{eq}}$", shown=headline),
        Dataset(f"{G}_within", MODULUS, "mu_A - mu_tau_tau with each replica about its own mean: a "
                f"glass's {shear} modulus, for times up to `G_within_time`",
                label=rf"${G}_\mathrm{{within}}$", shown=headline),
        Dataset(f"{G}_eq_by_channel", MODULUS,
                f"{G}_eq of each pooled stress, in the order xy, xz, yz, xx-yy, xx+yy-2zz"),
        Dataset("mu_A_by_channel", MODULUS, "mu_A of each pooled stress"),
        Dataset(f"{G}_mapped", MODULUS, f"Equilibrium {shear} modulus along the ground state's "
                "non-affine path", shown=summary),
    )
    # One record of each pair in turn, so that the summary lists like with like.
    for alike in zip(*(_of_pair(words, pair) for pair in PAIRS), strict=True):
        yield from alike
    yield from (
        Dataset("elastic_tensor", MODULUS,
                "d(Cauchy stress) / d(strain), in the order xx, yy, zz, yz, xz, xy"),
        Dataset("bulk_modulus", MODULUS, "Hill average of `elastic_tensor`", shown=overview),
        Dataset("shear_modulus", MODULUS, "Hill average of `elastic_tensor`", shown=summary),
        Dataset("young_modulus", MODULUS, "From the Hill averages of `elastic_tensor`",
                shown=overview),
        Dataset("poisson_ratio", NUMBER, "From the Hill averages of `elastic_tensor`",
                shown=overview),
        Dataset("tau_A", TIME, "Time in which the affine stress relaxes: "
                f"g_tau_tau -> (mu_A - {G}_eq) (t / tau_A)^2", shown=summary),
        Dataset("acceptance", NUMBER, "Share of the barostat's moves that were accepted",
                shown=overview),
        Dataset("eta", NUMBER, "Largest strain move over the standard deviation of the strain"),
        Dataset("J_fit_modulus", MODULUS, f"{G} of the Kelvin-Voigt fit J(t) = (1 - exp(-t / T)) "
                f"/ {G}", shown=headline, volume_power=2),
        Dataset("J_fit_time", TIME, f"T of the Kelvin-Voigt fit J(t) = (1 - exp(-t / T)) / {G}",
                shown=summary),
        Dataset("viscosity", VISCOSITY, "Integral of C_tau_tau at fixed strain: a liquid's "
                f"{shear} viscosity", label=either("viscosity", "bulk viscosity"), shown=headline),
        Dataset("mean_strain", NUMBER, f"Mean {either('shear strain', 'dV / V')}, from the network "
                "as it was given", across_replicas=True),
        Dataset("mean_stress", MODULUS, either("Mean shear stress", "Minus the mean pressure"),
                across_replicas=True),
        Dataset("mean_stress_ideal", MODULUS, "Mean of the kinetic part of the stress",
                across_replicas=True),
        Dataset("mean_pressure", MODULUS, "Mean pressure, with its kinetic part", shown=summary),
        Dataset("mean_volume", "Angstrom^{dimension}", "Mean volume of the box; its area in 2D",
                label="mean volume", shown=overview),
        Dataset("mean_energy", "{energy}", "Mean potential energy of a node, in the energy unit of "
                "the system", shown=summary),
        Dataset("temperature", "K", "Measured kinetic temperature", label="temperature $T$"),
    )


def _of_pair(words: Words, pair: str) -> Iterator[Dataset]:
    G, shear, stresses = words.G, words.shear, pair.count("tau")
    a, b = ("stress" if signal == "tau" else "strain" for signal in pair.split("_"))
    index = "_{\\" + pair.replace("_", "\\") + "}"
    unit, power, summary = (COMPLIANCE, NUMBER, MODULUS)[stresses], stresses - 2, Shown.IN_SUMMARY
    rate = ("1/({modulus} {time})", "1/{time}", "{modulus}/{time}")[stresses]
    yield from (
        Dataset(f"mu_{pair}", unit, f"Static fluctuation beta V <delta {a} delta {b}>",
                shown=Shown.IN_OVERVIEW if stresses == 2 else summary, across_replicas=True,
                volume_power=power),
        Dataset(f"C_{pair}", unit, f"Correlation function beta V <delta {a}(t) delta {b}(0)>",
                "time", f"$C{index}(t)$", across_replicas=True, volume_power=power),
        Dataset(f"g_{pair}", unit, f"(beta V / 2) <({a}(t) - {a}(0)) ({b}(t) - {b}(0))>", "time",
                f"$g{index}(t)$", volume_power=power),
        Dataset(f"mubar_{pair}", unit, f"beta V times the covariance of {a} and {b} within a "
                "window", "window", rf"$\bar\mu{index}(t)$", volume_power=power),
        Dataset(f"mubar_{pair}_integrated", unit, f"mubar of {a} and {b} as integrated from "
                "g(t) = mu - C(t)", "window", rf"$\bar\mu{index}(t)$", volume_power=power),
        Dataset(f"{G}_{pair}", MODULUS, f"Equilibrium {shear} modulus from the fluctuations of {a} "
                f"and {b}", label=f"${G}{index}$", shown=summary, across_replicas=True,
                volume_power=-power),
        Dataset(f"{G}bar_{pair}", MODULUS, f"{shear.title()} modulus from the fluctuations of {a} "
                f"and {b} within a window", "window", rf"$\bar {G}{index}(t)$",
                volume_power=-power),
        Dataset(f"D_{pair}", rate, f"Short-time diffusion constant of {a} and {b}: "
                "g(t) -> D t / 2", volume_power=power),
        Dataset(f"T_{pair}", TIME, f"Crossover time 2 mu / D of {a} and {b}", shown=summary),
        Dataset(f"theta_{pair}", TIME, f"Relaxation time of {a} and {b}: the integral of C(t) / mu",
                shown=summary),
    )
# fmt: on
