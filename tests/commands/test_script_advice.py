"""The warning on a script whose thermostat or time step is not the run's."""

import tomllib

import pytest

from mpi_shear import load
from mpi_shear.commands.prepare import Request, prepare
from mpi_shear.job import parse_job
from tests.formats.lammps.samples import lines
from tests.support.in_process import succeed
from tests.support.paths import DATA, NETWORKS
from tests.support.runs import write_job
from tests.support.statistics import agrees, assert_agrees

ROUSE = {"file": str(DATA / "rouse/rouse.data"), "force_field": str(DATA / "rouse/rouse.in")}
NVE, BATH, NVT = "fix 1 all nve", "fix 2 all langevin 0.01 0.01", "fix 1 all nvt temp 0.01 0.01 2"
RESCALING = {"thermostat": "rescaling", "thermostat_time": 2}
COLD = {"temperature": 0.001}


def advice(warnings):
    found = [text for text in warnings if text.startswith("the script has")]
    assert len(found) <= 1
    return found[0] if found else None


def pasted(warning):
    return tomllib.loads(warning.partition("\n")[2])


@pytest.fixture
def warnings_of(tmp_path):
    """Plan a job on the small glass, which needs no pilot run. Its default time step is 0.01."""

    def warnings_of(script, dynamics, **run):
        (tmp_path / "a.in").write_text(lines(f"bond_style harmonic; {script}"))
        network = {"file": str(NETWORKS["plj256.data"]), "force_field": str(tmp_path / "a.in")}
        job = parse_job({"network": network, "dynamics": dynamics, "run": run}, "job")
        return prepare(Request(job, "job")).warnings

    return warnings_of


@pytest.mark.parametrize(
    ("script", "dynamics", "run", "expected"),
    [
        (f"{NVE}; {BATH} 0.2 7", COLD, {}, {"friction": 5}),
        (f"{NVE}; {BATH} 0.2 7", {}, {}, {"friction": 5, "temperature": 0.01}),
        (f"{NVE}; {BATH} 0.2 7; run 9", COLD | {"friction": 1}, {}, {"timestep": 0.005}),
        (f"{BATH} 0.05 7; timestep 0.01", COLD, {}, {"friction": 20, "timestep": 0.01}),
        (f"{BATH} 0.02 7; timestep 0.02", COLD, {}, {"friction": 50}),
        (f"{BATH} 0.2 7; timestep 9", COLD, {}, {"friction": 5}),
        (NVT, COLD, {}, RESCALING),
        (NVT, COLD | {"thermostat": "rescaling"}, {}, {"thermostat_time": 2}),
        (NVE, COLD, {}, {"thermostat": "none"}),
        (NVE, COLD, {"protocol": "barostat"}, {"thermostat": "rescaling"}),
        (NVE, COLD, {"protocol": "oscillatory"}, {"thermostat": "rescaling"}),
    ],
)
def test_the_pasted_lines_end_the_warning(warnings_of, script, dynamics, run, expected):
    assert pasted(advice(warnings_of(script, dynamics, **run))) == expected
    after = warnings_of(script, dynamics | expected, **run)
    assert not advice(after) and not any("time step" in text for text in after)


@pytest.mark.parametrize(
    ("script", "dynamics", "run"),
    [
        ("thermo 10", {}, {}),
        (f"{NVE}; {BATH} 1.005 7; timestep 0.01005; run 9", {}, {}),
        (f"{BATH} ${{damp}} 7", {}, {}),
        (f"{NVE}; {BATH} 0.2 7; run 9", {"friction": 1, "timestep": 0.02}, {}),
        (f"{BATH} 0.2 7", {"thermostat": "rescaling"}, {}),
        (NVT, {"thermostat": "langevin"}, {}),
        ("timestep 0.05", {}, {}),  # too coarse
        ("timestep 9", {}, {}),  # unstable
        ("timestep 0.02", {}, {"sample_interval": 0.01}),
    ],
)
def test_what_draws_no_warning(warnings_of, script, dynamics, run):
    assert not advice(warnings_of(script, dynamics, **run))


def test_what_no_job_can_have(warnings_of):
    script = "fix 1 all brownian 1 7 gamma_t 1"
    warning = advice(warnings_of(script, COLD))
    assert "No job can have that thermostat" in warning and not pasted(warning)
    assert not advice(warnings_of(script, COLD | {"thermostat": "langevin"}))
    warning = advice(warnings_of(f"{BATH} 1e9 7", COLD))
    assert "cannot run with the script's values" in warning and not pasted(warning)


@pytest.mark.slow
def test_gaussian_chains_get_the_viscosity_of_their_script(tmp_path):
    """At a friction of 5, the sum over their modes is 0.2049."""
    tables = {
        "network": ROUSE,
        "dynamics": {"temperature": 1.0},
        "ensemble": {"liquid": True, "pool_planes": True},
        "run": {"replicas": 16, "duration": 2000},
    }
    job, output = write_job(tmp_path, **tables), tmp_path / "out.h5"
    dry, done = succeed("run --dry-run", job, "-o", output), succeed("run", job, "-o", output)
    unheeded = load(output)
    warning = advice(unheeded.warnings)
    assert "rouse.in, line 8" in warning and "friction = 1," in warning
    assert done.err.count(warning) == 1 and warning.replace("\n", "\n# ") in dry.out
    point = unheeded.points[0]
    assert not agrees(point["viscosity"], point["viscosity_err"], 0.2049, units=16)

    tables["dynamics"] |= pasted(warning)
    succeed("run --overwrite", write_job(tmp_path, **tables), "-o", output)
    result = load(output)
    point = result.points[0]
    assert_agrees(point["viscosity"], point["viscosity_err"], 0.2049, units=16)
    assert not result.warnings and not point.warnings
