"""Whether a run or a series is long enough for its slowest relaxation."""

from mpi_shear.checks import Remarks, warning
from mpi_shear.estimators.decay import network_time
from mpi_shear.estimators.findings import Findings


def planned_length(findings: Findings) -> Remarks:
    point, reference = findings.point, findings.reference
    if "time" not in findings.found or not reference:
        return
    slowest = max(network_time(point, reference, 0.02), 4 * point.strain_time)
    needed = point.protocol.needed_duration(findings, slowest)
    if findings.duration < needed:
        yield warning(
            f"the run is too short for its slowest relaxation, which takes about {slowest:.2g}: "
            f"make run.duration at least {needed * 1.05:.2g}, not {findings.duration:g}"
        )


def measured_length(findings: Findings) -> Remarks:
    job, decay = findings.job, findings.how.get("decay_time", 0.0)
    if findings.how.get("outlasts_lags"):
        yield warning(
            f"the {'run' if job else 'series'} is too short for its slowest relaxation: "
            "correlations outlast the lags, so integrals are cut short and errors may be too small"
        )
    if job and not findings.point.strain_moves and decay > 3 * job.run.equilibration:
        yield warning(
            f"the stress takes about {decay:.2g} to relax, and run.equilibration is only "
            f"{job.run.equilibration:g}: the replicas, which start alike, are not yet independent, "
            "and the error bars are too small"
        )
