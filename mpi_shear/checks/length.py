"""The one piece of advice on the length of a run or a series."""

from mpi_shear.checks import Remarks, warning
from mpi_shear.estimators.findings import Findings
from mpi_shear.rounding import two_digits

TOO_SHORT = "the run is too short"
_MAY_GROW = ". Longer data may show a slower relaxation, and so a greater need"


def length(findings: Findings) -> Remarks:
    needs, job = findings.needs, findings.job
    if not (needs.duration or needs.equilibration):
        return
    faults, remedies = [], []
    if needs.duration:
        faults += _effects(findings)
        key, others = ("run.duration =", "replicas") if job else ("a time of", "files")
        remedies.append(
            f"it at least {two_digits(needs.duration / findings.duration):g} times as long "
            f"({key} {two_digits(needs.duration):g})"
            + (f", or add as much in more {others}" if needs.replicas_help else "")
        )
    if job and needs.equilibration:
        faults.append(
            f"after an equilibration of {job.run.equilibration:g} the replicas, which start alike, "
            "are not yet independent, and the error bars are too small"
        )
        remedies.append(f"run.equilibration at least {two_digits(needs.equilibration):g}")
    yield warning(
        (TOO_SHORT if job else "the series is too short")
        + " for its slowest relaxation"
        + (f", which takes about {two_digits(needs.slowest):g}" if needs.slowest else "")
        + f": {'; '.join(faults)}. Make {', and make '.join(remedies)}"
        + ("" if findings.reference and findings.reference.exact else _MAY_GROW)
    )


def _effects(findings: Findings) -> list[str]:
    effects, viscosity = [], findings.viscosity
    name = findings.point.words.either("viscosity", "bulk viscosity")
    if findings.how.get("outlasts_lags"):
        effects.append("correlations outlast the lags, so integrals are cut short")
    if findings.how.get("viscosity_is_lower_limit"):
        effects.append(f"the {name} is only a lower limit, and may be far too low")
    elif viscosity and viscosity.longer and not (viscosity.of_solid or viscosity.has_theory):
        fate = (
            "is left out"
            if viscosity.is_left_out
            else "may be far too low, and its error too small"
        )
        effects.append(f"the {name} {fate}")
    return effects or ["the curves do not reach its end, or their errors may be too small"]
