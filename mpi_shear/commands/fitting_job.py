"""The job that `init --from` writes: each choice, with its reason as a comment."""

import json
import os
import textwrap
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from mpi_shear.commands.evidence import Evidence, gather_evidence
from mpi_shear.commands.prepare import completed, refuse_keys
from mpi_shear.errors import InputError
from mpi_shear.formats.job_file import FILE_KEYS, apply_override
from mpi_shear.job import Job, parse_job
from mpi_shear.reference import PilotReference
from mpi_shear.rounding import two_digits

_REPLICAS = 8
_TARGET_OF_SOFT, _TARGET_OF_HARD = 0.05, 0.01
_LONGEST = 100  # max_duration over the first duration, in which an error falls tenfold
# The keys of --set that the evidence depends on. The others only go into the job.
_OF_SYSTEM = ("network", "dynamics")


class Choice(NamedTuple):
    """A key of the job. With the value None, it is left out and only its reason is written."""

    key: str
    value: Any
    reason: str


def fitting_job(script: Path, path: Path, overrides: Sequence[str]) -> tuple[str, list[str]]:
    """Return the text of a job for the file `path`, and notes. `overrides` win over its choices."""
    given: dict[str, Any] = {"network": {"script": str(script)}}
    for override in overrides:
        apply_override(given, override)
    source = f"{script} with --set" if overrides else str(script)
    parse_job(given, source)
    job = parse_job({name: given[name] for name in _OF_SYSTEM if name in given}, source)
    refuse_keys(job)
    evidence = gather_evidence(job)
    choices = {each.key: each for each in (*_of_script(job, evidence), *_of_matter(evidence))}
    for section, table in given.items():
        for name, value in table.items():
            key = f"{section}.{name}"
            reason = choices[key].reason if key == "network.script" else "As given by --set."
            value = _relative(value, path) if name in FILE_KEYS else value
            choices[key] = Choice(key, value, reason)
    tables: dict[str, dict[str, Any]] = {section: {} for section in Job.model_fields}
    for key, value, _ in choices.values():
        if value is not None:
            tables[key.partition(".")[0]][key.partition(".")[2]] = value
    try:
        notes = completed(parse_job(tables, source), evidence.loaded, exact=False)[1]
    except InputError as error:
        raise InputError(f"--set does not suit the job that fits {script}: {error}") from None
    return _text(list(choices.values())), notes


def _of_script(job: Job, evidence: Evidence) -> Iterator[Choice]:
    loaded = evidence.loaded
    yield Choice("network.script", None, "It gives the system and its forces.")
    yield Choice("network.engine", None, f"By default, {loaded.notes[-1]}.")
    taken = completed(job, loaded, exact=False)[1][len(loaded.notes) :]
    for note in taken[:1]:
        yield Choice("dynamics.temperature", None, f"{note}. A key given here takes its place.")


def _of_matter(evidence: Evidence) -> Iterator[Choice]:
    study, (is_liquid, why) = evidence.study, _is_liquid(evidence)
    reference = study.references[0] if study else None
    has_affine = not study or study.points[0].has_affine
    is_soft = isinstance(reference, PilotReference) and reference.is_entropic
    is_combined = has_affine and is_soft and evidence.is_network
    yield Choice("ensemble.liquid", is_liquid, why)
    yield Choice("ensemble.isotropic", *_is_isotropic(evidence, is_liquid, is_combined))

    if is_combined:
        why = "A soft solid's G_eq is lost in the noise at fixed strain, and shows at fixed stress."
    elif has_affine:
        why = "At fixed strain, the fluctuations of the stress give G(t) and all that follows."
    else:
        why = (
            "With constraints or DPD there is no mu_A, so the strain must stay fixed. The run "
            "gives C_tau_tau and the viscosity, and G(t) only for a liquid."
        )
    yield Choice("run.protocol", "combined" if is_combined else "quenched", why)
    why = "Their scatter gives the errors. As many ranks can share them: for more ranks, add more."
    yield Choice("run.replicas", _REPLICAS, why)

    if is_liquid or not has_affine:
        target = {"viscosity": _TARGET_OF_SOFT}
    else:
        is_hard = reference and reference.G_eq and not is_soft
        target = {"G_eq": _TARGET_OF_HARD if is_hard else _TARGET_OF_SOFT}
    why = "The run goes on until this relative error is met. Half of it takes four times as long."
    yield Choice("run.target_error", target, why)
    why = f"The run gives up at {_LONGEST} times its first duration"
    if study and not is_combined:
        longest = two_digits(_LONGEST * study.job.run.duration)
        steps = longest / study.job.dynamics.timestep
        yield Choice("run.max_duration", longest, f"{why}, or {steps:.2g} steps of each replica.")
    else:
        yield Choice("run.max_duration", None, f"{why}, unless max_duration is given.")


