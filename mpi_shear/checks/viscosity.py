"""What a reader must know of a viscosity, or of its absence."""

from mpi_shear.checks import Remarks, note, warning
from mpi_shear.estimators.findings import Findings
from mpi_shear.estimators.green_kubo import Integral
from mpi_shear.estimators.viscosity import Viscosity
from mpi_shear.study import StatePoint

# The relative shift of a liquid's viscosity, over the friction times the stress's correlation time.
# That of the Lennard-Jones liquid is about 1.
_FRICTION_SHIFT = 1.0
_HEAT_NOTE = (
    "the bulk viscosity includes the time that the thermostat takes to carry off the heat of "
    "compression, which grows as the friction falls. It is not that of an isolated sample"
)


def reliability(findings: Findings) -> Remarks:
    point, viscosity = findings.point, findings.viscosity
    # Few who study a cold solid are after it, and `theory` has it exactly.
    if not viscosity or (viscosity.has_theory and viscosity.is_left_out):
        return
    name, lacks = point.words.either("viscosity", "bulk viscosity"), _lacks(findings, viscosity)
    if viscosity.is_left_out:
        yield (note if viscosity.of_solid else warning)(f"the {name} is left out: {lacks}")
        return
    if lacks:
        yield warning(f"the {name} may be far too low, and its error too small: {lacks}")
    if not viscosity.has_theory:
        yield note(_method_note(name, point, viscosity.integral))
    if point.deformation == "volume":
        yield note(_HEAT_NOTE)
    elif not viscosity.of_solid and point.friction:
        yield from map(note, _friction_notes(point, viscosity.integral))


def _lacks(findings: Findings, viscosity: Viscosity) -> str:
    """What the data would need for the error to hold. Empty if nothing."""
    found, interval, is_run = viscosity.integral, findings.point.sample_interval, bool(findings.job)
    what, samples = ("run", "samples") if is_run else ("series", "rows")
    if found.denser:
        unit = f" {findings.modulus_unit} s" if findings.modulus_unit else ""
        how = "make run.sample_interval" if is_run else "write the stress at intervals of"
        return (
            f"the {samples} are too far apart to resolve the decay of C_tau_tau, and give only an "
            f"upper bound of {found.upper_bound * viscosity.scale:.2g}{unit}. Sample at least "
            f"{found.denser:.0f} times as densely: {how} {interval / found.denser:.1g} or less"
        )
    if not (longer := viscosity.longer):
        return ""
    duration = longer * findings.duration
    how, others = ("run.duration =", "replicas") if is_run else ("a time of", "files")
    slowest = found.slowest * interval
    return (
        f"the {what} is too short"
        + (f" for a relaxation time of about {slowest:.2g}" if slowest else "")
        + f". Make it at least {float(f'{longer:.2g}'):g} times as long ({how} {duration:.2g})"
        + ("" if found.each_longer else f", or add as much in more {others}")
        + ". Longer data may show a slower relaxation, and so a greater need"
    )


def _method_note(name: str, point: StatePoint, found: Integral) -> str:
    note = (
        f"the {name} integrates C_tau_tau up to t = "
        f"{1.5 * found.reach * point.sample_interval:.2g}. "
    )
    if found.spacing_error > found.error / 2**0.5:
        return note + "Most of its error is from the gaps between samples: sample more densely"
    if found.error > found.value / 4:
        return note + "Its error allows for a slower tail, which more data would rule out"
    return note + "A slower tail that is too low to show in these data is missed"


def _friction_notes(point: StatePoint, found: Integral) -> list[str]:
    assert point.friction
    shift = _FRICTION_SHIFT * point.friction * found.correlation_time * point.sample_interval
    if shift * found.value <= found.error:
        return []
    harmless = point.friction * found.error / found.value / shift / 3
    size = f"some {shift:.0%}" if 0.01 <= shift < 0.5 else "more than its error"
    return [
        f"the viscosity is that of a liquid under a friction of {point.friction:g}, which may "
        f"shift it by {size}. Unless that friction stands for a solvent, make dynamics.friction "
        f"{harmless:.1g} or less"
    ]
