"""Checks of the moduli, and of the state that they were measured in."""

import numpy as np

from mpi_shear.checks import Remarks, note, warning
from mpi_shear.checks.plateau import step_bias
from mpi_shear.dynamics.engines import engine_for
from mpi_shear.estimators.findings import Findings
from mpi_shear.estimators.moduli import is_near_pole
from mpi_shear.estimators.viscosity import is_solid
from mpi_shear.reference import mean_moduli
from mpi_shear.statistics.pool import BLOCK_UNITS

_STIFFENING = 8  # -dln K / dln V, typical of liquids and solids
_UNLIKE_BY_CHANCE = 2e-3
# A fluid under more tension than this share of its ideal pressure is far from any stable state.
_TENSION = 0.25


def negative_modulus(findings: Findings) -> Remarks:
    found, is_run = findings.found, findings.job is not None
    if "G_eq" not in found or findings.parted or findings.change or _instability(findings):
        return
    reference, timestep = findings.reference, findings.point.timestep
    excess = findings.point.step_excess
    bias = step_bias(found, reference, timestep, excess).below if reference and timestep else 0.0
    if found["G_eq"] < -4 * found["G_eq_err"] - bias:
        remedy = "check --mu-a, --volume, --temperature and --units"
        if is_run:
            remedy = "equilibrate for longer, or lower the time step"
        G = findings.point.words.G
        yield warning(f"{G}_eq is negative, which no stable sample allows: {remedy}")


def unstable_state(findings: Findings) -> Remarks:
    if sign := _instability(findings):
        yield warning(
            f"the state is unstable or has two phases: {sign}. It may have cavitated or separated, "
            "and the results are then not those of one material. Raise the density, the pressure "
            "or the temperature"
        )


def hidden_tail(findings: Findings) -> Remarks:
    if not (time := findings.how.get("G_lost_from")) or findings.parted or findings.change:
        return
    G, reference = findings.point.words.G, findings.reference
    remedy = "For a liquid, C_tau_tau is G(t): read that, or analyze the series without mu_A"
    if reference:
        remedy = f'For the whole of {G}(t), set run.protocol = "combined"'
        if G == "G" and not is_solid(findings.found, reference):
            remedy = "If this is a melt or a liquid, set ensemble.liquid = true"
            if findings.point.channels == 1:
                remedy += ", and for less noise ensemble.isotropic = true, or else pool_planes"
    yield warning(
        f"beyond t = {time:.2g}, {G}(t) is lost in the noise of mu_A - mu_tau_tau. C_tau_tau, "
        f"which is {G}(t) - {G}_eq, does not have that noise, and shows a tail. {remedy}"
    )


def pole(findings: Findings) -> Remarks:
    if is_near_pole(findings.point, findings.found):
        G = findings.point.words.G
        yield note(
            f"{G}_tau_tau and its error mean little here: the noise of mu_A - mu_tau_tau reaches "
            f"the pole of its formula, at {G}_ext. {G}_eq does not use it"
        )


def missing_affine(findings: Findings) -> Remarks:
    if findings.point.has_affine:
        return
    if not (reference := findings.reference):
        yield note(
            "without mu_A, C_tau_tau is G(t) and its integral the viscosity only for a liquid. "
            "For a solid, give --mu-a or a Born column"
        )
        return
    G = findings.point.words.G
    yield note(
        f"there is no mu_A, as {engine_for(reference.system).reason_for_no_affine()}. So {G}_eq "
        f"is not measured, and C_tau_tau is {G}(t) - {G}_eq"
    )


