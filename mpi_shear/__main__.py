"""The entry point: `mpi-shear` and `python -m mpi_shear`."""

import gc
import os
import sys
import time
from contextlib import ExitStack, redirect_stderr, redirect_stdout

from mpi_shear.errors import InputError, RunError
from mpi_shear.parallel.launcher import detect
from mpi_shear.parallel.world import World, connect
from mpi_shear.running.progress import log, telling_of_waits
from mpi_shear.running.stopping import Interrupted, catching_signals
from mpi_shear.running.threads import forbid_threads

_SECONDS_TO_SPEAK = 2.0


def main() -> None:
    forbid_threads()
    os.environ["HDF5_USE_FILE_LOCKING"] = "FALSE"
    gc.set_threshold(50_000)  # importing the libraries would set off thousands of collections
    launch = detect(os.environ)
    if launch is None:  # an MPI build of h5py would start MPI, which a lone process may not survive
        os.environ["MPI4PY_RC_INITIALIZE"] = "0"
    running = sys.argv[1:2] == ["run"]
    with ExitStack() as stack:
        if running and "--dry-run" not in sys.argv:
            # From the first moment to the last, so that no signal is fatal.
            stack.enter_context(catching_signals(owns_process=True))
        # Launchers end all ranks when one exits with an error, so rank 0 must speak first.
        try:
            world = connect()
        except InputError as error:
            if launch and launch.rank:
                time.sleep(_SECONDS_TO_SPEAK)
                sys.exit(2)
            sys.exit(_complain(error))
        if not world.is_root:
            silence = stack.enter_context(open(os.devnull, "w"))
            stack.enter_context(redirect_stdout(silence))
            stack.enter_context(redirect_stderr(silence))
        with world.failing_together():
            status = _run(world) if running else world.from_root(lambda: _command(World()))
            world.barrier()
    sys.exit(status)


def _run(world: World) -> int:
    def import_what_all_need() -> None:
        import mpi_shear.cli
        import mpi_shear.commands.run  # noqa: F401

    with world.sharing_modules():
        if world.size > 1:
            world.from_root(import_what_all_need)
        return _command(world)


def _command(world: World) -> int:
    from mpi_shear.cli import STOPPED_EARLY, app

    try:
        with telling_of_waits(shown=world.is_root):
            app(prog_name="mpi-shear", obj=world)
    except SystemExit as ending:
        return int(ending.code or 0)
    except Interrupted:
        log("stopped early, while planning: nothing was written")
        return STOPPED_EARLY
    except (InputError, RunError, OSError) as error:
        return _complain(error)
    finally:
        _flush()
    return 0


def _flush() -> None:
    try:
        sys.stdout.flush()
    except BrokenPipeError:  # its reader has gone, and Python would try again as it exits
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _complain(error: Exception) -> int:
    log(f"error: {error}")
    return 2 if isinstance(error, InputError) else 1


if __name__ == "__main__":
    main()
