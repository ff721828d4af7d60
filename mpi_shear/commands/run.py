"""A run, from the job to the result file. Every rank calls `run_job`."""

import functools
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path

import tomli_w

from mpi_shear.commands.continuation import Start, find_start
from mpi_shear.commands.dry_run import as_comments, describe_run
from mpi_shear.commands.prepare import Request, Unready
from mpi_shear.dynamics.batch import compile_for
from mpi_shear.dynamics.timeline import timeline_of
from mpi_shear.dynamics.work import Item
from mpi_shear.errors import InputError, RunError
from mpi_shear.parallel.teams import in_teams
from mpi_shear.parallel.world import AgreedInputError, World
from mpi_shear.reduction.gather import write_without_rows
from mpi_shear.reduction.partial import reduction_of
from mpi_shear.reduction.targets import judged, unjudged
from mpi_shear.resolved import ResolvedJob
from mpi_shear.result import Result
from mpi_shear.running.footprint import lack_of_room
from mpi_shear.running.progress import log, progress, telling_of_waits
from mpi_shear.running.stopping import Interrupted, StopRequest, catching_signals
from mpi_shear.running.threads import one_thread
from mpi_shear.running.worker import Worker
from mpi_shear.running.workload import Workload, plan_work
from mpi_shear.storage.atomic import check_writable, reason
from mpi_shear.storage.checkpoints import Checkpoints, Look
from mpi_shear.storage.lock import exclusive
from mpi_shear.storage.streams import refresh
from mpi_shear.study import Study
from mpi_shear.waits import waiting

_SHARED_FOLDER_SECONDS = 20.0


def run_job(
    request: Callable[[], Request],
    output: Path,
    world: World,
    *,
    resume: bool,
    overwrite: bool,
    verbose: bool,
) -> bool:
    """Returns whether the result is complete. `request` is called on rank 0 alone.

    In the command, a signal that comes while the run is planned raises Interrupted.
    """
    asked = functools.cache(request)
    size = world.from_root(lambda: asked().job.run.ranks_per_replica)
    work = functools.partial(
        _run, asked, output, resume=resume, overwrite=overwrite, verbose=verbose
    )
    return in_teams(world, size, work, agreed=Interrupted)


def _run(
    request: Callable[[], Request],
    output: Path,
    world: World,
    *,
    resume: bool,
    overwrite: bool,
    verbose: bool,
) -> bool:
    began, checkpoints = time.monotonic(), Checkpoints(output)
    with ExitStack() as held, world.failing_together(), _naming_disk_faults(checkpoints):
        stop = held.enter_context(catching_signals())
        held.enter_context(one_thread())
        held.enter_context(telling_of_waits(shown=verbose and world.is_root))

        def set_up() -> tuple[Start, Workload] | None:
            try:
                with stop.interrupting():
                    asked = request()
                check_writable(output, overwrite=True)
                with stop.interrupting():
                    held.enter_context(exclusive(output))
                    start = find_start(asked, checkpoints, resume=resume, overwrite=overwrite)
                    workload = plan_work(start.study, world.size, start.begun)
            except Interrupted:
                return None
            if not start.finished:
                _begin(start, workload, checkpoints, overwrite=overwrite, verbose=verbose)
            return start, workload

        if planned := world.from_root(set_up):
            start, workload = planned
            if start.finished:
                if verbose and world.is_root:
                    log(f"{output} is already complete")
                return True
            study, following = start.study, start.study.job.run.duration
            while following:
                ended, following = _carry_out(
                    study, workload, checkpoints, world, stop=stop, began=began, verbose=verbose
                )
                if following:
                    settings, workload = world.from_root(
                        functools.partial(
                            _extended, study, following, ended, checkpoints, world.size
                        )
                    )
                    study = replace(study, settings=settings)
            held.close()
            world.barrier()
            return bool(ended)
    raise Interrupted  # on all ranks, and so outside `failing_together`


