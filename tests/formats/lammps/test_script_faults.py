"""Scripts that must be refused with their cause, or read with a remark."""

import re

import numpy as np
import pytest

from mpi_shear.errors import InputError
from mpi_shear.formats.lammps.describe import force_field_lines
from mpi_shear.formats.lammps.fields import pair_table
from mpi_shear.formats.lammps.script import flow
from mpi_shear.model import soundness
from mpi_shear.model.energy import energy
from mpi_shear.model.network import Network
from mpi_shear.storage.network_files import read_network
from tests.formats.lammps.samples import MASSES, data_text, lines

DATA = data_text()
SPRINGS = "bond_style harmonic; bond_coeff * 10 1; angle_style none"
PAIRS = "special_bonds fene; pair_style lj/cut 2.4; pair_coeff * * 1 1"
SOUND = f"read_data a.data; {SPRINGS}; {PAIRS}"  # what follows it is on line 8
TORSION = DATA.replace("2 angle types", "2 angle types\n1 dihedrals\n1 dihedral types")
TORSION += "\nDihedrals\n\n1 1 11 13 15 17\n"
CHARGED = re.sub(r"(?m)^(\d+ \d \d)( \S+ \S+ \S+)$", r"\1 0.5\2", DATA).replace("# angle", "# full")


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(script, data=DATA, **options):
        (tmp_path / "a.data").write_text(data)
        (tmp_path / "a.in").write_bytes(
            script if isinstance(script, bytes) else lines(script).encode()
        )
        return read_network("a.data", force_field="a.in", **options)

    return read


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("pair_coeff 1 1 ${eps} 1", "line 8: .*variable eps is not defined.*-var"),
        ("variable e equal vol; pair_coeff 1 1 $e 1", "line 9: .*`vol`, which only a run"),
        ("variable e equal ${x}*2; bond_coeff 1 $e 1", "line 9: .*variable x is not defined"),
        ("variable e getenv HOME; mass 1 $e", "line 9: .*style getenv"),
        ("variable e equal v_e; mass 1 $e", "line 9: .*defined by itself"),
        ("mass 1 $(1/0)", "line 8: .*division by zero"),
        ("mass 1 $(1:%s)", "line 8: .*no format"),
        ("mass 1 ${e", "line 8: .*not closed"),
        ("mass 1 '2", "line 8: the quote .* is not closed"),
        ('print """; a', 'line 8: this """ is never closed'),
        ("mass 1 -1", "line 8: .*must be positive"),
        ("include a.in", "line 8: .*include loop"),
        ("include b.in", "line 8: .*no file b.in"),
        ("label top; run 10; jump SELF top", "line 10: .*never ends"),
        ("jump SELF nowhere", "line 8: .*no such label"),
        ("if '$(pe) > 0' then 'bond_coeff 1 2 1'", "line 8: .*forces depend on the outcome"),
        ("if '$x == 1' then 'jump SELF e'; mass 1 2; label e", "line 8: .*x is not defined"),
        ("variable i loop $n; label t; mass 1 2; next i; jump SELF t; mass 2 $i", "not defined"),
        ("run 9 every 3 'pair_coeff 1 1 2 1'", "line 8: .*in mid-run"),
        ("pair_coeff 1 1 1,5 1", "line 8: .*decimal point"),
        ("pair_coeff 1 1 1", "line 8: .*takes epsilon, sigma, and perhaps cutoff, not 1"),
        ("pair_coeff 1 4 1 1", "line 8: .*no atom type 4, as the data file has 3"),
        ("pair_coeff 3 *2 1 1", "line 8: .*sets no pair"),
        ("pair_coeff 1 1 1 1 -2", "line 8: .*not be negative"),
        ("bond_coeff 1 nan 1", "line 8: .*not a finite"),
        ("bond_coeff 1 30 1.5 1 1", r"line 8: .*takes 2 coefficient\(s\) \(K, r0\), not 4"),
        ("bond_style fene; bond_coeff 1 30 1.5 1 1", "line 8: bond type 2 has no coefficients"),
        ("bond_style fene; bond_coeff * 30 0 1 1", "line 9: .*R0 must be positive"),
        ("bond_style hybrid fene; bond_coeff * harmonic 1 1", "line 9: .*names none of"),
        ("pair_style morse 2; pair_coeff 1 1 1 1 1", "line 8: .*types 2 and 2 has no coeff"),
        (
            "pair_style morse 2; pair_coeff 1 1 1 1 1; pair_coeff 2* 2* 1 1 1",
            "line 8: .*types 1 and 2 .*does not mix",
        ),
        ("pair_style lj/smooth 2 1; pair_coeff * * 1 1", "line 9: .*inner must not exceed"),
        ("pair_style lj/cut", "line 8: .*takes cutoff"),
        ("pair_modify mix lorentz", "line 8: .*expected geometric or"),
        ("special_bonds lj 0 1 2", "line 8: .*between 0 and 1"),
        ("units si", "line 8: .*not supported"),
        ("atom_style dipole", "line 8: .*atom style dipole"),
        ("dimension 2", "line 8: .*differ in z"),
        ("set type 1 diameter 2", "line 8: .*only atoms of the style sphere"),
        (
            "fix 1 all adapt 1 pair lj/cut epsilon * * v_e; run 9; unfix 1",
            "line 7: .*adapt.*line 8.* has changed these coefficients",
        ),
        ("pair_style none; bond_style none", "no force that can be simulated"),
        ("pair_style lj/cut 2.9", r"a.data, under .*a.in, line 8\): .*over half the box"),
        ("pair_coeff * * 1 2", r"a.data, line \d+, under a.in: .*overlap"),
        ("bond_style morse; bond_coeff * 1 900 3", "a.data, line .*beyond the range of numbers"),
    ],
)
def test_faults_are_named_even_when_terms_may_be_dropped(read, more, message):
    with pytest.raises(InputError, match=message) as refusal:
        read(f"{SOUND}; {more}", drop_terms=True)
    assert "a.in" in str(refusal.value)


