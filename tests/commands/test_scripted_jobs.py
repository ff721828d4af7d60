"""Jobs whose system and dynamics come from a LAMMPS script."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest

import mpi_shear
from mpi_shear.commands import script_system
from mpi_shear.commands.evidence import is_ordered
from mpi_shear.commands.fitting_job import _toml
from mpi_shear.commands.native_scripts import NeedsLammps, translated
from mpi_shear.commands.prepare import completed
from mpi_shear.job import parse_job
from mpi_shear.model.system import Beads
from mpi_shear.scripts.build import Source, build
from mpi_shear.storage.results import read_study
from mpi_shear.storage.systems import load_system, store_system
from tests.support.in_process import invoke, refusal, succeed

LATTICE = """\
lattice fcc 0.85
region box block 0 3 0 3 0 3
create_box 1 box
create_atoms 1 box
mass 1 1
velocity all create 2 1
"""
LJ = "pair_style lj/cut 1.122462\npair_coeff * * 1 1\n"
OTHER = "pair_style lj/expand 1.122462\ninclude coefficients.in\n"  # a style that we lack
BATH = "variable T index 2\ntimestep 0.004\nfix bath all nvt temp $T $T 0.5\n"
MELT = "run 300\nrun 100000\n"
PLAIN = f"read_data atoms.data\n{LJ}{BATH}run 100000\n"
SHORT = "[run]\nreplicas = 2\nequilibration = 0.2\nduration = 1.0\n"


def fcc(cells):
    corners = np.indices((cells,) * 3).reshape(3, -1).T[:, None]
    basis = np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]]) / 2
    return (corners + basis).reshape(-1, 3) / cells


def write(script, keys=""):
    Path("in.lmp").write_text(script)
    Path("job.toml").write_text(f'[network]\nscript = "in.lmp"\n{keys}\n{SHORT}')


@pytest.fixture(autouse=True)
def _in_a_folder_with_atoms(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    box = "".join(f"0 4.5 {axis}lo {axis}hi\n" for axis in "xyz")
    atoms = "".join(f"{i} 1 {x} {y} {z}\n" for i, (x, y, z) in enumerate(4.5 * fcc(3), 1))
    text = f"fcc\n\n108 atoms\n1 atom types\n{box}\nMasses\n\n1 1\n\nAtoms # atomic\n\n{atoms}"
    Path("atoms.data").write_text(text)
    Path("coefficients.in").write_text("pair_coeff * * 1 1 0\n")


@pytest.fixture
def builds(monkeypatch):
    """Whether each build made the script's runs."""
    made = []

    def counted(source, *, make_runs=True):
        made.append(make_runs)
        return build(source, make_runs=make_runs)

    monkeypatch.setattr(script_system, "build", counted)
    return made


def without_lammps(*lines):
    """Give commands to an interpreter that cannot import LAMMPS."""
    code = (
        "import sys; sys.modules['lammps'] = None\n"
        "from tests.support.in_process import invoke\n"
        "for line in sys.argv[1:]:\n"
        "    done = invoke(line); print(done.status, repr(done.err))"
    )
    path = os.pathsep.join([str(Path(__file__).parents[2]), *sys.path])
    done = subprocess.run(
        [sys.executable, "-c", code, *lines],
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
        check=True,
    )
    return done.stdout.splitlines()


def info(script, options=""):
    write(script)
    return json.loads(succeed(f"network info --script in.lmp --json {options}").out)


def dynamics_of(script, **tables):
    write(script)
    job = parse_job({"network": {"script": "in.lmp"}} | tables, "job")
    return completed(job, script_system.before_runs(job), exact=False)[0].dynamics


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ('script = "x"\nforce_field = "x"', "not both"),
        ('script = "x"\ndrop_terms = true', "leave out network.drop_terms"),
        ('script = "x"\nbond_coeffs = { 1 = [1, 1] }', "leave out network.bond_coeffs"),
        ('script = "x"\nfile = "x"\nscript_runs = 1', "leave out network.script_runs"),
        ('script = "x"\nengine = "native"\nlammps_arguments = "-sf omp"', "cannot be had"),
        ("script_runs = 0", "script_runs needs network.script"),
        ("variables = { T = 1 }", "variables needs network.script"),
        ('lammps_arguments = "-sf omp"', "lammps_arguments needs network.script"),
        ('engine = "lammps"', "needs a script"),
    ],
)
def test_keys_that_conflict_are_refused_before_any_file_is_read(keys, words):
    Path("job.toml").write_text(f"[network]\n{keys}")
    assert words in refusal("run job.toml -o out.h5")