def _is_liquid(evidence: Evidence) -> tuple[bool, str]:
    """To call a solid a liquid spoils G(t), while the converse only costs precision."""
    if evidence.study is None:
        verdict = "seeks a viscosity" if evidence.seeks_viscosity else "shows no sign of a liquid"
        return evidence.seeks_viscosity, (
            f"The script {verdict}. Check this: no pilot run was made, as {evidence.loaded.price}."
        )
    if modulus := evidence.study.references[0].G_eq:
        return False, f"It is a solid, with G_eq near {modulus:.2g} {evidence.study.modulus_unit}"
    if evidence.is_network:
        return False, "Its bonds make a network that spans the box."
    if evidence.has_moved:
        return True, "In a pilot run, the atoms left their cages, and no G_eq was resolved."
    if evidence.seeks_viscosity and not evidence.is_ordered:
        return True, (
            "The script seeks a viscosity, and a pilot run resolved no G_eq. Check this, since "
            "the atoms stayed in their cages during that short run."
        )
    return False, "In a short pilot run, the atoms stayed in their cages. If it flows, set true."


def _is_isotropic(evidence: Evidence, is_liquid: bool, is_combined: bool) -> tuple[bool, str]:
    study = evidence.study
    if evidence.is_ordered:
        return False, "The density has Bragg peaks, so the moduli depend on the direction."
    if is_combined:
        return False, "Shear stresses can be pooled only at fixed strain."
    if study and study.references[0].exact:
        return False, "The solid is cold, and its ground state gives G_eq far more precisely."
    if not (study or is_liquid):
        return False, "The structure is not known before the script's runs. For a glass, set true."
    return True, "It shows no crystal order, so all independent shear stresses are pooled."


def _relative(name: str, job: Path) -> str:
    """A file that shares only the root with the job's folder keeps its whole path."""
    file, folder = os.path.realpath(name), os.path.realpath(job.parent)
    relative = file if os.path.commonpath([file, folder]) == "/" else os.path.relpath(file, folder)
    return f"./{relative}" if relative.startswith("~") else relative


def _text(choices: list[Choice]) -> str:
    lines = [
        "# Times are in the script's units, never in steps. --dry-run shows the cost of a run."
    ]
    for section in Job.model_fields:
        lines += ["", f"[{section}]"]
        for key, value, reason in (each for each in choices if each.key.startswith(section)):
            # A reason may quote the script, and nothing in it must end the comment.
            words = "".join(each if each.isprintable() else " " for each in reason).rstrip(". ")
            lines += [f"# {line}" for line in textwrap.wrap(f"{words}.", 98)]
            if value is not None:
                lines.append(f"{key.partition('.')[2]} = {_toml(value)}")
    return "\n".join(lines) + "\n"


def _toml(value: Any) -> str:
    """Spell a value on one line. JSON's strings are TOML's too, once DEL is escaped."""
    if isinstance(value, dict):
        entries = (
            f"{k if k.isascii() and k.isidentifier() else _toml(k)} = {_toml(v)}"
            for k, v in value.items()
        )
        return f"{{ {', '.join(entries)} }}"
    if isinstance(value, list):
        return f"[{', '.join(map(_toml, value))}]"
    if isinstance(value, str):
        if value != value.encode(errors="replace").decode():
            raise InputError(f"{value!a} is not UTF-8, which a job file must be: rename it")
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return str(value).lower()