@pytest.mark.parametrize(
    "more",
    ["fix 1 all reaxff/bonds 10 b.txt", "group boundary type 1; change_box boundary triclinic"],
)
def test_what_only_looks_like_a_force_or_a_wall_is_passed_over(read, more):
    assert read(f"{SOUND}; {more}")[0].fingerprint() == read(SOUND)[0].fingerprint()


def test_a_broken_bond_is_found_on_its_line(read):
    with pytest.raises(InputError, match=r"FENE bond\(s\) are past their limit") as refusal:
        read(f"{SOUND}; bond_style fene; bond_coeff * 30 1.2 1 1")
    line, *atoms = re.search(r"line (\d+).*atoms (\d+) and (\d+)", str(refusal.value)).groups()
    assert DATA.split("\n")[int(line) - 1].split()[2:] == atoms


LACKING = {
    **{
        f"fix f all {style} 1 1": f"fix {style} .a.in, line 8"
        for style in ("wall/lj93", "addforce", "setforce", "spring/self", "rigid/small", "shake")
    },
    "fix f all bond/break 1 1 2": "fix bond/break",
    "fix f all adapt 1 pair soft a * * v_a": "fix adapt",
    "fix f all setforce NULL NULL 0": "fix setforce",
    "group few id < 21; fix 1 few nve; run 1": "120 frozen atoms",
    "kspace_style pppm 1e-4": "kspace_style pppm",
    "boundary p p f": "non-periodic",
    "change_box all boundary p s p": "non-periodic",
    "set type 1 charge 1": "charges of",
    "neigh_modify exclude molecule/intra all": "exclusion of pairs",
    "special_bonds lj 0 1 1; pair_coef 1 1 2 1": "unknown command .*perhaps meant as pair_coeff",
    "python f invoke": "unknown command",
    "angle_style charmm; angle_coeff * 0 120 5 1": "angle_style charmm",
    "angle_style class2; angle_coeff * 120 1 0 0; angle_coeff * bb 0 0 0": "angle_style class2",
    "pair_style lj/cut/coul/long 2.4 3; pair_coeff * * 1 1": "Coulomb forces",
    "pair_style hybrid/overlay lj/cut 2.4 yukawa 1 2; pair_coeff * * lj/cut 1 1; "
    "pair_coeff 1 1 yukawa 3": "pair_style yukawa",
    "replicate 2 1 1": "replicate 2 1 1.*write_data",
    "change_box all x scale 1.1 remap": "change_box",
    "delete_atoms overlap 0.5 all all": "delete_atoms",
    "delete_bonds all bond 2": "delete_bonds",
    "create_bonds many all all 1 0 1.2": "create_bonds",
    "read_data b.data add append": "read_data b.data",
    "set type 1 type/fraction 2 0.5 1": "type/fraction",
    "group g region r; set group g type 1": "set group g",
    "fix f all bond/create 1 1 1 1.2 1; run 9; unfix f; run 9": "bond/create",
}


