"""What the environment tells of the program that started this process."""

import itertools
import os
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mpi_shear.switches import is_off

# Size and rank. Only srun sets this size: SLURM_NTASKS is also there for a lone process.
_SRUN = ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID")
# MPI's own launchers come first: inside an allocation they inherit SLURM's.
_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    _SRUN,
)
_RANK_ONLY = ("PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID", "ALPS_APP_PE")
_LAUNCHERS = ("mpiexec", "mpirun", "orterun", "prterun", "prte")
_HELPERS = ("hydra_pmi_proxy", "pmi_proxy", "orted", "mpispawn", "palsd")
_PROCESSES = Path("/proc")
_MOST_ANCESTORS = 64


class Launch(NamedTuple):
    variable: str  # the one that tells
    size: int | None
    rank: int


def detect(environment: Mapping[str, str]) -> Launch | None:
    """None if this process was started alone."""
    if is_off("MPI", environment):
        return None
    if _typed_into_srun_shell(environment) or _inherited_by_batch_script(environment):
        return None
    # What srun tells its own task is fresh, while the rest may be inherited.
    for size, rank in (_SRUN, *_VARIABLES) if _is_slurm_task(environment) else _VARIABLES:
        if environment.get(size, "").isdigit():
            count = int(environment[size])
            return Launch(size, count, int(environment.get(rank) or 0)) if count > 1 else None
    for rank in _RANK_ONLY:
        if environment.get(rank, "").isdigit():
            return Launch(rank, None, int(environment[rank]))
    return None


def _is_slurm_task(environment: Mapping[str, str]) -> bool:
    return environment.get("SLURM_TASK_PID") == str(os.getpid())


def _typed_into_srun_shell(environment: Mapping[str, str]) -> bool:
    """`srun --pty bash` hands its variables on to every command. A launcher's ranks read pipes."""
    return "SLURM_PTY_PORT" in environment and not _is_slurm_task(environment) and os.isatty(0)


def _inherited_by_batch_script(environment: Mapping[str, str]) -> bool:
    """sbatch hands a job the variables of the step, or of the rank, that has submitted it."""
    script = environment.get("SLURM_TASK_PID", "")
    if not script.isdigit():
        return False
    with suppress(OSError, ValueError):
        for process in _lineage():
            if _name(process).startswith(_LAUNCHERS + _HELPERS):
                return False
            if process.name == script:
                return _is_batch_script(process) and _began_with(process, environment)
    return False


def _is_batch_script(process: Path) -> bool:
    """Any one sign may be missing: a script can `exec`, and a site can hide root's processes."""
    signs = (
        (process / "cmdline", b"/slurm_script\0"),
        (process / "cgroup", b"/step_batch"),
        (_parent(process) / "cmdline", b".batch]"),
    )
    for path, sign in signs:
        with suppress(OSError):
            if sign in path.read_bytes():
                return True
    return False


def _began_with(process: Path, environment: Mapping[str, str]) -> bool:
    """Whether no launcher, of whatever name, has set a size or a rank since."""
    entries = os.fsdecode((process / "environ").read_bytes()).split("\0")
    first = dict(entry.partition("=")[::2] for entry in entries)
    names = itertools.chain(*_VARIABLES, _RANK_ONLY)
    return all(environment[name] == first.get(name) for name in names if name in environment)


def launcher_terminal() -> bool:
    """Whether mpiexec, which gives its ranks pipes, passes their errors on to a terminal."""
    with suppress(OSError, ValueError):  # there is no /proc on macOS
        for process in itertools.islice(_lineage(), 1, 4):
            if _name(process).startswith(_LAUNCHERS):
                return os.readlink(process / "fd" / "2").startswith(("/dev/pts/", "/dev/tty"))
    return False


def _lineage() -> Iterator[Path]:
    """The folders in /proc of this process, of its parent, and so on."""
    process = _PROCESSES / str(os.getpid())
    for _ in range(_MOST_ANCESTORS):
        yield process
        process = _parent(process)


def _parent(process: Path) -> Path:
    return _PROCESSES / (process / "stat").read_bytes().rpartition(b")")[2].split()[1].decode()


def _name(process: Path) -> str:
    return (process / "comm").read_text(errors="replace")
