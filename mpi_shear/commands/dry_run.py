"""What a run would do and cost."""

from collections.abc import Iterable
from dataclasses import replace

from mpi_shear.commands.continuation import Start
from mpi_shear.commands.trial import Trial
from mpi_shear.dynamics.timeline import timeline_of
from mpi_shear.dynamics.work import copies_used
from mpi_shear.errors import InputError, RunError
from mpi_shear.running.footprint import footprint_of, in_bytes, lack_of_room
from mpi_shear.running.workload import Task, Workload, plan_work
from mpi_shear.storage.checkpoints import Checkpoints
from mpi_shear.study import Study
from mpi_shear.waits import clock

_MOST_RANKS = 250_000  # which take about ten seconds to plan for
_RANKS_LISTED = 16
_POINTS_LISTED = 8


def describe_run(start: Start, checkpoints: Checkpoints, ranks: int) -> str:
    """The resolved job as TOML, with the rest as comments so that the whole is a job file."""
    if ranks > _MOST_RANKS:
        raise InputError(f"--ranks is {ranks}, and the limit is {_MOST_RANKS}")
    study = start.study
    workload = plan_work(study, ranks, start.begun)
    lines = [f"note: {note}" for note in study.notes] + [
        f"warning: {text}" for text in study.warnings
    ]
    if start.finished or not (workload.cost or study.job.run.target_error):
        lines.append("nothing is left to do")
    elif not workload.cost:
        lines.append("the errors at run.duration will decide whether the run goes on")
    else:
        try:
            lines += _work_lines(study, workload)
        except RunError as error:
            lines.append(f"warning: in a trial, which cuts the equilibration short, {error}")
        lines += _size_lines(study, workload)
    if not start.finished and (lack := lack_of_room(study, workload, checkpoints)):
        lines.append(f"warning: the run would be refused. {lack}")
    return f"{study.toml}\n{as_comments(lines)}"


def as_comments(lines: Iterable[str]) -> str:
    return "\n".join(f"# {part}" for line in lines for part in line.splitlines())


def _work_lines(study: Study, workload: Workload) -> list[str]:
    tasks = list(workload.all_tasks())
    unshared = [task for task in tasks if task.giver is None]  # so each batch counts once
    lanes = sum(task.batches * task.copies for task in unshared)
    idle = lanes - sum(task.batches * copies_used(study, task.item) for task in unshared)
    trial = Trial(study)
    loads = [sum(map(trial.seconds, share)) for share in workload.tasks]
    lines = [
        f"work: {len(study.points)} state point(s) x {study.job.run.replicas} replicas x "
        f"{timeline_of(study).last} steps, in {_batches(unshared)} batch(es) "
        f"on {len(loads)} rank(s)",
        f"idle lanes: {idle} of {lanes}; idle ranks: {sum(not share for share in workload.tasks)}",
    ]
    for rank, share in enumerate(workload.tasks[:_RANKS_LISTED]):
        lines.append(f"  rank {rank}: {_share(share, loads[rank]) if share else 'idle'}")
    if len(loads) > _RANKS_LISTED:
        lines.append(f"  and {len(loads) - _RANKS_LISTED} more ranks")
    lines.append(f"estimated time: {clock(max(loads))}, from a short trial on this core")
    if longest := study.job.run.max_duration:
        whole = replace(study, settings=study.job.with_values({"run.duration": longest}))
        shares = plan_work(whole, len(loads), workload.begun).tasks
        most = max(sum(map(trial.seconds, share)) for share in shares)
        lines.append(f"that is up to run.duration. Up to run.max_duration it is {clock(most)}")
    return lines


def _share(tasks: list[Task], seconds: float) -> str:
    points = sorted({task.item.point for task in tasks})
    listed = ", ".join(map(str, points[:_POINTS_LISTED]))
    if len(points) > _POINTS_LISTED:
        listed += f" and {len(points) - _POINTS_LISTED} more"
    return f"{_batches(tasks)} batch(es) of point(s) {listed}, {clock(seconds)}"


def _batches(tasks: list[Task]) -> int:
    return sum(task.batches for task in tasks)


def _size_lines(study: Study, workload: Workload) -> list[str]:
    memory, root_memory, result, checkpoints = map(in_bytes, footprint_of(study, workload))
    return [
        f"estimated memory: {memory} a rank, {root_memory} on rank 0",
        f"estimated file size: {result}, and {checkpoints} of checkpoints",
    ]
