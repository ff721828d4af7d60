"""Whether a run may start on its output, and from where."""

from dataclasses import dataclass

from mpi_shear.errors import InputError
from mpi_shear.io.checkpoints import Checkpoints
from mpi_shear.io.results import read_result, read_study
from mpi_shear.planning.prepare import Request, prepare
from mpi_shear.protocols.work import Item
from mpi_shear.study import Study, differences

MAY_GROW = ("run.replicas", "run.duration")
MAY_CHANGE = ("run.checkpoint_seconds", "run.walltime")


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
    if resume and items:
        earlier = read_study(checkpoints.study_path)
        study = prepare(request, earlier)
        _require_continuation(earlier, study, str(checkpoints.folder))
        if output.exists() and not overwrite:
            _require_own_result(study, checkpoints)
        begun = {item: checkpoints.step(item) for item in items}
        same = not differences(earlier, study, ignoring=MAY_CHANGE)
        return Start(study, begun, same and output.exists() and not checkpoints.marker.exists())
    if overwrite or not (output.exists() or items):
        return Start(prepare(request), {})
    if not resume:
        found = (
            f"{output} exists" if output.exists() else f"{checkpoints.folder} holds an earlier run"
        )
        raise InputError(f"{found}: pass --resume to continue it, or --overwrite to replace it")

    earlier, result = read_study(output), read_result(output)
    study = prepare(request, earlier)
    _require_continuation(earlier, study, str(output))
    if result.source == "run" and not any(point.attributes["replicas"] for point in result.points):
        return Start(study, {})  # it was stopped before its first sample
    if (
        result.source == "run"
        and result.complete
        and not differences(earlier, study, ignoring=MAY_CHANGE)
    ):
        return Start(study, {}, finished=True)
    raise InputError(
        f"{output} cannot be continued without its folder {checkpoints.folder.name}: bring that "
        "back, or pass --overwrite to start again"
    )


def _require_continuation(earlier: Study, study: Study, name: str) -> None:
    if changed := differences(earlier, study, ignoring=MAY_GROW + MAY_CHANGE):
        raise InputError(
            f"cannot resume: {name} and this job differ in {', '.join(changed)}. Only "
            f"{' and '.join(MAY_GROW)} may grow. Restore the job, or choose another output"
        )
    before, now = earlier.settings, study.settings
    for key in MAY_GROW:
        if now[key] < before[key]:
            raise InputError(
                f"cannot resume: {key} = {now[key]} is less than the {before[key]} of {name}"
            )


def _require_own_result(study: Study, checkpoints: Checkpoints) -> None:
    """The output may have been replaced since, by a merge for one."""
    if checkpoints.may_overwrite():
        return
    output = checkpoints.output
    if read_result(output).source != "run" or differences(
        read_study(output), study, ignoring=MAY_GROW + MAY_CHANGE
    ):
        raise InputError(
            f"{output} is not the result of {checkpoints.folder}: move it away, or pass "
            "--overwrite too"
        )
    _require_continuation(read_study(output), study, str(output))
