"""Checks of the temperature, and of what a thermostat, or its absence, does to the results."""

from mpi_shear.checks import Remarks, note, warning
from mpi_shear.estimators.findings import Findings
from mpi_shear.statistics.accumulators import FEW_REPLICAS

# In kT for each node. It shifts the temperature of a dense system by about 1%.
MOST_DRIFT = 0.03


def conservation(findings: Findings) -> Remarks:
    job, drift = findings.job, findings.how.get("energy_drift", 0.0)
    if job and abs(drift) > MOST_DRIFT:
        double = ', and if that does not do, set dynamics.precision = "double"'
        yield warning(
            f"without a thermostat, the total energy drifts by {drift:+.2g} kT a node over the "
            "run, and the temperature with it. Halve dynamics.timestep"
            f'{double * (job.dynamics.precision == "mixed")}; or use thermostat = "rescaling"'
        )


def temperature(findings: Findings) -> Remarks:
    found, asked, reference = findings.found, findings.point.temperature, findings.reference
    if not (asked and reference and "temperature" in found):
        return
    allowed = 0.02 * asked + 5 * found["temperature_err"]
    if findings.point.dynamics.keeps_energy:  # each replica has a temperature of its own
        allowed += 2 * asked / (reference.system.nodes * findings.pool.rows) ** 0.5
    drifts = abs(findings.how.get("energy_drift", 0.0)) > MOST_DRIFT
    if abs(excess := found["temperature"] - asked) > allowed and not drifts:
        yield warning(
            f"the measured temperature is {excess / asked:+.0%} off: equilibrate for longer, or "
            "lower the time step"
        )


def limits(findings: Findings) -> Remarks:
    point, reference, count = findings.point, findings.reference, findings.pool.rows
    if not (reference and point.dynamics.keeps_momentum):
        return
    if point.dynamics.keeps_energy and point.deformation == "volume":
        yield note(
            "without a thermostat, K(t) relaxes to the adiabatic modulus, which is K_eq here. "
            "K_tau_tau, from the scatter between the replicas too, is the isothermal one"
        )
    if count < FEW_REPLICAS and (point.dynamics.keeps_energy or reference.G_eq):
        kept = "its energy" if point.dynamics.keeps_energy else "the energies of its vibrations"
        yield (warning if count == 1 else note)(
            f"with this thermostat each replica keeps {kept}, and {count} replica(s) hardly "
            f"sample that: errors are rough, and may be too small. Use {FEW_REPLICAS} or more"
        )
