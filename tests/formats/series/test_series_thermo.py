"""What a log shows about its runs and columns. Each session of one LAMMPS log is a case."""

import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from mpi_shear.errors import InputError
from mpi_shear.formats.series import lines
from tests.support.lammps import run_lammps
from tests.support.series import read_written, sample_text

START = """
clear
print "=== {name}"
units metal
lattice fcc 5.4
region box prism 0 2 0 2 0 2 0 0 0
create_box 1 box
create_atoms 1 box
mass 1 40
pair_style lj/cut 5
pair_coeff * * 0.0104 3.4
velocity all create 80 1
timestep 0.004
fix bath all nvt temp 40 40 0.1
thermo 2
thermo_style custom step pxy
"""
VOLUME = 10.8**3
PRINT = 'fix chat all print 3 "$(step) $(press)"\n'
BORN = "compute vir all pressure NULL virial\ncompute B all born/matrix\n"
# All of these follow one trajectory, and must give its 41 rows of Pxy.
SAME = {
    "plain": "run 80",
    "yaml with prints": PRINT + "thermo_modify line yaml\nrun 40 post no\nrun 40 pre no",
    "multi with prints": 'thermo_style custom step pe pxy\nfix chat all print 3 "Temperature = 3"\n'
    "thermo_modify line multi\nrun 40\nrun 40",
    "multi without step": "thermo_style custom pxy\nthermo_modify line multi\nrun 80",
    "printed numbers": PRINT + "run 80",
    "printed header": 'fix a all print 4 "Step Press"\nfix b all print 4 "1 2"\nrun 80',
    "renamed": "thermo_modify colname pxy Shear\nrun 80",
    "compute": "compute 7 all pressure thermo_temp\nthermo_style custom step c_7[1] c_7[4]\nrun 80",
    "scaled variable": "variable c equal 1e-4\nvariable s equal -(pxy)*v_c\n"
    "thermo_style custom step press v_s\nrun 80",
    "variable with unit": "variable s_GPa equal pxy/10000\n"
    "thermo_style custom step press v_s_GPa\nrun 80",
    "misnamed variable": "variable pxy equal press\nthermo_style custom step v_pxy pxy\nrun 80",
    "fix of one sample": "fix out all ave/time 1 1 2 c_thermo_temp c_thermo_press[4]\n"
    "thermo_style custom step f_out[2]\nrun 80",
    "virial first": BORN + "thermo_style custom step c_vir[4] pxy\nrun 80",
    "output removed": "fix out all ave/time 1 1 2 c_thermo_temp\nrun 40\nunfix out\nrun 40",
    "deform at rest": "fix shear all deform 1 xy erate 0\nrun 80",
}
REFUSED = {
    "steady shear": ("fix shear all deform 1 xy erate 0.1\nrun 80", "fix deform strains the box"),
    "cooling": ("fix bath all nvt temp 80 40 0.1\nrun 80", "temperature from 80 to 40"),
    "block average": (
        "fix pxy all ave/time 1 2 2 c_thermo_press[4]\nthermo_style custom step f_pxy\nrun 80",
        "f_pxy is an average",
    ),
    "sum over atoms": (
        "compute s all stress/atom NULL\ncompute pxy all reduce sum c_s[4]\n"
        "thermo_style custom step c_pxy\nrun 80",
        "stress times the volume",
    ),
    "unpadded prints": (
        PRINT + 'thermo_modify format line "%d %g"\nrun 80',
        "fix print chat writes lines",
    ),
    "unknown production": (
        "run 20\nvariable s equal (pxx-pyy)/2\nthermo_style custom step press v_s\nrun 80",
        "later and longer.*--thermo-blocks 2 with --column",
    ),
}
WARNED = {
    "production elsewhere": ("run 20\nthermo_style one\nrun 80", "later and longer"),
    "short last run": ("run 80\nunfix bath\nfix move all nve\nrun 20", "--thermo-blocks 1\\."),
    "late output": (
        "run 80\nfix out all ave/time 1 1 2 c_thermo_temp\nrun 20",
        "--thermo-blocks 1-2",
    ),
    "free tilt": ("unfix bath\nfix bath all npt temp 40 40 0.1 tri 0 0 1\nrun 80", "box tilt"),
    "formula": (
        "variable pxy equal (pxy+pxz)/2\nthermo_style custom step press v_pxy\nrun 80",
        r"formula \(pxy\+pxz\)/2",
    ),
}
OTHERS = {
    "barostat before": "unfix bath\nfix bath all npt temp 40 40 0.1 iso 0 0 1\nrun 20\n"
    "unfix bath\nfix move all nve\nrun 80",
    "edges": "unfix bath\nfix bath all npt temp 40 40 0.1 iso 0 0 1\nrun 20\nunfix bath\n"
    "fix move all nve\nthermo_style custom step lx ly lz pxy\nrun 80\nprint V=$(vol)",
    "step strain": "fix shear all deform 1 xy final 0.1\nrun 20\nrun 80",
    "born": BORN + "variable part equal c_B[6]/vol\n"
    "variable whole equal (c_B[6]+atoms*8.617343e-5*40)/vol*1.6021765e6-c_vir[2]\n"
    "thermo_style custom step pxy pyy c_B[6] c_B[4] v_part v_whole\nrun 80",
}


@pytest.fixture(scope="module")
def logs(tmp_path_factory):
    folder = tmp_path_factory.mktemp("thermo")
    cases = SAME | OTHERS | {name: script for name, (script, _) in (REFUSED | WARNED).items()}
    run_lammps("".join(START.format(name=name) + cases[name] for name in cases), folder)
    parts = re.split(r"^=== (.*)\n", (folder / "log.lammps").read_text(), flags=re.MULTILINE)
    pairs = zip(parts[1::2], parts[2::2], strict=True)
    return {name: f"LAMMPS (2 Aug 2023)\n{text}" for name, text in pairs}