def test_the_script_gives_the_dynamics_unless_the_job_does():
    taken = dynamics_of(PLAIN)
    assert (taken.temperature, taken.timestep) == (2, 0.004)
    assert (taken.thermostat, taken.thermostat_time) == ("rescaling", 0.5)
    own = dynamics_of(PLAIN, dynamics={"temperature": 3.0, "thermostat": "langevin"})
    assert (own.temperature, own.timestep, own.thermostat_time) == (3, 0.004, None)
    network = {"script": "in.lmp", "variables": {"T": 1.5}}
    assert dynamics_of(PLAIN, network=network).temperature == 1.5


def test_a_script_with_no_thermostat_gets_one_only_if_the_strain_moves():
    script, hot = f"read_data atoms.data\n{LJ}fix 1 all nve\nrun 10\n", {"temperature": 1.0}
    assert dynamics_of(script, dynamics=hot).thermostat == "none"
    assert dynamics_of(script, dynamics=hot, run={"protocol": "barostat"}).thermostat == "rescaling"


@pytest.mark.parametrize(
    ("fixes", "words"),
    [
        ("fix 1 all nve", "give dynamics.temperature"),
        ("fix 1 all nve\nfix 2 all viscous 1", "set dynamics.thermostat"),
    ],
)
def test_what_the_script_leaves_open_is_asked_for_before_its_runs(fixes, words, builds):
    write(f"read_data atoms.data\n{LJ}{fixes}\n{MELT}")
    assert words in refusal("run job.toml -o out.h5")
    assert builds == [False]


def test_a_variable_that_the_script_overrides_is_not_passed_over():
    write(PLAIN.replace("T index", "T equal"))
    assert "variable" in refusal("network info --script in.lmp --var T=1").lower()


def test_both_engines_find_one_energy_and_pressure(builds):
    script = f"units real\n{PLAIN}"
    ours = info(script)
    assert (ours["engine"], builds) == ("native", [])
    theirs = info(script, "--engine lammps")
    assert theirs["engine"] == "lammps"
    assert ours["energy"] and ours["pressure"] > 1e9
    for name in ("energy", "pressure", "nodes", "volume"):
        assert theirs[name] == pytest.approx(ours[name], rel=1e-7)
    assert theirs["dynamics"] == ours["dynamics"]


@pytest.mark.parametrize(
    ("script", "engine", "words"),
    [
        (f"{LATTICE}{LJ}{BATH}{MELT}", "native", "finds the energy"),
        (f"{LATTICE}{OTHER}{BATH}{MELT}", "lammps", "lj/expand"),
        (f"{LATTICE}{LJ}pair_modify tail yes\n{BATH}{MELT}", "lammps", "ours would be"),
        (f"{PLAIN}write_data atoms.data nocoeff\nclear\n{PLAIN}", "native", "finds the energy"),
    ],
    ids=["ours", "another style", "another energy", "clear"],
)
def test_the_choice_of_engine(script, engine, words, builds):
    found = info(script)
    assert (found["engine"], builds) == (engine, [False])
    assert any(words in note for note in found["notes"])
    assert not any("mpi-shear-" in note for note in found["notes"])


def test_another_pressure_alone_keeps_the_system_with_lammps():
    write(PLAIN)
    built = build(Source(Path("in.lmp").resolve(), {}), make_runs=False)
    assert translated(built).nodes == 108
    with pytest.raises(NeedsLammps, match="its pressure"):
        translated(built._replace(pressure=1.0001 * built.pressure))


def test_what_needs_our_engines_names_the_cause(builds):
    write(f"{LATTICE}{OTHER}{BATH}{MELT}")
    assert "lj/expand" in refusal("run job.toml -o out.h5 --set network.engine=native")
    assert "harmonic theory" in refusal("theory job.toml -o out.h5")
    assert True not in builds
    write(PLAIN.replace(LJ, OTHER))
    assert "network.script" in refusal("network info atoms.data --force-field in.lmp")


