"""Time and memory of the whole `analyze` command: python -m benchmarks.analyze [ROWS]."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

ROWS_AT_ONCE = 100_000


def write_series(path: Path, rows: int, components: int) -> None:
    """As `fix ave/time` writes it."""
    rng = np.random.default_rng(1)
    names = " ".join(("v_pxy", "v_pxz", "v_pyz")[:components])
    line = "%d" + " %.10g" * components + "\n"
    with path.open("w") as file:
        file.write(f"# Time-averaged data for fix 1\n# TimeStep {names}\n")
        for start in range(0, rows, ROWS_AT_ONCE):
            steps = np.arange(start, min(rows, start + ROWS_AT_ONCE))
            block = np.column_stack([steps, rng.normal(size=(len(steps), components))])
            file.write(line * len(steps) % tuple(block.ravel().tolist()))


def measure(series: Path, cache: Path) -> str:
    command = [sys.executable, "-m", "mpi_shear", "analyze", str(series), "--overwrite"]
    command += ["-o", str(series.with_suffix(".h5")), "--units", "lj", "--timestep", "0.01"]
    command += ["--volume", "1", "--temperature", "1", "--mu-a", "2"]
    caches = dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME"), str(cache))
    began = time.perf_counter()
    process = subprocess.Popen(command, env=os.environ | caches, stdout=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit("analyze failed")
    return (
        f"{time.perf_counter() - began:5.1f} s wall, {usage.ru_utime + usage.ru_stime:5.1f} s CPU, "
        f"{usage.ru_maxrss * 1024 / 1e6:4.0f} MB"
    )


def main() -> None:
    rows = int(float(sys.argv[1])) if len(sys.argv) > 1 else 10**7
    with tempfile.TemporaryDirectory() as name:
        series, cache = Path(name) / "pxy.dat", Path(name) / "cache"
        write_series(series, rows, 1)
        print(f"{rows} rows, 1 stress, cold cache:   {measure(series, cache)}", flush=True)
        print(f"{rows} rows, 1 stress, warm cache:   {measure(series, cache)}", flush=True)
        write_series(series, rows, 3)
        print(f"{rows} rows, 3 stresses, warm cache: {measure(series, cache)}")


if __name__ == "__main__":
    main()