@pytest.mark.parametrize("name", SAME)
def test_the_instantaneous_stress_is_found(tmp_path, logs, monkeypatch, name):
    rows = re.findall(r"^ +\d+ +(\S+) *$", logs["plain"], re.MULTILINE)
    monkeypatch.setattr(lines, "BATCH_CHARACTERS", 300)
    series = read_written(tmp_path, logs[name])
    assert_allclose(series.stress[:, 0], -1e5 * np.array(rows, float), rtol=1e-6, atol=10)
    assert (len(rows), series.interval, series.warnings) == (41, 0.008, "")
    assert (series.volume, series.temperature) == (pytest.approx(VOLUME), 40)


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_no_sample_of_equilibrium_is_refused(tmp_path, logs, name):
    with pytest.raises(InputError, match=REFUSED[name][1]):
        read_written(tmp_path, logs[name])


@pytest.mark.parametrize("name", WARNED)
def test_doubts_are_warned_of(tmp_path, logs, name):
    assert re.search(WARNED[name][1], read_written(tmp_path, logs[name]).warnings)


def test_a_driven_run_is_used_only_on_request_and_with_a_warning(tmp_path, logs):
    series = read_written(tmp_path, logs["steady shear"], thermo_blocks="1")
    assert "no equilibrium" in series.warnings
    after = read_written(tmp_path, logs["step strain"])
    assert (len(after.stress), after.warnings) == (41, "")


def test_the_box_is_not_trusted_after_a_barostat(tmp_path, logs):
    assert read_written(tmp_path, logs["barostat before"]).volume is None
    printed = float(re.search(r"^V=(.*)", logs["edges"], re.MULTILINE)[1])
    assert read_written(tmp_path, logs["edges"]).volume == pytest.approx(printed)


@pytest.mark.parametrize("keywords", ["boundary p p s", "triclinic boundary p p s"])
def test_a_box_that_becomes_shrink_wrapped_has_no_fixed_volume(tmp_path, logs, keywords):
    text = logs["plain"].replace("run 80", f"change_box all {keywords}\nrun 80")
    assert read_written(tmp_path, text).volume is None


@pytest.mark.parametrize("suffix", ["omp", "kk/device", "cuda"])
def test_an_accelerated_thermostat_gives_the_temperature(tmp_path, logs, suffix):
    text = logs["plain"].replace("nvt temp 40 40 0.1", f"langevin/{suffix} 40 40 0.1 7")
    assert read_written(tmp_path, text).temperature == 40


def test_the_born_matrix_is_completed_in_metal_units(tmp_path, logs):
    def born(column):
        return read_written(tmp_path, logs["born"], born_columns=(column,))

    ideal_gas = 32 * 1.380649e-23 * 40 / (VOLUME * 1e-30)
    # The kinetic part of Pyy swings about the ideal-gas term, and a sign error would double it.
    assert abs((born("c_B[6]").born - born("v_whole").born).mean()) < 0.3 * ideal_gas
    assert "lacks the pressure terms" in born("v_part").warnings
    other_plane = logs["born"].replace("pyy", "pzz")
    assert "plane yz" in read_written(tmp_path, other_plane, born_columns=("c_B[4]",)).warnings
    with pytest.raises(InputError, match="divided by the volume"):
        born("c_B[4]")


def test_a_log_without_its_commands_needs_its_units(tmp_path, logs):
    text = logs["plain"][logs["plain"].index("run 80") :]
    with pytest.raises(InputError, match=r"ns/day.*--units"):
        read_written(tmp_path, text)
    assert read_written(tmp_path, text, units="metal").interval == 0.008
    with pytest.raises(InputError, match="time step of 4 in real units"):
        read_written(tmp_path, text, units="real", timestep=0.004)


def test_an_error_after_the_run_is_quoted(tmp_path, logs):
    text = logs["plain"] + "ERROR: Unknown command: rnu 9000 (src/input.cpp:1)\n"
    assert '"ERROR: Unknown command: rnu 9000"' in read_written(tmp_path, text).warnings


@given(name=st.sampled_from(["yaml.log", "multi.log", "printed_numbers.log"]), data=st.data())
def test_a_log_cut_anywhere_gives_only_true_rows(tmp_path_factory, name, data):
    folder, text = tmp_path_factory.getbasetemp(), sample_text(name)[:9000]
    whole = read_written(folder, text).stress
    part = read_written(folder, text[: data.draw(st.integers(6000, len(text)))]).stress
    assert_array_equal(part, whole[: len(part)])


WORDS = "fix unfix variable equal compute pressure run thermo timestep units all 1 0 -1 1e99 nan "
WORDS += "deform xy erate print ave/time nvt temp v_s c_s[9] f_s[0] pxy Step --- ... = \" ' $ ( /"


@given(
    st.lists(
        st.tuples(st.integers(0, 60), st.lists(st.sampled_from(WORDS.split()), max_size=7)),
        max_size=8,
    )
)
def test_any_lines_in_a_log_give_finite_numbers_or_an_input_error(tmp_path_factory, insertions):
    text = sample_text("running_average.log").splitlines()[:70]
    for place, words in insertions:
        text.insert(place, " ".join(words))
    try:
        series = read_written(tmp_path_factory.getbasetemp(), "\n".join(text), check=True)
    except InputError as error:
        assert "series.txt" in str(error)
    else:
        assert np.isfinite(series.stress).all() and series.interval > 0