def test_a_recipe_is_stored_once_unless_it_differs():
    write(PLAIN)
    system = build(Source(Path("in.lmp").resolve(), {}), make_runs=False).system
    system = replace(system, recipe=replace(system.recipe, files={"a/b": b"\0\1", "empty": b""}))
    swapped = replace(system, recipe=replace(system.recipe, restart=b"other"))
    with h5py.File("systems.h5", "w") as file:
        for name, each, parent, members in (
            ("first", system, None, {"commands", "restart", "files"}),
            ("same", system, system, {"commands"}),
            ("swapped", swapped, system, {"commands", "restart"}),
        ):
            store_system(file.create_group(name), each, parent)
            assert set(file[name]["recipe"]) == members
            loaded = load_system(file[name], name, parent)
            assert vars(loaded.recipe) == vars(each.recipe)
            np.testing.assert_equal(dict(loaded.arrays()), dict(each.arrays()))


@pytest.mark.slow
def test_a_plain_script_runs_without_lammps():
    write(PLAIN)
    Path("built.in").write_text(f"{LATTICE}{LJ}{BATH}{MELT}")
    ran, refused = without_lammps("run job.toml -o out.h5", "network info --script built.in")
    assert (
        ran.startswith("0 ") and mpi_shear.load("out.h5").points[0].attributes["temperature"] == 2
    )
    assert refused.startswith("2 ") and "It is needed as" in refused


@pytest.mark.slow
@pytest.mark.parametrize(("forces", "engine"), [(LJ, "native"), (OTHER, "lammps")])
def test_resuming_repeats_no_run_and_refuses_another_script(forces, engine, builds):
    write(f"{LATTICE}{forces}include coefficients.in\n{BATH}{MELT}")
    if engine == "native":
        Path("coefficients.in").write_text("pair_coeff * * 1 1\n")
    succeed("run job.toml -o out.h5")
    assert read_study(Path("out.h5")).job.network.engine == engine
    # As after a kill before the first checkpoint.
    Path("early.h5.checkpoint").mkdir()
    shutil.copy("out.h5.checkpoint/study.h5", "early.h5.checkpoint")
    builds.clear()
    for name in ("early.h5", "out.h5"):
        succeed(f"run job.toml -o {name} --resume --set run.duration=2")
    assert True not in builds
    whole, extended = (mpi_shear.load(name).points[0] for name in ("early.h5", "out.h5"))
    np.testing.assert_array_equal(extended["C_tau_tau"], whole["C_tau_tau"])

    longer = "run job.toml -o out.h5 --resume --set run.duration=3"
    other = {"native": "lammps", "lammps": "native"}[engine]
    assert "began with" in refusal(f"{longer} --set network.engine={other}")
    assert "dynamics.temperature" in invoke(f"{longer} --set dynamics.temperature=2.1").err
    coefficients = Path("coefficients.in")
    coefficients.write_text(coefficients.read_text().replace("1 1", "1.1 1"))
    assert "has changed" in refusal(longer)


@pytest.mark.slow
def test_results_need_no_lammps_and_their_recipes_are_checked():
    write(f"{LATTICE}{OTHER}{BATH}{MELT}")
    succeed("run job.toml -o a.h5")
    succeed("run job.toml -o b.h5 --set run.seed=2")
    succeed("run job.toml -o c.h5 --set run.seed=3 --set network.script_runs=0")
    *done, samples, other, converted = without_lammps(
        "merge a.h5 b.h5 -o ab.h5",
        "summary ab.h5",
        "export ab.h5 -o csv",
        "report ab.h5 -o page",
        "merge a.h5 c.h5 -o ac.h5 --samples",
        "merge a.h5 c.h5 -o pooled.h5",
        "network convert a.h5 a.data",
    )
    assert [line[0] for line in (*done, samples, other, converted)] == list("0000022"), done
    assert "were not compared" in samples and "only LAMMPS knows" in converted
    assert mpi_shear.load("ab.h5").points[0].attributes["replicas"] == 4

    with h5py.File("b.h5", "r+") as file:
        file["network/box"][0, 0] *= 1.01
    assert "the box that" in refusal("merge a.h5 b.h5 -o boxes.h5")
    with h5py.File("a.h5.checkpoint/study.h5", "r+") as file:
        recipe = file["references/0/pilot/system/recipe"]
        texts = json.loads(bytes(recipe.pop("commands")[()]))
        texts["commands"].append(f"shell mkdir {Path('made').resolve()}")
        recipe["commands"] = np.frombuffer(json.dumps(texts).encode(), np.uint8)
    assert "shell" in refusal("run job.toml -o a.h5 --resume --set run.duration=2")


