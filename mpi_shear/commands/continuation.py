"""Whether a run may start on its output, and from where."""

from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from mpi_shear.commands.prepare import Request
from mpi_shear.commands.script_system import revived
from mpi_shear.commands.target import prepare_run
from mpi_shear.dynamics.work import Item
from mpi_shear.errors import InputError
from mpi_shear.rules import differences
from mpi_shear.storage.checkpoints import Checkpoints
from mpi_shear.storage.hdf5 import read_provenance
from mpi_shear.storage.results import read_result, read_study
from mpi_shear.study import Study, other_system

_VERDICT = ("run.target_error", "run.max_duration")  # with other values, a result is judged anew


@dataclass(frozen=True)
class Start:
    study: Study
    begun: dict[Item, int]  # the step of each checkpoint that is continued
    finished: bool = False  # the output already is this very result


def find_start(
    request: Request, checkpoints: Checkpoints, *, resume: bool, overwrite: bool
) -> Start:
    """Changes nothing on disk."""
    output, items = checkpoints.output, checkpoints.items()
    overwrite = overwrite or (resume and checkpoints.may_overwrite())
    if resume and items:
        return _from_checkpoints(request, checkpoints, items, overwrite=overwrite)
    if overwrite or not (output.exists() or items):
        if resume and request.job.network.script and checkpoints.study_path.exists():
            # No sample is lost if that was another job, but a script's runs may take hours.
            with suppress(InputError):
                earlier = read_study(checkpoints.study_path)
                return Start(_continued(earlier, request, str(checkpoints.folder)), {})
        return Start(prepare_run(request), {})
    if resume:
        return _from_output(request, checkpoints)
    found = f"{output} exists" if output.exists() else f"{checkpoints.folder} holds an earlier run"
    raise InputError(f"{found}: pass --resume to continue it, or --overwrite to replace it")


def _from_checkpoints(
    request: Request, checkpoints: Checkpoints, items: list[Item], *, overwrite: bool
) -> Start:
    output, earlier = checkpoints.output, read_study(checkpoints.study_path)
    study = _continued(earlier, request, str(checkpoints.folder))
    finished = False
    if output.exists() and not overwrite:
        if not _is_stage_of(study, output):
            raise InputError(
                f"{output} is not the result of {checkpoints.folder}: move it away, or pass "
                "--overwrite too"
            )
        finished = _is_end_of(study, output) and not checkpoints.is_ahead()
    return Start(study, {item: checkpoints.step(item) for item in items}, finished)


def _from_output(request: Request, checkpoints: Checkpoints) -> Start:
    output = checkpoints.output
    if not _is_from_run(output):
        raise InputError(
            f"{output} was not written by `run`, so it cannot be continued: choose another "
            "output, or pass --overwrite"
        )
    earlier = read_study(output)
    study = _continued(earlier, request, str(output))
    if _is_end_of(study, output):
        return Start(study, {}, finished=True)
    if not any(point.attributes["replicas"] for point in read_result(output).points):
        return Start(study, {})  # it was stopped before its first sample
    raise InputError(
        f"{output} cannot be continued without its folder {checkpoints.folder.name}: bring that "
        "back, or pass --overwrite to start again"
    )


def _continued(earlier: Study, request: Request, name: str) -> Study:
    """The stored study, with the keys that may change. Nothing else is computed again."""
    earlier = revived(earlier, request.job)
    study = prepare_run(request, earlier)
    if obstacle := _obstacle(earlier, study, name):
        raise InputError(f"cannot resume: {obstacle}")
    changing = {key.name: key.value for key in study.job.all_keys() if key.rules.resuming != "same"}
    return replace(earlier, settings=earlier.job.with_values(changing))


def _obstacle(earlier: Study, study: Study, name: str) -> str | None:
    """Why `study` is no continuation of the `earlier` one, if it is none."""
    changes = differences(earlier.job, study.job)
    fixed = [str(each) for each in changes if each.rules.resuming == "same"]
    if changed := other_system(earlier, study) + fixed:
        growing = [key.name for key in study.job.all_keys() if key.rules.resuming == "grows"]
        return (
            f"{name} and this job differ in {', '.join(changed)}. Only "
            f"{' and '.join(growing)} may grow. Restore the job, or choose another output"
        )
    for key, (before, now), rules in changes:
        if rules.resuming == "grows" and now < before:
            return f"{key} = {now} is less than the {before} of {name}"
    return None


def _is_from_run(output: Path) -> bool:
    return read_result(output).source == "run" and "merged" not in read_provenance(output)


def _is_stage_of(study: Study, output: Path) -> bool:
    """Whether the study will hold all that the output does, so that nothing is lost with it."""
    return _is_from_run(output) and not _obstacle(read_study(output), study, str(output))


def _is_end_of(study: Study, output: Path) -> bool:
    changes = differences(read_study(output).job, study.job)
    same = all(each.rules.resuming == "free" and each.name not in _VERDICT for each in changes)
    return same and read_result(output).complete
