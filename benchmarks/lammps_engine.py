"""The LAMMPS engine: python -m benchmarks.lammps_engine PART... The timings need an idle machine.

cost       the time of a step, over that of a plain script which samples the stress as often
ranks      what a second rank to a replica gains, here and in a plain script
memory     the peak memory of a short run and of a long one
agreement  argon, a rubber and a liquid on both engines, at three lambdas
dpd        the viscosity of a DPD fluid
water      that of SPC/E water, from jobs/water.toml
"""

import os

os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import gzip
import json
import re
import resource
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

import h5py
import numpy as np

import mpi_shear
from benchmarks.cases import NETWORKS
from benchmarks.ours import batch_of, seconds_of
from mpi_shear.dynamics.lammps.instance import Instance
from tests.support.runs import BIN, command_line, simulate, write_job
from tests.support.scripts import DPD, copper, on_both_engines, scripted

LIQUID = """
lattice fcc 0.8442
region box block 0 {cells} 0 {cells} 0 {cells}
create_box 1 box
create_atoms 1 box
mass 1 1
pair_style lj/cut 2.5
pair_coeff 1 1 1 1
neigh_modify every 1 delay 0 check yes
velocity all create 3 7
fix move all nve
fix bath all langevin 2 2 1 7
run 500
fix bath all langevin 0.722 0.722 1 7
run 500
"""
LAST_RUN = "run 100000\n"
SAMPLING = "variable pxy equal pxy\nfix sample all ave/correlate/long 1 100000000 v_pxy\n"
_STEPS, _ROUNDS = 512, 7


def cost(folder: Path) -> None:
    (folder / "water.data").write_bytes(
        gzip.decompress((NETWORKS / "water648.data.gz").read_bytes())
    )
    water = (
        (NETWORKS / "water.in").read_text().partition("fix bath all temp/csvr 300.0 300.0 1000")[0]
    )
    water = water.replace("water648.data.gz", str(folder / "water.data"))
    cases = {
        "LJ liquid, 864 atoms": (LIQUID.format(cells=6), True),
        "EAM copper, 500 atoms": (
            copper().replace("prism 0 3 0 3 0 3 0 0 0", "block 0 5 0 5 0 5"),
            True,
        ),
        "rigid water, 648 atoms": (water, False),
    }
    for name, (script, strains) in cases.items():
        for protocol in ("quenched", "barostat")[: 1 + strains]:
            # A script that shears needs a triclinic box too.
            plain, box = Instance(), "change_box all triclinic\n" * (protocol == "barostat")
            plain.library.commands_string(f"{script}{box}{SAMPLING}run 0")
            step = plain.library.extract_global("dt")
            run = {"protocol": protocol, "replicas": 1, "equilibration": 0, "duration": 1e4 * step}
            batch = batch_of(scripted(folder, script + LAST_RUN, run=run))
            ratios = sorted(
                seconds_of(batch.advance, batch.step + _STEPS)
                / seconds_of(plain.run, f"run {_STEPS} pre no post no")
                for _ in range(_ROUNDS)
            )
            spread = f"{ratios[0]:.2f} to {ratios[-1]:.2f}"
            print(f"{name:<24}{protocol:<10}{median(ratios):.2f} ({spread})", flush=True)


def ranks(folder: Path) -> None:
    script, steps = LIQUID.format(cells=10), 2048
    run = {"replicas": 1, "equilibration": 0.0, "duration": 0.005 * steps}
    job = write_job(folder, **scripted(folder, script + LAST_RUN, run=run))
    (folder / "plain.lmp").write_text(f"{script}{SAMPLING}run {steps}\n")
    libraries = {**os.environ, "LD_LIBRARY_PATH": f"{sys.prefix}/lib"}

    def ours(count: int) -> float:
        options = "--overwrite", "--set", f"run.ranks_per_replica={count}"
        line = command_line("run", job, "-o", folder / "out.h5", *options, ranks=count)
        subprocess.run(line, check=True, capture_output=True)
        with h5py.File(folder / "out.h5") as file:
            return json.loads(file.attrs["provenance"])["seconds"]["dynamics"]

    def plain(count: int) -> float:
        line = [BIN / "mpiexec", "-n", str(count), BIN / "lmp", "-in", "plain.lmp"]
        done = subprocess.run(line, cwd=folder, env=libraries, capture_output=True, text=True)
        return float(re.findall(r"Loop time of (\S+)", done.stdout)[-1])

    gains = np.array([[each(1) / each(2) for each in (ours, plain)] for _ in range(3)])
    print(
        "Two ranks gain {:.2f} here, and {:.2f} in plain LAMMPS".format(*np.median(gains, axis=0))
    )