def _begin(
    start: Start, workload: Workload, checkpoints: Checkpoints, *, overwrite: bool, verbose: bool
) -> None:
    if lack := lack_of_room(start.study, workload, checkpoints):
        raise InputError(lack)
    if verbose:
        _tell(start)
    with waiting("setting up the checkpoints and the kernels"):
        _open_folder(checkpoints, start, overwrite=overwrite)
        # Once here, rather than on every rank at the same time.
        compile_for(start.study, {task.copies for task in workload.all_tasks()})


def _extended(
    study: Study, duration: float, ended: list[Item], checkpoints: Checkpoints, ranks: int
) -> tuple[ResolvedJob, Workload]:
    """Set up what --resume would with a longer duration, once all batches have `ended`."""
    begun = dict.fromkeys(ended, timeline_of(study).last)
    study = replace(study, settings=study.job.with_values({"run.duration": duration}))
    workload = plan_work(study, ranks, begun)
    _begin(Start(study, begun), workload, checkpoints, overwrite=False, verbose=False)
    return study.job, workload


def _carry_out(
    study: Study,
    workload: Workload,
    checkpoints: Checkpoints,
    world: World,
    *,
    stop: StopRequest,
    began: float,
    verbose: bool,
) -> tuple[list[Item], float]:
    """Run to the study's duration, and write the result.

    Returns the batches if all have ended, and the duration that a target error asks for next, or 0.
    """
    run = study.job.run
    is_judge = bool(world.is_root and run.target_error)
    looks = checkpoints.looks_before(run.replicas, run.duration) if is_judge else []
    _require_shared_folder(checkpoints, world)
    if not world.is_root:  # from the cache, and before the progress is timed
        compile_for(study, {task.copies for task in workload.tasks[world.rank]})
    world.barrier()
    deadline = began + (run.walltime or float("inf"))

    label, first, last = _stretch(study, workload, looks)
    with progress(label, shown=verbose and world.is_root) as show:
        total = workload.cost or 1.0
        worker = Worker(
            study,
            checkpoints,
            world,
            stop_requested=lambda: stop.made or time.monotonic() > deadline,
            report=lambda done: show(first + (last - first) * done / total),
            after_checkpoint=checkpoints.claim_output if world.is_root else lambda: None,
        )
        worker.work(workload.tasks[world.rank])

    readers, complete = _outcome(study, workload, worker, world)
    seconds = world.from_all(worker.seconds)
    provenance = {
        "seconds": {name: max(each[name] for each in seconds) for name in worker.seconds}
        | {
            "least_dynamics": min(each["dynamics"] for each in seconds),
            "total": time.monotonic() - began,
        },
        "checkpoints_by_rank_0": worker.checkpoints_written,
        "lanes": workload.copies,
    }
    cause = "signal" if any(world.from_all(stop.made)) else "walltime"
    following = 0.0

    def with_verdict(result: Result) -> Result:
        nonlocal following
        if not complete:
            return unjudged(study, result, cause)
        result, look = judged(study, result, looks)
        checkpoints.save_looks([*looks, look])
        if (following := look.following) and verbose:
            log(f"at a duration of {run.duration:g}: {look.standing}. Going on to {following:g}")
        return result

    reduction = reduction_of(study, checkpoints, readers, complete=complete)
    if is_judge:
        reduction = replace(reduction, annotated=with_verdict)
    with waiting("gathering the replicas and writing the result"):
        reduction.write(checkpoints.output, world, provenance)
    if world.is_root:
        checkpoints.mark_published()
    return list(readers) if complete else [], world.from_root(lambda: following)


def _stretch(study: Study, workload: Workload, looks: list[Look]) -> tuple[str, float, float]:
    """Return the label of the progress, and the shares of the whole that this work lies between."""
    if not (looks and looks[-1].following == study.job.run.duration):
        return "run", 0.0, 1.0
    last = study.job.run.duration / looks[-1].goal
    return f"run, {looks[-1].standing}", last * _share_done(study, workload.begun), last


