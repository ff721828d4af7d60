"""The one piece of advice on the length of a run or a series."""

from mpi_shear.checks import Remarks, warning
from mpi_shear.estimators.findings import Findings
from mpi_shear.rounding import two_digits

TOO_SHORT = "is too short for its slowest relaxation"


def length(findings: Findings) -> Remarks:
    needs, job, reference = findings.needs, findings.job, findings.reference
    if not (needs.duration or needs.equilibration):
        return
    sentences = [f"{_fate_of_viscosity(findings)}the {'run' if job else 'series'} {TOO_SHORT}"]
    if needs.slowest:
        sentences[0] += f", which takes about {two_digits(needs.slowest):g}"
    if findings.how.get("outlasts_lags"):
        sentences.append("Correlations outlast the lags, so integrals are cut short")
    if needs.duration:
        key, others = ("run.duration =", "replicas") if job else ("a time of", "files")
        sentences.append(
            f"Make it at least {two_digits(needs.duration / findings.duration):g} times as long "
            f"({key} {two_digits(needs.duration):g})"
            + (f", or add as much in more {others}" if needs.replicas_help else "")
        )
    if needs.equilibration:
        sentences.append(
            f"Make run.equilibration at least {two_digits(needs.equilibration):g}, or the "
            "replicas, which start alike, are not independent"
        )
    sentences.append("Until then, errors may be too small")
    if not (reference and reference.exact):
        sentences[-1] += ", and a slower relaxation may be hidden"
    yield warning(". ".join(sentences))


def _fate_of_viscosity(findings: Findings) -> str:
    viscosity, name = findings.viscosity, findings.point.words.either("viscosity", "bulk viscosity")
    if findings.how.get("viscosity_is_lower_limit"):
        return f"the {name} is only a lower limit, and may be far too low: "
    if not viscosity or not viscosity.longer or viscosity.of_solid or viscosity.has_theory:
        return ""
    if viscosity.integral.denser:
        return ""  # which has a warning of its own
    return f"the {name} {'is left out' if viscosity.is_left_out else 'may be far too low'}: "