@pytest.mark.parametrize("more", LACKING)
def test_what_is_lacking_is_refused_by_name_or_dropped_alone(read, more):
    with pytest.raises(InputError, match=f"a.in needs .*{LACKING[more]}.*--drop-terms"):
        read(f"{SOUND}; {more}")
    system, notes = read(f"{SOUND}; {more}", drop_terms=True)
    assert system.fingerprint() == read(SOUND)[0].fingerprint()
    assert re.match(f"warning: a.in: dropped .*{LACKING[more]}", notes[-1])


@pytest.mark.parametrize(
    ("more", "data", "name"),
    [
        ("pair_style eam; pair_coeff * * Cu.eam", DATA, "pair_style eam"),
        ("pair_style gran/hooke 1 1 1 1 1 1; pair_coeff * *", DATA, "pair_style gran/hooke"),
        ("bond_style quartic", DATA, "bond_style quartic"),
        ("special_bonds lj 0 0.5 1 angle yes", DATA, "angle yes"),
        (
            "pair_style hybrid lj/cut 2 morse 2; pair_coeff * * lj/cut 1 1; "
            "pair_coeff 3 3 morse 1 1 1",
            DATA,
            "a second pair style, morse",
        ),
        ("dihedral_style opls; dihedral_coeff 1 0 1 0 0", TORSION, "dihedrals of the style opls"),
        ("atom_style full", CHARGED, "charges of 125 atoms"),
    ],
)
def test_other_forces_are_refused_by_name(read, more, data, name):
    with pytest.raises(InputError, match=f"{name}.*--drop-terms"):
        read(f"{SOUND}; {more}", data)
    assert f"{name}" in read(f"{SOUND}; {more}", data, drop_terms=True)[1][-1]


HARMLESS = {
    "velocity all create $T ${seed}; fix 1 all npt temp $T $T 1 iso 0 0 9; run $n": None,
    "variable p equal pxy*c_a[1]; fix 2 all ave/time 1 1 1 v_p; print '$p'": None,
    "fix w all wall/reflect xlo EDGE; unfix w; replicate 1 1 1; change_box all triclinic": None,
    "group a type 1; group b subtract all a; fix 1 a nve; fix 2 b nvt temp 1 1 1; run 1": None,
    "if '$(atoms) < 9' then 'print few' quit; pair_coeff * * 1 1": None,
    "label top; run 9; pair_coeff * * 1 1; if '$(temp) > 1' then 'jump SELF top'": None,
    "variable i loop $n; label top; fix 1 all nvt temp $i $i 1; run 9; next i; jump SELF top": None,
    "pair_coeff * * $x 1; pair_coeff * * 1 1; set region r charge 0 vx 1; clear": None,
    "special_bonds 0.0 1.0 1.0": None,
    "fix w all wall/reflect xlo EDGE; write_restart r; clear; read_restart r": None,
    "quit; pair_coeff * * 2 1": None,
    "partition no 1 pair_coeff * * 2 1": None,
    "pair_modify tail yes": "a.in: pair_modify tail",
    "pair_coeff * * 2 1; run 9; pair_coeff * * 1 1; run 9": "a.in: the forces change .*line 10",
    "fix w all wall/lj93 xlo 0 1 1 2; run 9; unfix w": "warning: .*after the last run",
    "run 9; change_box all xy delta 1 remap": "warning: .*without `change_box",
    "displace_atoms all random 1e-5 1e-5 1e-5 7": "warning: .*without `displace_atoms",
    "group g region r; fix 1 g nve; run 9": "warning: .*all atoms move",
}


