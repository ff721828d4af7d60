import os
import signal
import threading

import numpy as np
import pytest

from mpi_shear.dynamics.lammps.instance import Instance
from mpi_shear.errors import InputError
from mpi_shear.scripts.build import build, digest

STRESS = "variable s equal pxy\n"
TILTED = "change_box all triclinic\n"


@pytest.mark.parametrize(
    ("rest", "steps", "shears"),
    [
        ("run 1\nrun 2\nrun 4\nrun 0", 3, False),
        ("run 1\nrun 5 upto\nrun 8", 5, False),
        (f"run 1\n{STRESS}fix c all ave/correlate 1 2 2 v_s\nrun 2\nrun 4", 1, False),
        (f'run 1\n{STRESS}fix p all print 1 "$s"\nrun 2\nrun 4', 1, False),
        ("run 1\nthermo_style custom step c_thermo_press[4]\nrun 2\nrun 4", 1, False),
        ("thermo_style custom step pxy\nrun 1\nrun 2\nrun 4", 3, False),
        (f"{TILTED}run 1\nfix d all deform 1 xy erate 0.1\nrun 2\nrun 4", 1, True),
        ("run 1\nfix d all deform 1 x erate 0.1 remap x\nrun 2\nrun 4", 1, True),
        ("fix d all deform 1 x scale 0.99 y scale 0.99\nrun 2\nunfix d\nrun 4", 2, False),
        (f"{TILTED}run 1\nchange_box all xy delta 0.1 remap\nrun 2\nrun 4", 1, True),
        ("variable i loop 3\nlabel a\nrun $i\nnext i\njump SELF a\nrun 8", 6, False),
        ('label a\nrun 2\nif "$(step) < 5" then "jump SELF a"\nrun 8\nquit\nrun 1', 6, False),
        ('if 0 then "run 1" elif 1 "run 2" "run 4" else "run 8"\nrun 16', 6, False),
        ('if 0 then "run 1" elif 0 "run 2" else "run 8"\nrun 16\nkim query x', 8, False),
    ],
)
def test_building_stops_where_measuring_begins(source, rest, steps, shears):
    result = build(source(f"LIQUID\n{rest}"))
    assert (result.steps, result.shears) == (steps, shears)


def test_runs_give_the_bits_of_plain_lammps(source):
    text = """LIQUID
    minimize 0 0 5 5
    fix bath all langevin 2 1 0.5 11
    run 25 every 10 "velocity all scale $(temp * 1.1)"
    fix mean all ave/time 1 10 10 c_thermo_temp
    run 40 upto
    change_box all x scale $(1 + f_mean / 100) remap
    """
    job = source(text, runs=3)
    plain = Instance()
    plain.run("atom_modify map yes", *job.script.read_text().splitlines()[:-2], "run 0")
    first, second = build(job), build(job)
    assert first.system.recipe.restart == second.system.recipe.restart
    assert first.system.box[0, 0] > 1.005 * first.system.box[1, 1]
    unstretched = build(source(text.rpartition("change_box")[0], runs=3))
    assert unstretched.energy == pytest.approx(108 * plain.library.get_thermo("pe"), rel=1e-12)


def test_a_dry_run_counts_steps_and_survives_averages_that_it_lacks(source):
    job = source("""LIQUID
    variable side equal lx
    fix mean all ave/time 1 10 10 v_side
    run 1000000000
    change_box all x final 0 $(f_mean) remap units box
    run 5""")
    dry = build(job, make_runs=False)
    assert dry.steps == 10**9
    assert dry.system.recipe.digest == digest(job)


def test_a_refusal_comes_before_any_run(built):
    with pytest.raises(InputError, match=r"line 11: .*fix setforce cannot be simulated"):
        built("LIQUID\nrun 1000000000\nfix hold all setforce 0 0 0\nrun 1")


def test_an_interrupt_ends_a_long_run(built):
    # A shell's background jobs ignore this signal.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(1.0, os.kill, [os.getpid(), signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        built("LIQUID\nrun 1000000000\nrun 1")
    signal.signal(signal.SIGINT, before)


