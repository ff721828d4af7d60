"""The thermostat and the time step that are read from a script."""

import pytest

from mpi_shear.storage.network_files import read_with_dynamics
from tests.formats.lammps.samples import data_text, lines

FORCES = "read_data a.data; bond_style harmonic; bond_coeff * 10 1; angle_style none"
NVE, BATH = "fix 1 all nve", "fix 2 all langevin 2 2 0.2 7"
HALVES = "group a type 1; group b subtract all a"
OTHER, NONE = {"thermostat": "other"}, {"thermostat": "none"}
LANGEVIN = {"thermostat": "langevin", "friction": 5, "temperature": 2}
RESCALING = {"thermostat": "rescaling", "thermostat_time": 0.5, "temperature": 2}
DEFAULT = {"timestep": 0.005}


@pytest.fixture
def read(tmp_path):
    def read(script, units="lj"):
        (tmp_path / "a.data").write_text(data_text())
        (tmp_path / "a.in").write_text(lines(f"units {units}; {FORCES}; {script}"))
        return read_with_dynamics(tmp_path / "a.data", tmp_path / "a.in", None, True, {})[2]

    return read


@pytest.mark.parametrize(
    ("script", "expected"),
    [
        ("thermo 10", {}),
        ("run 100", {}),
        (NVE, NONE),
        (f"{NVE}; run 0; minimize 0 0 10 10", NONE),
        ("fix 1 all nph iso 1 1 5; run 9", NONE | DEFAULT),
        (f"{NVE}; {BATH}; run 9", LANGEVIN | DEFAULT),
        (f"{NVE}; {BATH}; run 9; unfix 2; run ${{n}}", NONE | DEFAULT),
        (f"{NVE}; {BATH}; run 9; unfix 2; timestep 1; run 0", LANGEVIN | DEFAULT),
        (f"{NVE}; fix 2 all langevin 1 1 9 7; run 9; {BATH}; run 9", LANGEVIN | DEFAULT),
        ("fix 2 all langevin/kk 2 2 0.2 7 zero yes", LANGEVIN),
        ("fix 2 all temp/csld 2 2 0.2 7", LANGEVIN),
        ("fix 2 all gjf 2 2 0.2 7", LANGEVIN),
        ("fix 1 all nvt/omp temp 2 2 0.5", RESCALING),
        ("fix 1 all nvt/sllod temp 2 2 0.5", RESCALING),
        ("fix 1 all npt iso 1 1 5 temp 2 2 0.5", RESCALING),
        (f"{NVE}; fix 2 all temp/berendsen 2 2 0.5", RESCALING),
        (f"{NVE}; fix 2 all temp/csvr 2 2 0.5 7", RESCALING),
        (f"{NVE}; fix 2 all temp/rescale 50 2 2 0.1 0.5; run 9", RESCALING | DEFAULT),
        ("variable d equal 40*dt; timestep 0.005; fix 2 all langevin 2 2 $d 7", LANGEVIN | DEFAULT),
        # Parts of the system.
        (f"{HALVES}; {NVE}; fix 2 a langevin 2 2 0.2 7", OTHER),
        (f"{HALVES}; fix 2 a langevin 2 2 0.2 7; fix 3 b langevin 2 2 0.2 8", LANGEVIN),
        (f"{HALVES}; fix 2 a langevin 2 2 0.2 7; fix 3 b langevin 2 2 0.4 8", OTHER),
        (f"{HALVES}; fix 2 a langevin 2 2 0.2 7; fix 3 b langevin 1 1 0.2 8", OTHER),
        (f"{NVE}; group a region r; fix 2 a langevin 2 2 0.2 7", OTHER),
        ("group a region r; fix 1 a nvt temp 2 2 0.5", RESCALING),
        ("fix 2 all langevin 2 2 0.4 7; fix 3 all langevin 2 2 0.4 8", LANGEVIN),
        (f"fix 1 all nvt temp 2 2 0.5; {BATH}", OTHER),
        (f"{BATH} scale 1 3", OTHER),
        (f"{BATH} scale 1 1.0", LANGEVIN),
        ("set atom * type 1; fix 2 all langevin 2 2 0.1 7 scale 1 2", LANGEVIN),
        ("fix 1 all brownian 2 7 gamma_t 1", OTHER),
        (f"{NVE}; fix 2 all viscous 1", OTHER),
        (f"pair_style dpd/tstat 1 1 1 7; pair_coeff * * 4.5; {NVE}", OTHER),
        (f"pair_style dpd/tstat 1 1 1 7; {NVE}; run 9; pair_style none; run 9", NONE | DEFAULT),
        # What the text does not give.
        ("fix 2 all langevin 2 2 ${damp} 7", {"thermostat": "langevin", "temperature": 2}),
        ("fix 2 all langevin 2 2 $(9*dt) 7", {"thermostat": "langevin", "temperature": 2}),
        ("fix 2 all langevin v_T 2 0.2 7", {"thermostat": "langevin", "friction": 5}),
        ("fix 2 all langevin 1 2 0.2 7", {"thermostat": "langevin", "friction": 5}),
        ("fix 2 all langevin 0 0 0", {"thermostat": "langevin"}),
        (f"{NVE}; timestep ${{dt}}; run 9", NONE),
        (f"{NVE}; fix 2 all dt/reset 1 NULL NULL 0.1; run 9; unfix 2; run 9", NONE),
        (f"timestep 0.01; read_restart a.restart; {NVE}; run 9", NONE),
        ('timestep 0.01; if "1 < 2" then "timestep 0.02"', {"timestep": 0.02}),
        (f'{BATH}; timestep 0.01; if "$(temp) < 2" then "timestep 0.02"', LANGEVIN),
        (f'{NVE}; if "$(temp) < 2" then "{BATH}"; run 9', DEFAULT),
        (f'{NVE}; run 9 every 3 "timestep 0.001"', NONE),
    ],
)
def test_settings(read, script, expected):
    assert {key: each.value for key, each in read(script).items()} == pytest.approx(expected)


@pytest.mark.parametrize(("units", "timestep"), [("real", 1), ("metal", 0.001)])
def test_the_default_time_step_follows_the_units(read, units, timestep):
    assert read(f"{NVE}; run 9", units)["timestep"].value == timestep


def test_a_setting_names_its_file_and_line(read, tmp_path):
    (tmp_path / "more.in").write_text(lines("variable t equal 1/100; timestep $t"))
    source = read("include more.in")["timestep"].source
    assert source == f"`timestep 0.01` ({tmp_path / 'more.in'}, line 2)"
