"""The keys of [dynamics] that a job takes from its `network.script`."""

import re

from mpi_shear.commands.script_advice import key_line, left_open
from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.fields.dynamics import ScriptDynamics
from mpi_shear.formats.lammps.fields.findings import listed
from mpi_shear.job import Job, parse_job


def with_script_dynamics(job: Job, script: ScriptDynamics, *, exact: bool) -> tuple[Job, list[str]]:
    """Fill in what the job leaves open, and say so. An `exact` job keeps Langevin dynamics."""
    keys, given = left_open(job, script), job.dynamics.model_fields_set
    kind = keys.get("thermostat")
    if exact and kind != "langevin":
        keys = {key: value for key, value in keys.items() if not key.startswith("thermostat")}
    elif kind == "other":
        raise InputError(
            f"no job can have the thermostat of {script['thermostat'].source}: set "
            'dynamics.thermostat to "langevin" or "rescaling", in the job or by --set'
        )
    if "temperature" not in given | keys.keys():
        raise InputError(
            "the script holds no constant temperature: give dynamics.temperature, in the job or "
            "by --set"
        )
    notes = []
    if keys:
        lines = ", ".join(key_line(key, value) for key, value in keys.items())
        sources = listed([script[key].source for key in keys if script[key].source])
        notes.append(f"[dynamics] takes from the script {lines}: see {sources}")
    if keys.get("thermostat") == "rescaling":
        if (bath := script["thermostat"]).value == "none":
            notes.append(
                f'the script has no thermostat, but protocol "{job.run.protocol}" heats the system '
                'by moving the strain, so the thermostat is "rescaling"'
            )
        else:
            name = "Nose-Hoover" if re.search(r" n[vp]t\b", bath.source) else "thermostat"
            notes.append(
                f'the script\'s {name} becomes "rescaling", a stochastic rescaling of the '
                "velocities that is canonical and keeps the momentum"
            )
    # Only what was given counts as set, since planning finds defaults for the rest.
    tables = job.model_dump(by_alias=True, exclude_unset=True)
    tables["dynamics"] = tables.get("dynamics", {}) | keys
    return parse_job(tables, "with the script's dynamics"), notes