def test_a_restart_that_the_script_writes_is_read_and_not_an_older_one(built, tmp_path):
    (tmp_path / "state.9").write_text("stale")
    again = built("LIQUID\nrun 5\nwrite_restart state.*\nclear\nread_restart state.*\nrun 1")
    assert again.energy == pytest.approx(built("LIQUID\nrun 5\nrun 1").energy, rel=1e-12)
    with pytest.raises(InputError, match="was skipped"):
        built("LIQUID\nrestart 5 state.9\nrun 5\nclear\nread_restart state.9\nrun 1")


@pytest.mark.parametrize(
    ("rest", "thermostat", "numbers"),
    [
        ("fix b all langevin 2 2 4 1\nrun 1", "langevin", {"temperature": 2, "friction": 0.25}),
        ("fix b all langevin 3 2 4 1\nrun 1\nunfix b\nrun 1", "none", {"temperature": 2}),
        ("run 1", "none", {"temperature": 1.5}),
        (
            "unfix move\nfix b all npt temp 2 2 0.5 iso 1 1 5\nrun 1",
            "rescaling",
            {"temperature": 2, "thermostat_time": 0.5},
        ),
        ("group a id 1:9\nfix b a langevin 2 2 4 1\nrun 1", "other", {}),
        (
            "pair_style dpd 0.7 1 5\npair_coeff * * 25 4.5\ncomm_modify vel yes\nrun 1",
            "dpd",
            {"temperature": 0.7},
        ),
    ],
)
def test_the_dynamics_are_those_of_the_first_run_left(built, rest, thermostat, numbers):
    found = built(f"LIQUID\ntimestep 0.002\n{rest}\ntimestep 0.1").dynamics
    expected = {"thermostat": thermostat, "timestep": 0.002, **numbers}
    assert {key: setting.value for key, setting in found.items()} == expected
    assert "line 10" in found["timestep"].source


def test_a_data_file_replaces_the_atoms_and_the_runs(built, tmp_path):
    text = "LIQUID\nreplicate 2 1 1\nrun 10\npair_coeff 1 1 $e 1\nrun 1"
    first = built(text, variables={"e": "1"})
    (tmp_path / "atoms").write_bytes(first.data_file)
    second = built(text, variables={"e": "2"}, file=tmp_path / "atoms")
    assert second.steps == 0
    assert second.energy == pytest.approx(2 * first.energy, rel=1e-12)
    np.testing.assert_allclose(second.system.positions, first.system.positions, atol=1e-12)
    styles_alone = built("mass 1 1\npair_style lj/cut 2.0", file=tmp_path / "atoms")
    assert styles_alone.energy == pytest.approx(first.energy, rel=1e-12)


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("LIQUID\ntimestep 5\nrun 99\nrun 1", "line 11: .*LAMMPS says: (Lost atoms|Non-numeric)"),
        ("LIQUID\npair_style eam\npair_coeff * * ../none.eam", "line 11: .*cannot open.*none.eam"),
        ("LIQUID\npair_style nothing", "line 10: .*Unrecognized pair style"),
        ("boundary p p f\nLIQUID\n", "line 1: .*periodic"),
        ("LIQUID\nfix r all rigid single\nrun 1", "line 10: .*fix rigid"),
        ("LIQUID\nunfix move\ngroup a id 1:9\nfix b a nve\nrun 1", "line 12: .*only some atoms"),
        ("atom_style hybrid charge dipole\nLIQUID\n", "line 1: .*rotate"),
        (
            "LIQUID\ngroup a dynamic all region box\nneigh_modify exclude group a a",
            "line 11: .*dynamic",
        ),
        ("include none", "line 1: .*no such file"),
        ("units real", "no atoms"),
    ],
)
def test_faults_name_their_line(built, text, problem):
    with pytest.raises(InputError, match=f"in.lmp.*{problem}"):
        built(text)