@pytest.mark.parametrize("more", HARMLESS)
def test_what_sets_no_force_is_passed_over(read, more):
    system, (_, *notes) = read(f"{SOUND}; {more}")
    assert system.fingerprint() == read(SOUND)[0].fingerprint()
    remark = HARMLESS[more]
    assert [bool(re.match(remark or "$", note)) for note in notes] == [True] * bool(remark), notes


@pytest.mark.parametrize(
    ("start", "end", "warning"),
    [
        ("", "", None),
        ("read_restart old.restart", "", None),
        ("read_data ${file}", "", None),
        ("read_data small.data; replicate 2 2 2", "write_data out/a.data", None),
        ("read_data small.data; replicate 2 2 2", "", "taken to be from after `replicate"),
        ("create_box 3 cell; create_atoms 1 box; set type 1 type 2", "run 9", None),
    ],
)
def test_the_atoms_always_come_from_the_data_file(read, start, end, warning):
    forces = f"{SPRINGS}; {PAIRS}; pair_coeff 1 1 2 1"
    system, notes = read(f"{start}; {forces}; {end}")
    assert system.fingerprint() == read(f"read_data a.data; {forces}")[0].fingerprint()
    warnings = [note for note in notes if note.startswith("warning")]
    assert [warning in each for each in warnings] == [True] * bool(warning)


def test_what_a_restart_file_holds_is_asked_for(read):
    with pytest.raises(InputError, match="restart file is not read: add its pair_style"):
        read(f"read_restart r; {SPRINGS}")
    notes = read(f"read_restart r; {SPRINGS}; pair_style lj/cut 2; pair_coeff * * 1 1")[1]
    assert re.match("warning: .*may have set special_bonds", notes[-1])


def test_coefficients_in_the_file_need_their_style(read):
    data = data_text(sections=f"{MASSES}\nPair Coeffs # lj/cut\n\n1 1 1\n2 1 1\n3 1 1\n")
    with pytest.raises(InputError, match=r"a\.data, line 21: a\.in has no pair_style"):
        read(SPRINGS, data)
    pushed = f"pair_style soft 1; read_data start.data; {SPRINGS}; special_bonds fene"
    system, _ = read(f"{pushed}; pair_style lj/cut 2.4", data)
    assert system.fingerprint() == read(SOUND)[0].fingerprint()
    data = data_text(sections=f"{MASSES}\nBond Coeffs # gromos\n\n1 10 1\n2 10 1\n")
    notes = read("bond_style harmonic; angle_style none; read_data a.data", data)[1]
    assert re.match("warning: .*is marked gromos, but is read as", notes[1])


def test_springs_alone_make_the_same_network_as_without_a_script(read):
    script = f"{SPRINGS}; angle_style harmonic; angle_coeff * 0 90; {PAIRS}; pair_coeff * * 0 1"
    network, notes = read(script)
    alone, _ = read_network("a.data", drop_terms=True, bond_coeffs={"*": (10, 1)})
    assert isinstance(network, Network) and network.fingerprint() == alone.fingerprint()
    assert ["zero strength" in note for note in notes] == [False, True, True]


def test_bond_coeffs_win_and_leave_the_other_forces(read):
    system, _ = read(f"{SOUND}; bond_style fene; bond_coeff 2 9 2 0 1", bond_coeffs={"1": (3, 4)})
    same, _ = read(
        f"{SOUND}; bond_style hybrid fene harmonic; bond_coeff 2 fene 9 2 0 1; "
        "bond_coeff 1 harmonic 3 4"
    )
    assert system.fingerprint() == same.fingerprint() and system.pairs


def test_units_come_from_the_script_or_else_the_title(read):
    data = data_text(title="LAMMPS data file, timestep = 0, units = real")
    system, notes = read(SOUND, data)
    assert system.units == "real" and "the title states units real" in notes[1]
    system, notes = read(f"units metal; {SOUND}", data)
    assert system.units == "metal" and re.match("warning: .*states units real", notes[1])


