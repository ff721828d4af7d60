"""The warning that a job's force field has other dynamics than its run, with the lines to paste."""

import math
from collections.abc import Iterator

from mpi_shear.errors import InputError, RunError
from mpi_shear.formats.lammps.fields.dynamics import ScriptDynamics
from mpi_shear.job import Job
from mpi_shear.model.system import System
from mpi_shear.planning.conflicts import refuse_conflicts
from mpi_shear.planning.plan import Remarks, plan
from mpi_shear.protocols import protocol_named
from mpi_shear.study import Study

Keys = dict[str, str | float]  # of [dynamics]


def script_warnings(
    job: Job, system: System, study: Study, script: ScriptDynamics, *, exact: bool
) -> Iterator[str]:
    """Yield one warning if the study departs from the script where the `job` did not choose."""

    def trial(keys: Keys, earlier: Study) -> Study | None:
        """Plan the job with these keys. Only a new temperature needs new reference states."""
        pasted = job.model_copy(update={"dynamics": job.dynamics.model_copy(update=keys)})
        try:
            refuse_conflicts(pasted)
            return plan(pasted, system, Remarks(), earlier, exact=exact)
        except (InputError, RunError):
            return None

    keys, used = left_open(job, script), study.job.dynamics
    differing = [k for k in keys if k != "temperature" and _differ(keys[k], getattr(used, k))]
    if not differing:
        return
    lacking = keys.get("thermostat") == "other"
    if lacking or "thermostat" not in differing:
        keys.pop("thermostat", None)
    # Values that agree now are pasted too, since their defaults follow from the other keys.
    step = {"timestep": keys.pop("timestep")} if "timestep" in keys else {}
    first = trial(keys, study)
    second = trial(keys | step, first) if first and step else None
    if second and not any(text.startswith("the time step") for text in second.warnings):
        keys |= step
    elif not (differing := [key for key in differing if key != "timestep"]):
        return

    damping = {"langevin": ["friction"], "rescaling": ["thermostat_time"]}
    shown = ["thermostat", *damping.get(used.thermostat, [])] if differing != ["timestep"] else []
    shown += ["timestep"] if "timestep" in differing else []
    text = (
        f"the script has {' and '.join(dict.fromkeys(script[key].source for key in differing))}, "
        f"but this run uses {', '.join(key_line(key, getattr(used, key)) for key in shown)}."
    )
    if lacking:
        text += (
            " No job can have that thermostat: there are only Langevin's and rescaling, alike for "
            "all atoms. Choose one with dynamics.thermostat."
        )
    if not first:
        text += " The job cannot run with the script's values."
    elif keys:
        lines = "".join(f"\n  {key_line(key, value)}" for key, value in keys.items())
        text += f" To follow the script, put this under [dynamics] in the job:{lines}"
    yield text


def left_open(job: Job, script: ScriptDynamics) -> Keys:
    """Return the script's values of the keys that the job leaves open, as far as they apply."""
    given = job.dynamics.model_fields_set
    keys = {key: setting.value for key, setting in script.items()}
    kind, protocol = keys.get("thermostat"), protocol_named(job.run.protocol)
    if kind == "none" and (protocol.has_barostat or protocol.heats):
        keys["thermostat"] = "rescaling"  # a moving strain heats the system
    if kind == "other" and "friction" in given:
        given = given | {"thermostat"}
    if "thermostat" in given and job.dynamics.thermostat != kind:
        given = given | {"friction", "thermostat_time"}
    return {key: value for key, value in keys.items() if key not in given}


def _differ(theirs: str | float, ours: str | float | None) -> bool:
    if isinstance(theirs, float) and isinstance(ours, float):
        return not math.isclose(theirs, ours, rel_tol=0.01)
    return theirs != ours


def key_line(key: str, value: str | float | None) -> str:
    return f"{key} = {value:.6g}" if isinstance(value, float) else f'{key} = "{value or "default"}"'