def _share_done(study: Study, begun: dict[Item, int]) -> float:
    rows = study.job.run.replicas * sum(p.protocol.rows_per_replica for p in study.points)
    steps = sum(len(item.rows) * step for item, step in begun.items())
    return steps / (rows * timeline_of(study).last)


def plan_job(request: Request, output: Path, ranks: int, *, resume: bool) -> str:
    """What `run_job` would do. Writes nothing."""
    check_writable(output, overwrite=True)
    checkpoints = Checkpoints(output)
    with one_thread():
        request = replace(request, make_runs=False)
        try:
            start = find_start(request, checkpoints, resume=resume, overwrite=not resume)
        except Unready as unready:
            tables = request.job.model_dump(by_alias=True, exclude_unset=True, exclude_none=True)
            plan = f"{tomli_w.dumps(tables)}\n{as_comments(unready.args)}"
        else:
            with waiting("timing a short trial"):
                teams = max(ranks // request.job.run.ranks_per_replica, 1)
                plan = describe_run(start, checkpoints, teams)
    if not resume and (output.exists() or checkpoints.items()):
        plan += "\n# warning: the output exists, so the run needs --resume or --overwrite"
    return plan


@contextmanager
def _naming_disk_faults(checkpoints: Checkpoints) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"cannot write {checkpoints.output} or its checkpoints: {reason(error)}. The last "
            f"checkpoints in {checkpoints.folder} are intact: mend that, and pass --resume"
        ) from None


def _tell(start: Start) -> None:
    """Before the work, so that a poor choice of keys costs no more than a restart."""
    study = start.study
    for kind, messages in (("note", study.notes), ("warning", study.warnings)):
        for message in messages:
            log(f"{kind}: {message}")
    if start.begun:
        log(f"resuming with {int(100 * _share_done(study, start.begun) + 1e-9)}% of the steps done")


def _open_folder(checkpoints: Checkpoints, start: Start, *, overwrite: bool) -> None:
    """In an order that leaves a folder that can be resumed, wherever a kill cuts it short."""
    try:
        checkpoints.folder.mkdir(exist_ok=True)
        checkpoints.remove_scratch_files()
        if not start.begun:
            checkpoints.clear()
        checkpoints.mark_unfinished(may_overwrite=overwrite)
        empty = reduction_of(start.study, checkpoints, {}, complete=False).estimate()
        write_without_rows(checkpoints.study_path, start.study, empty)
    except OSError as error:
        raise InputError(f"cannot write in {checkpoints.folder}: {reason(error)}") from None


def _require_shared_folder(checkpoints: Checkpoints, world: World) -> None:
    deadline = time.monotonic() + _SHARED_FOLDER_SECONDS
    while not checkpoints.marker.exists() and time.monotonic() < deadline:
        time.sleep(0.2)
        refresh(checkpoints.folder)
    seen = world.from_all(checkpoints.marker.exists())
    if not all(seen):
        raise AgreedInputError(
            f"rank {seen.index(False)} cannot see {checkpoints.folder}: put the output on a file "
            "system that all nodes share"
        )


def _outcome(
    study: Study, workload: Workload, worker: Worker, world: World
) -> tuple[dict[Item, int], bool]:
    """The batches in order, each with the rank that wrote it last; and whether all have ended."""
    state = {
        item: (step, index % world.size)
        for index, (item, step) in enumerate(workload.begun.items())
    }
    for rank, reached in enumerate(world.from_all(worker.reached)):
        for item, step in reached.items():
            state[item] = max(state.get(item, (0, 0)), (step, rank))
    last = timeline_of(study).last
    complete = sum(step == last for step, _ in state.values()) == workload.batches
    ordered = sorted(state, key=lambda item: (item.point, item.rows.start))
    return {item: state[item][1] for item in ordered}, complete
