"""The viscosity, the integral of C_tau_tau at fixed strain: whether to give it, and what to say."""

from dataclasses import replace

import numpy as np

from mpi_shear.estimators.decay import network_time
from mpi_shear.estimators.equilibrium import estimator_of
from mpi_shear.estimators.green_kubo import Integral, green_kubo
from mpi_shear.model.molecules import Molecules
from mpi_shear.model.units import SECONDS
from mpi_shear.result import Point
from mpi_shear.statistics.pool import Pool
from mpi_shear.study import StatePoint, Study

# The relative shift of a liquid's viscosity, over the friction times the stress's correlation time.
# That of the Lennard-Jones liquid is about 1.
_FRICTION_SHIFT = 1.0
_HEAT_NOTE = (
    "the bulk viscosity includes the time that the thermostat takes to carry off the heat of "
    "compression, which grows as the friction falls. It is not that of an isolated sample"
)


def with_viscosity(study: Study, pool: Pool, estimated: Point) -> Point:
    """`estimated` has all other equilibrium estimates of the pool."""
    point = pool.point
    # Without theta, each replica keeps a mean stress of its own, and the integral has no end.
    if point.strain_varies or point.strain_moves or "theta_tau_tau" not in estimated:
        return estimated
    prepared = estimator_of(pool)
    assert prepared
    memory = (
        network_time(study, point, 2e-3) / point.sample_interval if study.exact(point) else None
    )
    if not (found := green_kubo(*prepared, pool.lengths, memory)):
        return estimated
    name = "bulk viscosity" if point.deformation == "volume" else "viscosity"
    solid = _is_solid(study, point, estimated)
    scale = point.sample_interval * SECONDS.get(study.time_unit, 1.0)
    lacks = _lacks(study, pool, found, scale, solid=solid)
    if lacks and memory:  # few who study a cold solid are after it, and `theory` has it exactly
        return estimated
    if lacks and (solid or found.denser or found.value <= 0):
        said = f"the {name} is left out: {lacks}"
        if solid:
            return replace(estimated, notes=(*estimated.notes, said))
        return replace(estimated, warnings=(*estimated.warnings, said))

    values = {"viscosity": found.value * scale, "viscosity_err": found.error * scale}
    warnings = [f"the {name} may be far too low, and its error too small: {lacks}"] if lacks else []
    notes = [] if memory else [_method_note(name, point, found)]
    if point.deformation == "volume":
        notes.append(_HEAT_NOTE)
    elif not solid and point.friction:
        notes += _friction_notes(point, found)
    return replace(
        estimated,
        datasets={**estimated, **{key: np.asarray(value) for key, value in values.items()}},
        warnings=(*estimated.warnings, *warnings),
        notes=(*estimated.notes, *notes),
    )


def _is_solid(study: Study, point: StatePoint, estimated: Point) -> bool:
    if study.references and study.job.ensemble.liquid:
        return False
    if "G_eq" in estimated and estimated["G_eq"] > 4 * estimated["G_eq_err"]:
        return True
    if not study.references:
        return False
    reference = study.reference_of(point)  # a rubber's modulus is often too small to resolve
    return bool(reference.exact or reference.G_eq or Molecules(reference.system).spans_box)


def _lacks(study: Study, pool: Pool, found: Integral, scale: float, *, solid: bool) -> str:
    """What the data would need for the error to hold. Empty if nothing."""
    interval, is_run = pool.point.sample_interval, bool(study.references)
    what, samples = ("run", "samples") if is_run else ("series", "rows")
    if found.denser:
        unit = f" {study.modulus_unit} s" if study.modulus_unit else ""
        how = "make run.sample_interval" if is_run else "write the stress at intervals of"
        return (
            f"the {samples} are too far apart to resolve the decay of C_tau_tau, and give only an "
            f"upper bound of {found.upper_bound * scale:.2g}{unit}. Sample at least "
            f"{found.denser:.0f} times as densely: {how} {interval / found.denser:.1g} or less"
        )
    longer = max(found.longer, found.each_longer)
    if not longer and found.value <= (3 * found.error if solid else 0):
        longer = (6 * found.error / max(found.value, found.error)) ** 2
    if not longer:
        return ""
    duration = longer * (max(pool.lengths) - 1) * interval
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