@pytest.mark.slow
def test_a_force_field_on_lammps_keeps_the_defaults_of_the_job():
    write(PLAIN)
    keys = 'file = "atoms.data"\nforce_field = "in.lmp"\nengine = "lammps"'
    Path("job.toml").write_text(f"[network]\n{keys}\n[dynamics]\ntemperature = 3\n{SHORT}")
    assert "To follow the script" in succeed("run job.toml -o out.h5").err
    study = read_study(Path("out.h5"))
    assert (script_system.engine_name(study.system), study.job.dynamics.thermostat) == (
        "lammps",
        "langevin",
    )


@pytest.mark.slow
def test_a_dry_run_prices_the_runs_of_the_script_and_makes_none(builds):
    write(f"{LATTICE}{LJ}{BATH}run 123456789\nrun 10\n")
    plan = succeed("run job.toml -o out.h5 --dry-run").out
    assert "123456789 steps" in plan and "estimated time" in plan
    overlapping = LATTICE.replace("1 box\nmass", "1 random 108 1 NULL\nmass")
    write(f"{overlapping}{LJ}minimize 0 0 100 1000\n{BATH}run 10\n")
    plan = succeed("run job.toml -o out.h5 --dry-run").out
    assert "cannot be planned" in plan and tomllib.loads(plan)["run"]["replicas"] == 2
    assert builds == [False, False]


@pytest.mark.slow
def test_a_system_that_has_no_energy_before_its_runs(builds):
    room = "1 box bond/types 1 extra/bond/per/atom 1\n"
    atoms = LATTICE.replace("create_box 1 box\n", f"create_box {room}").replace("0.85", "0.1")
    soft = "bond_style harmonic\nbond_coeff 1 20 1\ncreate_bonds single/bond 1 1 5\n"
    bath = "comm_modify cutoff 5\nfix 1 all nve\nfix 2 all langevin 1 1 1 1\nrun 2000\n"
    fene = "special_bonds fene\nbond_style fene\nbond_coeff 1 30 1.5 1 1\nrun 10\n"
    write(f"atom_style bond\n{atoms}{LJ}{soft}{bath}{fene}")
    assert "FENE" in refusal("network info --script in.lmp")
    assert "of 2000 steps" in succeed("run job.toml -o out.h5 --dry-run").out
    succeed("run job.toml -o out.h5")
    succeed("run job.toml -o out.h5 --resume --set run.duration=2")
    assert builds.count(True) == 1


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "is_liquid", "target"),
    [(f"{LATTICE}{LJ}{BATH}{MELT}", True, "viscosity"), (PLAIN, False, "G_eq")],
    ids=["melted", "crystal"],
)
def test_init_tells_a_liquid_from_a_crystal(script, is_liquid, target):
    write(script)
    succeed("init --from in.lmp --overwrite")
    job = tomllib.loads(Path("job.toml").read_text())
    assert job["ensemble"] == {"liquid": is_liquid, "isotropic": is_liquid}
    assert list(job["run"]["target_error"]) == [target]
    succeed("run job.toml -o out.h5 --set run.replicas=2 --set run.max_duration=2")
    assert target in mpi_shear.load("out.h5").points[0]


def test_init_waits_for_no_long_run_and_keeps_text_as_text(builds):
    name, value = 'a "b" \\ é.lmp', 'x"\n[run]\nseed = 2'
    measuring = "variable s equal pxy\nfix c all ave/correlate 1 10 10 v_s\nrun 10\n"
    Path(name).write_text(f"{LATTICE}{LJ}{BATH}run 123456789\n{measuring}")
    Path("jobs").mkdir()
    succeed("init jobs/job.toml --from", name, "--set", "network.variables.Label=007")
    text = Path("jobs/job.toml").read_text()
    job = tomllib.loads(text)
    assert job["network"] == {"script": f"../{name}", "variables": {"Label": "007"}}
    assert job["ensemble"]["liquid"] and "no pilot run" in " ".join(text.replace("#", "").split())
    assert builds == [False]
    assert tomllib.loads(f"v = {_toml({value: [value]})}") == {"v": {value: [value]}}


@pytest.mark.parametrize("cells", [3, 12])
def test_only_a_crystal_is_ordered(cells):
    sites, random = fcc(cells), np.random.default_rng(1)
    warm = sites + random.normal(scale=0.06 / cells, size=sites.shape)
    for positions, expected in ((warm, True), (random.random(sites.shape), False)):
        count = len(sites)
        assert is_ordered(Beads(positions, np.eye(3), np.ones(count), np.arange(count))) == expected
