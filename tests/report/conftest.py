"""Small result files of every kind, on the package's own network."""

import numpy as np
import pytest
from scipy.signal import lfilter

from mpi_shear.commands.analyze import analyze_files
from mpi_shear.commands.prepare import Request, prepare
from mpi_shear.formats.series import SeriesOptions
from mpi_shear.job import parse_job
from mpi_shear.reduction.estimates import theory_of
from mpi_shear.reduction.gather import write_without_rows
from tests.support.runs import simulate

BRIEF = {"replicas": 16, "equilibration": 6.0, "duration": 12.0}
JOBS = {
    "quenched": {"ensemble": {"lambda": [0.0, 1.0]}, "run": BRIEF},
    # The last speed is too fast for the theory.
    "barostat": {
        "ensemble": {"lambda": [0.0, 0.5], "strain_diffusion": [0.02, 2.0]},
        "run": BRIEF | {"protocol": "barostat", "duration": 60.0, "keep_series": True},
    },
    "step": {"run": BRIEF | {"protocol": "step_strain", "replicas": 4, "duration": 20.0}},
    "creep": {
        "ensemble": {"strain_diffusion": 0.02},
        "run": BRIEF | {"protocol": "creep", "replicas": 8, "duration": 30.0},
    },
    "driven": {"run": BRIEF | {"protocol": "oscillatory", "replicas": 2, "omega": [9.0, 1.0, 3.0]}},
}


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    folder = tmp_path_factory.mktemp("results")
    for name, tables in JOBS.items():
        simulate(folder, name=f"{name}.h5", **tables)
    return {name: folder / f"{name}.h5" for name in JOBS}


@pytest.fixture
def theory_file(tmp_path):
    def write(name="theory.h5", network=None, **tables):
        study = prepare(Request(parse_job(tables, "the job"), "the job", network))
        write_without_rows(tmp_path / name, study, theory_of(study))
        return tmp_path / name

    return write


@pytest.fixture
def series_file(tmp_path):
    """Noise with a memory of five rows, in LAMMPS's real units, as `analyze` leaves it."""

    def write(name="series.h5", mu_a=None, temperature=300.0):
        stress = lfilter([30.0], [1, -0.8], np.random.default_rng(1).normal(size=2000))
        table = np.column_stack([np.arange(2000), stress])
        np.savetxt(tmp_path / "pxy.csv", table, delimiter=",", header="time,pxy", comments="")
        analyze_files(
            [tmp_path / "pxy.csv"],
            tmp_path / name,
            SeriesOptions(units="real"),
            volume=1e5,
            temperature=temperature,
            mu_a=mu_a,
        )
        return tmp_path / name

    return write
