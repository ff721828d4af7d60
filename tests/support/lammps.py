"""LAMMPS from its wheel, as the outside check."""

import os
import subprocess
import sys
from pathlib import Path


def run_lammps(script, folder):
    """Run an input script in `folder` and return what LAMMPS printed."""
    (Path(folder) / "in.lmp").write_text(script)
    # The wheel finds the MPI library of the mpich wheel only through this path.
    libraries = os.pathsep.join([f"{sys.prefix}/lib", os.environ.get("LD_LIBRARY_PATH", "")])
    done = subprocess.run(
        [Path(sys.executable).with_name("lmp"), "-in", "in.lmp"],
        cwd=folder,
        env={**os.environ, "LD_LIBRARY_PATH": libraries.rstrip(os.pathsep)},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout
