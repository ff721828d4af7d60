"""What a reader must know of a viscosity, or of its absence."""

from mpi_shear.checks import Remarks, note, warning
from mpi_shear.estimators.findings import Findings
from mpi_shear.estimators.green_kubo import Integral
from mpi_shear.estimators.viscosity import Viscosity
from mpi_shear.rounding import two_digits
from mpi_shear.study import StatePoint

# The relative shift of a liquid's viscosity, over the friction times the stress's correlation time.
# That of the Lennard-Jones liquid is about 1.
_FRICTION_SHIFT = 1.0
_HEAT_NOTE = (
    "the bulk viscosity includes the time that the thermostat takes to carry off the heat of "
    "compression, which grows as the thermostat weakens. It is not that of an isolated sample"
)


def reliability(findings: Findings) -> Remarks:
    point, viscosity = findings.point, findings.viscosity
    # Few who study a cold solid are after it, and `theory` has it exactly.
    if not viscosity or (viscosity.has_theory and viscosity.is_left_out):
        return
    name = point.words.either("viscosity", "bulk viscosity")
    if viscosity.integral.denser:
        said = f"the {name} is left out: {_too_sparse(findings, viscosity)}"
        yield note(said) if viscosity.of_solid else warning(said)
    elif viscosity.is_left_out and viscosity.of_solid:  # a liquid's is in the advice on the length
        is_advised = findings.needs.duration or findings.change or findings.parted
        need = (
            "" if is_advised else f". It takes about {two_digits(viscosity.longer):g} times as much"
        )
        yield note(f"the {name} is left out: the data are too short for that of a solid{need}")
    if viscosity.is_left_out:
        return
    if not viscosity.has_theory:
        yield note(_method_note(name, point, viscosity.integral))
    if point.deformation == "volume":
        yield note(_HEAT_NOTE)
    elif not viscosity.of_solid and point.friction and not point.dynamics.keeps_momentum:
        yield from map(note, _friction_notes(point, viscosity.integral))


def _too_sparse(findings: Findings, viscosity: Viscosity) -> str:
    found, interval = viscosity.integral, findings.point.sample_interval
    samples, how = "samples", "make run.sample_interval"
    if not findings.job:
        samples, how = "rows", "write the stress at intervals of"
    unit = f" {findings.modulus_unit} s" if findings.modulus_unit else ""
    return (
        f"the {samples} are too far apart to resolve the decay of C_tau_tau, and give only an "
        f"upper bound of {found.upper_bound * viscosity.scale:.2g}{unit}. Sample at least "
        f"{found.denser:.0f} times as densely: {how} {interval / found.denser:.1g} or less"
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
        f"shift it by {size}. Unless that friction stands for a solvent, set dynamics.thermostat "
        f'= "rescaling", or make dynamics.friction {harmless:.1g} or less'
    ]