def unlike_planes(findings: Findings) -> Remarks:
    from scipy.special import stdtrit

    found, point = findings.found, findings.point
    units = BLOCK_UNITS if "errors_from" in findings.how else findings.pool.rows
    for name in filter(lambda name: f"{name}_by_channel" in found, ("G_eq", "mu_A")):
        values, errors = found[f"{name}_by_channel"], found[f"{name}_by_channel_err"]
        # That of a deviation from the mean, if the channels are independent.
        errors = np.sqrt((1 - 2 / len(errors)) * errors**2 + (errors**2).mean() / len(errors))
        noise = -stdtrit(units - 1, _UNLIKE_BY_CHANCE / point.channels / 2) * errors
        if (abs(values - values.mean()) > 0.1 * abs(values.mean()) + noise).any():
            is_isotropic = findings.job and findings.job.ensemble.isotropic
            what = "stresses" if is_isotropic else "planes"
            each = ", ".join(f"{value:.4g}" for value in values)
            yield warning(
                f"the pooled {what} are not alike ({name} = {each}): results are their mean"
                + (". The system is not isotropic: leave out that key" if is_isotropic else "")
            )
            return


def anharmonicity(findings: Findings) -> Remarks:
    found, reference = findings.found, findings.reference
    if reference and reference.exact and "mu_A_excess" in found:
        ground, affine = (
            mean_moduli(findings.point.grounds(reference))["mu_A"],
            found["mu_A_excess"],
        )
        if abs(affine - ground) > 0.05 * abs(ground) + 5 * found["mu_A_excess_err"]:
            yield warning(
                f"the excess part of mu_A is {affine:.3g}, against {ground:.3g} in the ground "
                "state: the network is too hot or too strained for the harmonic predictions"
            )


def missed_volume(findings: Findings) -> Remarks:
    """Whether the pilot missed the mean volume by enough to show in the modulus."""
    found, reference = findings.found, findings.reference
    if not reference or reference.exact or not {"mean_volume", "mean_strain", "G_eq"} <= {*found}:
        return
    volume = reference.system.volume
    offset, error = found["mean_volume"] / volume - 1, found["mean_volume_err"] / volume
    if abs(offset) >= 3 * error and _STIFFENING * abs(offset * found["G_eq"]) >= found["G_eq_err"]:
        yield note(
            f"the mean volume is {offset:+.2%} from the pilot run's, which a fixed volume keeps. "
            f"In a dense system, K_eq changes about {_STIFFENING} times as much"
        )


def missed_pressure(findings: Findings) -> Remarks:
    """Whether a volume that was fixed for the job's pressure has it."""
    found, job = findings.found, findings.job
    if not job or job.ensemble.pressure is None or job.ensemble.gamma_ext is not None:
        return
    if findings.point.strain_varies or not {"mean_pressure", "G_tau_tau"} <= found.keys():
        return
    asked = job.ensemble.pressure
    miss = abs(found["mean_pressure"] - asked) - 4 * found["mean_pressure_err"]
    if _STIFFENING * miss >= max(found["G_tau_tau_err"], 0.01 * abs(found["G_tau_tau"])):
        yield warning(
            f"the mean pressure is {found['mean_pressure']:.4g}, not {asked:g}, as the volume was "
            "fixed by a short run: the moduli are those at that pressure. lambda = 0 imposes it "
            "exactly"
        )


def _instability(findings: Findings) -> str:
    """What shows that a thermal system is not one stable phase. Empty if nothing does."""
    point, found, reference = findings.point, findings.found, findings.reference
    if not (reference and findings.is_thermal and "mean_pressure" in found):
        return ""
    pressure, ideal = found["mean_pressure"], reference.system.nodes / point.beta_volume
    is_stretched = pressure + 4 * found["mean_pressure_err"] < -_TENSION * ideal
    if point.deformation == "volume" and "G_eq" in found:
        modulus, error = found["G_eq"], found["G_eq_err"]
        # A liquid can bear tension for long, but is then as stiff as ever.
        if modulus < -4 * error or (is_stretched and modulus < 2 * error):
            return f"K_eq is {modulus:.3g} +- {error:.2g}, at a pressure of {pressure:.3g}"
    elif is_stretched and not (findings.parted or is_solid(found, reference)):
        return (
            f"it has no rigidity, and a pressure of {pressure:.3g}, which no fluid bears for long"
        )
    return ""
