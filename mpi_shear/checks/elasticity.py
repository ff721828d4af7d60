"""Checks of G_mapped and of the elastic tensor."""

import numpy as np

from mpi_shear.checks import Remarks, note, warning
from mpi_shear.estimators.findings import Findings
from mpi_shear.reference import mean_moduli
from mpi_shear.theory.elasticity import UNSTABLE

# The time step changes the thermal part of G_mapped by at most this share, times (omega_max dt)^2.
STEP_BIAS = 0.03


def tensor(findings: Findings) -> Remarks:
    job, found = findings.job, findings.found
    if "elastic_tensor" in found and "young_modulus" not in found:
        yield note(UNSTABLE)
    elif "elastic_tensor" not in found and job and job.ensemble.elastic_tensor:
        yield warning("too few samples for the elastic tensor: run for longer")


def mapped_modulus(findings: Findings) -> Remarks:
    point, found, reference = findings.point, findings.found, findings.reference
    if "G_mapped" not in found:
        return
    assert reference and point.timestep
    G, mapped, error = point.words.G, float(found["G_mapped"]), float(found["G_mapped_err"])
    shift = mapped - mean_moduli(reference.exact)["G_eq"]
    ideal = reference.system.nodes / point.beta_volume
    squared_phase = (reference.omega_max * point.timestep) ** 2
    if (bias := STEP_BIAS * squared_phase * max(abs(shift), ideal)) > error:
        yield warning(
            f"the time step may shift {G}_mapped by {bias:.1g}, more than its error of "
            f"{error:.1g}: for all those digits, use dynamics.timestep = "
            f"{0.7 * point.timestep * (error / bias) ** 0.5:.1g}"
        )
    if "G_tau_tau" in found:
        plain, noise = found["G_tau_tau"], np.hypot(found["G_tau_tau_err"], error)
        # The plain estimator's ideal parts have a bias of their own.
        if abs(plain - mapped) > 6 * noise + squared_phase * ideal:
            yield warning(
                f"{G}_mapped is {mapped:.5g} but {G}_tau_tau is {plain:.5g}, which their errors do "
                "not allow: some motion is slower than the run. Equilibrate and run for longer"
            )
    if abs(shift) > 3 * error:
        said = f"{G}_mapped resolves a thermal shift of {shift:+.2g} from the ground state"
        if abs(shift) < 0.2 * abs(mapped):
            yield note(said)
        else:
            remedy = 'set network.reference = "thermal"'
            yield warning(f"{said}, which is too far to plan from: {remedy}")