def memory(folder: Path) -> None:
    run = {"protocol": "barostat", "replicas": 1, "equilibration": 0.0, "duration": 1e4}
    batch = batch_of(scripted(folder, LIQUID.format(cells=3) + LAST_RUN, run=run))
    for steps in (10_000, 200_000):
        batch.advance(steps)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(f"after {steps} steps: {peak:.1f} MB")


def agreement(folder: Path) -> None:
    def of_files(name: str, atoms: str, dynamics: str) -> str:
        lines = (NETWORKS / f"{name}.in").read_text().splitlines()
        late = [line for line in lines if "_coeff" in line]
        early = [line for line in lines if line not in late and not line.startswith("read_data")]
        return "\n".join([*early, f"read_data {NETWORKS / atoms}", *late, dynamics, LAST_RUN])

    bath = "fix move all nve\nfix bath all langevin {0} {0} {1} 7\ntimestep {2}".format
    cases = {
        "argon": (of_files("argon", "argon500.data", bath(60, 500, 10)), {}, 10.0),
        "rubber": (
            of_files("rubber", "rubber1200.data.gz", bath(1, 2, 0.008)),
            {"g_eq": 5.0},
            0.008,
        ),
        "liquid": (LIQUID.format(cells=4) + LAST_RUN, {"g_eq": 5.0}, 0.005),
    }
    for name, (script, spring, step) in cases.items():
        (own := folder / name).mkdir()
        run = {"protocol": "barostat", "replicas": 4, "equilibration": 1000 * step}
        results = on_both_engines(
            own,
            script,
            ensemble={"lambda": [0.0, 0.5, 1.0]} | spring,
            run=run | {"duration": 6000 * step},
        )
        for theirs, ours in zip(*results, strict=True):
            for key in ("mu_A", "mu_tau_tau", "mean_pressure", "mean_energy"):
                both = [f"{p[key]:.5g} +- {p[f'{key}_err']:.2g}" for p in (theirs, ours)]
                gap = (theirs[key] - ours[key]) / np.hypot(theirs[f"{key}_err"], ours[f"{key}_err"])
                where = f"{name}, lambda {ours.attributes['lambda']:g}"
                print(
                    f"{where:<20}{key:<15}{both[0]:>24}{both[1]:>24}{gap:6.1f} errors", flush=True
                )


def dpd(folder: Path) -> None:
    run = {"replicas": 4, "equilibration": 5.0, "duration": 400.0}
    job = scripted(folder, DPD.format(side=6), ensemble={"isotropic": True}, run=run)
    _tell_viscosity(simulate(folder, name="dpd.h5", **job), "0.864 +- 0.016 in steady shear")


def water(folder: Path) -> None:
    job, output = NETWORKS.parent / "jobs/water.toml", folder / "water.h5"
    subprocess.run(command_line("run", job, "-o", output, ranks=2), check=True)
    _tell_viscosity(mpi_shear.load(output), "0.00067 to 0.00073 Pa s")


def _tell_viscosity(result: mpi_shear.Result, known: str) -> None:
    (point,) = result.points
    print(f"{point['viscosity']:.3g} +- {point['viscosity_err']:.2g}; known: {known}")
    print(*point.warnings, sep="\n")


def main() -> None:
    parts = {part.__name__: part for part in (cost, ranks, memory, agreement, dpd, water)}
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("parts", nargs="+", choices=parts)
    for name in parser.parse_args().parts:
        with tempfile.TemporaryDirectory() as folder:
            parts[name](Path(folder))


if __name__ == "__main__":
    main()