def test_dimension(read):
    flat = data_text(2)
    assert read(f"{SPRINGS}; {PAIRS}; fix z all setforce NULL NULL 0.0", flat)[0].dimension == 2
    assert read(SOUND, flat, dimension=2)[0].dimension == 2
    system, notes = read(f"read_data a.data; {SPRINGS}", flat)
    assert system.dimension == 3 and re.match("warning: .*without `dimension 2`", notes[1])
    with pytest.raises(InputError, match=r"over half the box.*add `dimension 2`"):
        read(SOUND, flat)
    with pytest.raises(InputError, match=r"line 1: .*leave out network\.dimension"):
        read(f"dimension 2; {SOUND}", flat, dimension=3)


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.replace("\n", "\r").replace(" ", "\t").encode(),
        lambda text: text.encode("utf-16"),
        lambda text: text.rstrip().encode("cp1252"),
    ],
)
def test_scripts_as_editors_save_them(read, save):
    text = lines(f"# in \xc5ngstr\xf6m; {SOUND}; pair_coeff 1 1 &; 2 1")
    assert energy(read(save(text))[0]) == energy(read(f"{SOUND}; pair_coeff 1 1 2 1")[0])


def test_other_files_in_place_of_a_script(read):
    with pytest.raises(InputError, match=r"line 3: .*this is a data file"):
        read(DATA.encode())
    with pytest.raises(InputError, match=r"line 1: .*this is a log"):
        read(f"LAMMPS (22 Jul 2025); {SOUND}")
    with pytest.raises(InputError, match=r"b\.in: no such file"):
        read_network("a.data", force_field="b.in")


def test_limits(read, monkeypatch):
    monkeypatch.setattr(flow, "MAX_REPEATS", 1000)
    with pytest.raises(InputError, match="1,000 lines with no end"):
        read(f"{SOUND}; variable i loop 1000000000000; label top; next i; jump SELF top")
    with pytest.raises(InputError, match="make this line too long"):
        read("variable s string ab; label top; variable s string $s$s; jump SELF top")
    monkeypatch.setattr(soundness, "MOST_NEIGHBOURS", 20)
    with pytest.raises(InputError, match=r"some \d\d others within the pair cut-off"):
        read(SOUND)
    monkeypatch.setattr(pair_table, "MAX_TYPES", 2)
    with pytest.raises(InputError, match="uses 3 atom types"):
        read(SOUND)


def test_only_the_types_in_use_take_memory(read):
    data = data_text(sections="").replace("3 atom types", "4000000000 atom types")
    system, _ = read(f"{SOUND}; mass * 2; set type 3 type 3999999999", data)
    assert system.pairs.coefficients.shape == (3, 3, 3) and set(system.masses) == {2}


def test_the_description_is_whole_for_few_types_and_short_for_many(read):
    notes = read(f"{SOUND}; bond_coeff 2 5 0.5; pair_coeff 1 2 0 1")[1]
    assert notes[0].split("\n") == [
        "force field:",
        "  units lj, 3D, 125 atoms of mass 0.5 to 2.5",
        "  bond_style harmonic, 140 bonds:",
        "    K = 10, r0 = 1",
        "    K = 5, r0 = 0.5",
        "  pair_style lj/cut, not shifted, 3 atom types, of which 1 pair(s) have no force: "
        "epsilon = 1, sigma = 1, cutoff = 2.4",
        "  special_bonds lj 0 1 1",
    ]
    system, _ = read(
        f"{SPRINGS}; pair_style lj/cut 2; mass * 1; variable i loop 125; label top; "
        "set atom $(9+2*v_i) type $i; pair_coeff $i $i $i 1; next i; jump SELF top",
        data_text(sections="").replace("3 atom types", "125 atom types"),
    )
    assert system.pairs.coefficients[3, 8, 0] == np.sqrt(4 * 9)
    assert force_field_lines(system)[2].endswith("epsilon = 1 to 125, sigma = 1, cutoff = 2")
