"""job -> reference states -> defaults -> state points."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from mpi_shear.dynamics.engines import engine_for, require_runnable
from mpi_shear.errors import InputError
from mpi_shear.job import Job
from mpi_shear.model.box import DILATION, PLANES, SHEAR_STRESSES, plane_axes
from mpi_shear.model.system import System
from mpi_shear.model.units import SIMULATED
from mpi_shear.planning.choice import default_friction, ground_or_reason
from mpi_shear.planning.ground import ground_references, nonlinearity_warnings
from mpi_shear.planning.pilot_cache import pilot_states
from mpi_shear.planning.probing import with_paths
from mpi_shear.planning.resolve import changed, resolve
from mpi_shear.planning.states import States, springs_of, stored_states
from mpi_shear.protocols import protocol_named
from mpi_shear.rules import differences
from mpi_shear.study import Study
from mpi_shear.theory.ground_state import GroundState
from mpi_shear.thermostats import THERMOSTATS


class Remarks(NamedTuple):
    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def plan(
    job: Job,
    system: System,
    remarks: Remarks,
    earlier: Study | None = None,
    *,
    exact: bool = False,
) -> Study:
    """`remarks` are the reader's. An `exact` study is for the theory: it has a ground state."""
    planes, fingerprint = planes_of(job, system.dimension), system.fingerprint()
    notes, warnings = list(remarks.notes), list(remarks.warnings)
    same_system = earlier is not None and earlier.fingerprint == fingerprint
    if earlier and earlier.system and same_system and not job.network.force_field:
        system = replace(system, units=earlier.system.units)  # type: ignore[type-var]
    # Only the bead engine has the thermostats that keep momentum.
    as_beads = system.is_harmonic and THERMOSTATS[job.dynamics.thermostat].keeps_momentum
    simulated = system.as_beads() if as_beads else system
    job = _with_conditions(job, simulated, notes, warnings)
    for refusal in engine_for(simulated).refusals(job, moves_strain=_moves_strain(job)):
        raise InputError(refusal)
    default_strain = job.ensemble.gamma_ext is None

    def study_of(job: Job, states: States, unstrained: tuple[GroundState, ...]) -> Study:
        resolved, points = resolve(job, states, notes, warnings)
        return Study(
            settings=resolved,
            points=points,
            references=states.references,
            system=unstrained[0].network if unstrained else system,
            unstrained=unstrained,
            default_strain=default_strain,
            fingerprint=fingerprint,
            notes=tuple(dict.fromkeys(notes)),
            warnings=tuple(warnings),
            modulus_unit=SIMULATED[system.units].modulus_unit,
            time_unit=SIMULATED[system.units].time_unit,
        )

    if earlier and same_system and _has_states_of(earlier, job):
        job = changed(job, {"network.reference": earlier.job.network.reference})
        return study_of(job, stored_states(earlier), ())

    unstrained, reason = ground_or_reason(job, system, planes, exact=exact)
    if unstrained:
        if reason:
            notes.append(f"a run of this job would start from a pilot run, as {reason}")
            if job.ensemble.pressure is None:
                job = changed(job, {"ensemble.gamma_ext": job.ensemble.gamma_ext or 0.0})
        states = ground_references(job, unstrained, exact=exact)
        for state in () if exact else states.references:
            require_runnable(state.system)
        grounds = [*unstrained, *(ground for state in states.references for ground in state.exact)]
        notes += [note for ground in grounds for note in ground.notes]
    else:
        if job.network.reference is None:
            notes.append(f"the reference state comes from a short pilot run, as {reason}")
        require_runnable(simulated)
        states = pilot_states(job, simulated, planes, notes, warnings)
    job = changed(job, {"network.reference": "ground" if unstrained else "thermal"})
    study = study_of(job, states, unstrained)
    study = replace(study, warnings=(*study.warnings, *nonlinearity_warnings(study)))
    return with_paths(study, exact=exact)


def planes_of(job: Job, dimension: int) -> list[str]:
    """The shear plane of each channel, or what stands for one."""
    if job.ensemble.deformation == "volume":
        return [DILATION]
    try:
        plane_axes(job.ensemble.plane, dimension)
    except InputError as error:
        raise InputError(f"ensemble.plane: {error}") from None
    given = job.ensemble
    if not (given.pool_planes or given.isotropic):
        return [given.plane]
    if given.plane != "xy":
        key = "isotropic" if given.isotropic else "pool_planes"
        raise InputError(f"ensemble.{key} takes all three planes: leave out ensemble.plane")
    if given.isotropic:
        return list(SHEAR_STRESSES[dimension])
    if dimension != 3:
        raise InputError("ensemble.pool_planes needs a 3D network: a 2D one has one shear plane")
    return list(PLANES)


def _moves_strain(job: Job) -> bool:
    """Whether the box ever changes, if only in the pilot run."""
    given, protocol = job.ensemble, protocol_named(job.run.protocol)
    if protocol.perturbs or protocol.has_barostat or given.gamma_ext or given.pressure is not None:
        return True
    return not all(spring.is_rigid for spring in springs_of(job))


def _with_conditions(job: Job, system: System, notes: list[str], warnings: list[str]) -> Job:
    """The defaults that the reference states depend on."""
    given, engine = job.dynamics.model_fields_set, engine_for(system)
    values = protocol_named(job.run.protocol).defaults(job, engine)
    for name, value in engine.defaults().items():
        section, key = name.split(".")
        if key not in getattr(job, section).model_fields_set:
            values[name] = value
    if "temperature" not in given and (engine.has_pair_forces() or system.units != "lj"):
        warnings.append(
            f"the job gives no dynamics.temperature, so it is {job.dynamics.temperature:g}. "
            "That of a script's thermostat is never used"
        )
    if "friction" not in given and (friction := default_friction(job, system)):
        values["dynamics.friction"] = friction
        notes.append(f"dynamics.friction is {friction:g}, to suit the system's frequencies")
    asked = job.ensemble
    is_stressed = asked.pressure is not None or "tau_ext" in asked.model_fields_set
    if asked.elastic_tensor and asked.gamma_ext is None and not is_stressed:
        values["ensemble.gamma_ext"] = 0.0  # the file's box, as in `network info`
    return changed(job, values)


def _has_states_of(earlier: Study, job: Job) -> bool:
    left_open = {"network.reference": job.network.reference is None}
    left_open["ensemble.gamma_ext"] = job.ensemble.gamma_ext is None and earlier.default_strain
    changes = differences(job, earlier.job)
    return not any(each.rules.states and not left_open.get(each.name) for each in changes)
