"""What the environment tells of the program that started this process."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

# Size and rank. MPI's own launchers come first: inside an allocation they inherit SLURM's.
_VARIABLES = (
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    # Only srun sets this. SLURM_NTASKS is also set for a lone process in an allocation.
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
)
_RANK_ONLY = ("PMIX_RANK", "PMI_RANK", "PMI_ID", "PALS_RANKID", "ALPS_APP_PE")
_LAUNCHERS = ("mpiexec", "mpirun", "orterun", "prterun", "prte")


class Launch(NamedTuple):
    variable: str  # the one that tells
    size: int | None
    rank: int


def detect(environment: Mapping[str, str]) -> Launch | None:
    """None if this process was started alone."""
    if environment.get("MPI_SHEAR_NO_MPI", "0") not in ("", "0"):
        return None
    if _typed_into_srun_shell(environment):
        return None
    for size, rank in _VARIABLES:
        if environment.get(size, "").isdigit():
            count = int(environment[size])
            return Launch(size, count, int(environment.get(rank) or 0)) if count > 1 else None
    for rank in _RANK_ONLY:
        if environment.get(rank, "").isdigit():
            return Launch(rank, None, int(environment[rank]))
    return None


def _typed_into_srun_shell(environment: Mapping[str, str]) -> bool:
    """`srun --pty bash` hands its variables on to every command. A launcher's ranks read pipes."""
    is_the_task = environment.get("SLURM_TASK_PID") == str(os.getpid())
    return "SLURM_PTY_PORT" in environment and not is_the_task and os.isatty(0)


def launcher_terminal() -> bool:
    """Whether mpiexec, which gives its ranks pipes, passes their errors on to a terminal."""
    process = os.getppid()
    with suppress(OSError, ValueError):  # there is no /proc on macOS
        for _ in range(3):
            folder = Path("/proc") / str(process)
            if (folder / "comm").read_text().startswith(_LAUNCHERS):
                return os.readlink(folder / "fd" / "2").startswith(("/dev/pts/", "/dev/tty"))
            process = int((folder / "stat").read_text().rpartition(")")[2].split()[1])
    return False
