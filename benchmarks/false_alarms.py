"""How often a sound run is told that it changes, has parted, is unstable or has lost its tail.

python -m benchmarks.false_alarms [--runs 216] [--first-seed 1] [--keep FOLDER]
"""

import argparse
import itertools
import re
import tempfile
from collections import Counter
from pathlib import Path

from mpi_shear import read_network
from mpi_shear.planning.stints import Pilot
from tests.support.bead_systems import gaussian_chains, lj_crystal, lj_liquid, short_melt
from tests.support.paths import DATA, ROOT
from tests.support.runs import simulate
from tests.support.warnings import OF_STATE

FIXED, FREE, LIQUID = {}, {"lambda": 0.0}, {"liquid": True}
VOLUME = {"deformation": "volume"}
OF_FLUIDS = [
    ("quenched", LIQUID),
    ("quenched", VOLUME),
    ("barostat", VOLUME | FREE),
    ("quenched", LIQUID | {"pool_planes": True}),
    ("step_strain", LIQUID),
]
OF_SOLIDS = [
    ("quenched", FIXED),
    ("quenched", VOLUME | FREE),
    ("barostat", FREE),
    ("combined", FIXED),
    ("step_strain", FIXED),
]
# Replicas and duration. Since 4, 5 and 3 have no common factor, every combination comes up.
SIZES = [(1, 300.0), (2, 150.0), (8, 50.0), (4, 40.0)]
FRICTIONS = [1.0, 0.2, 1.0]


def annealed_glass():
    """The file's glass was quenched so fast that it has avalanches even at T = 0.02."""
    script = ROOT / "networks" / "kob_andersen.in"
    glass = read_network(DATA / "changing" / "ka256.data.gz", force_field=script)
    for temperature in (0.35, 0.3, 0.25, 0.2, 0.15, 0.1, 0.05):
        pilot = Pilot(("xy",), temperature, 1.0, "mixed")
        stint = pilot.stint(glass, pilot.omega_max(glass))
        stint.run(60_000)
        glass = stint.system()
    return glass


def systems():
    """Each with its temperature and its ensembles."""
    return {
        "liquid": (lj_liquid(200, 0.8), 1.0, OF_FLUIDS),
        "crystal": (lj_crystal(), 0.7, OF_SOLIDS),
        "melt": (short_melt(), 1.0, OF_FLUIDS),
        "cold glass": (annealed_glass(), 0.02, OF_SOLIDS),
        "springs": (None, 0.001, OF_SOLIDS),
        "Gaussian chains": (gaussian_chains(20, 8), 1.0, [OF_FLUIDS[i] for i in (0, 3, 4, 0, 3)]),
    }


def main():
    parser = argparse.ArgumentParser()
    parser.add_argument("--runs", type=int, default=216)
    parser.add_argument("--first-seed", type=int, default=1)
    parser.add_argument("--keep", type=Path)
    asked, runs, alarms = parser.parse_args(), Counter(), Counter()
    cases = ((turn, *each) for turn in itertools.count() for each in systems().items())
    with tempfile.TemporaryDirectory() as scratch:
        for seed, case in enumerate(itertools.islice(cases, asked.runs), asked.first_seed):
            turn, name, (system, temperature, ensembles) = case
            (protocol, ensemble), (replicas, duration) = ensembles[turn % 5], SIZES[turn % 4]
            replicas = max(replicas, 2) if protocol == "step_strain" else replicas
            result = simulate(
                asked.keep or scratch,
                name=f"{seed}-{name}.h5",
                network=system,
                dynamics={"temperature": temperature, "friction": FRICTIONS[turn % 3]},
                ensemble=ensemble,
                run={
                    "protocol": protocol,
                    "replicas": replicas,
                    "duration": duration,
                    "equilibration": 40.0,
                    "seed": seed,
                },
            )
            drawn = [w for point in result.points for w in point.warnings if re.search(OF_STATE, w)]
            runs[name], alarms[name] = runs[name] + 1, alarms[name] + bool(drawn)
            if drawn:
                print(f"seed {seed}, {name}, {protocol}, {replicas} x {duration:g}: {drawn[0]}")
    for name, count in runs.items():
        print(f"{name:<16} {alarms[name]} of {count}")
    print(f"{'all':<16} {alarms.total()} of {runs.total()}")


if __name__ == "__main__":
    main()
