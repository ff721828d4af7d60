"""LAMMPS data files as they occur, and LAMMPS itself as the judge of what they mean."""

import gzip
import re

import numpy as np
import pytest

from mpi_shear.errors import InputError
from mpi_shear.formats.lammps import sections as lammps_sections
from mpi_shear.model.energy import energy, pressure, shear_stress
from mpi_shear.storage.network_files import read_network
from tests.formats.lammps.samples import data_text
from tests.support.lammps import run_lammps
from tests.support.paths import NETWORKS

HEADER = """A title, 7 atoms

4 atoms
2 atom types
4 bonds
2 bond types

-1 9 xlo xhi
0 8 ylo yhi
-0.5 0.5 zlo zhi
1.5 0 0 xy xz yz
"""
MASSES = "\nMasses\n\n1 1.0\n2 3.5\n"
COEFFS = "\nBond Coeffs # harmonic\n\n1 2.5 1.25\n2 -0.5 -3.0\n"
ATOMS = """
Atoms # bond

30 1 2 8.5 1.0 0
4 1 1 0.0 1.0 0
12 1 1 1.0 2.5 0
125 1 2 1.5 7.5 0
"""
BONDS = "\nBonds\n\n1 1 4 12\n2 2 4 30\n3 1 12 30\n4 2 4 125\n"
CLEAN = HEADER + MASSES + COEFFS + ATOMS + BONDS
WITH_ANGLES = (
    CLEAN.replace("4 bonds", "4 bonds\n1 angles\n1 angle types") + "\nAngles\n\n1 1 12 4 30\n"
)
LABELLED = (
    HEADER
    + "\nAtom Type Labels\n\n1 C\n2 o2\n\nBond Type Labels\n\n1 C-C\n2 soft\n"
    + "\nMasses\n\nC 1.0\no2 3.5\n"
    + COEFFS
    + ATOMS.replace(" 1 1 ", " 1 C ").replace("30 1 2", "30 1 o2")
    + BONDS.replace("\n1 1", "\n1 C-C").replace("\n2 2", "\n2 soft")
)


def as_full(text, charge=0.0):
    return re.sub(r"(?m)^(\d+ 1 \d) (\S+ \S+ 0)$", rf"\1 {charge} \2", text)


def with_flags(text):
    return text.replace(ATOMS, ATOMS.replace(" 0\n", " 0 0 0 0\n").replace("5 0 0 0", "5 0 2 -1"))


@pytest.fixture
def read(tmp_path):
    def read(content, **options):
        path = tmp_path / "net.data"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_network(path, **options)

    return read


def test_every_value_of_a_small_file(read):
    network, notes = read(CLEAN)
    assert notes == []
    assert network.box.tolist() == [[10, 0], [1.5, 8]]
    assert network.positions.tolist() == [[0, 1], [1, 2.5], [8.5, 1], [1.5, 7.5]]
    assert network.masses.tolist() == [1, 1, 3.5, 3.5]
    assert network.stiffness.tolist() == [5, -1, 5, -1]
    assert network.rest_length.tolist() == [1.25, -3, 1.25, -3]
    assert network.spring_vectors().tolist() == [[1, 1.5], [-1.5, 0], [-2.5, -1.5], [0, -1.5]]


SAME_NETWORK = {
    "no style hint": (CLEAN.replace("Atoms # bond", "Atoms"), None),
    "comment that is no style": (CLEAN.replace("# bond", "# ['id', 'mol']"), None),
    "full": (as_full(CLEAN).replace("# bond", "# full"), None),
    "full without a hint": (as_full(CLEAN).replace("# bond", ""), None),
    "misleading hint": (as_full(CLEAN), "read as full"),
    "image flags": (with_flags(CLEAN), None),
    "type labels": (LABELLED, None),
    "no z bounds": (CLEAN.replace("-0.5 0.5 zlo zhi\n", ""), None),
    "thick box": (CLEAN.replace("-0.5 0.5 zlo", "-9 9 zlo"), "read as 2D"),
    "other order": (HEADER + BONDS + ATOMS + COEFFS + MASSES, None),
    "shuffled bonds": (CLEAN.replace("1 1 4 12\n", "") + "1 1 4 12\n", None),
    "empty sections": (HEADER + "\nAngles\n\nMasses\n" + CLEAN.removeprefix(HEADER), None),
    "repeated coefficients": (CLEAN + COEFFS + MASSES, None),
    "repeated atoms": (CLEAN + ATOMS, "identical copy of Atoms"),
    "conflicting coefficients": (CLEAN.replace("1 2.5 1.25", "1 7 1") + COEFFS, "conflicting"),
    "conflicting bounds": (CLEAN.replace("0 8 ylo", "0 5 ylo yhi\n0 8 ylo"), "conflicting"),
    "velocities": (CLEAN + "\nVelocities\n\n4 1 0 0\n12 0 0 0\n30 0 0 0\n125 0 0 0\n", None),
    "zero pairs": (CLEAN + "\nPair Coeffs # lj/cut\n\n1 0 1\n2 0 1\n", "zero strength"),
    "zero angles": (WITH_ANGLES + "\nAngle Coeffs\n\n1 0.0 120\n", "1 angles of zero stiffness"),
    "no bond style": (CLEAN.replace(" # harmonic", ""), "read as harmonic"),
    "hybrid": (
        CLEAN.replace(COEFFS, "\nBond Coeffs # hybrid\n\n1 harmonic 2.5 1.25\n2 harmonic -.5 -3\n"),
        None,
    ),
    "style in each row": (
        CLEAN.replace(COEFFS, "\nBond Coeffs\n\n1 harmonic\t2.5 1.25\n2 harmonic/omp -.5 -3\n"),
        None,
    ),
    "style with a long suffix": (
        CLEAN.replace(COEFFS, "\nBond Coeffs\n\n1 harmonic/kk/host 2.5 1.25\n2 harmonic -.5 -3\n"),
        None,
    ),
    "named zero pairs": (CLEAN + "\nPair Coeffs\n\n1 lj/cut 0 1 # A\n2 none\n", "zero strength"),
    "named zero angles": (WITH_ANGLES + "\nAngle Coeffs\n\n1 cosine 0\n", "zero stiffness"),
    "remarks in the header": (
        CLEAN.replace("4 atoms", "4 atoms in total").replace("yhi", "yhi (periodic)"),
        None,
    ),
    "comments": (CLEAN.replace("2 2 4 30\n", "2 2 4 30 # a\n# b\n\n"), None),
    "tabs and case": (CLEAN.replace(" ", "\t").upper(), None),
    "Fortran": (CLEAN.replace("1.25", "0.125D+01").replace("0 8 ylo", "0 8d0 ylo"), None),
    "CRLF": (CLEAN.replace("\n", "\r\n"), None),
    "UTF-16": (CLEAN.encode("utf-16"), None),
    "gzip": (gzip.compress(CLEAN.encode()), None),
    "no last line break": (CLEAN.rstrip(), "no line break"),
    "box vectors": (
        re.sub(r"(?s)-1 9 xlo.*yz", "10 0 0 avec\n1.5 8 0 bvec\n0 0 1 cvec", CLEAN),
        None,
    ),
}


@pytest.mark.parametrize("case", SAME_NETWORK)
def test_other_spellings_give_the_same_network(read, case):
    content, note = SAME_NETWORK[case]
    assert content != CLEAN
    network, notes = read(content)
    assert network.fingerprint() == read(CLEAN)[0].fingerprint()
    assert [note in text for text in notes] == ([True] if note else [])


REFUSED = {
    "empty": ("", "not a LAMMPS data file"),
    "no title": (CLEAN[CLEAN.index("4 atoms") :], "first line is a title"),
    "table": ("t,x\n0,1\n", "line 2: .* no header line"),
    "huge header": (CLEAN.replace("4 atoms", "9000000000000 atoms"), "line 23: Atoms has 4 rows"),
    "extra row": (CLEAN + "5 1 12 125\n", "5 rows, but the header says 4 bonds"),
    "stray first row": (CLEAN.replace("30 1 2", "{\n30 1 2"), "line 25: '{' is no row of Atoms"),
    "stray last row": (CLEAN + "...\n", "line 36: '...' is no row of Bonds"),
    "stray number": (CLEAN.replace("\n\nBonds", "\n17\nBonds"), "line 29: .*'17'"),
    "stray word": (CLEAN.replace("12 1 1 1.0", "EOF\n12 1 1 1.0"), "line 27: 'EOF' interrupts"),
    "misspelt heading": (CLEAN.replace("Bonds", "Bonds:"), "line 30: 'Bonds:' is no row"),
    "dump": ("ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n4\n", "but a LAMMPS dump"),
    "log": ("LAMMPS (22 Jul 2025)\nread_data a\n  4 atoms\n", "but a LAMMPS log"),
    "script": ("# melt\nunits lj\nread_data a.data\n", "input script.*--force-field"),
    "restart": (b"LammpS RestartT\0\1\0", "restart file"),
    "no bonds": (CLEAN.replace(BONDS, "").replace("4 bonds", ""), "no bonds.*--force-field"),
    "NaN": (CLEAN.replace("8.5", "nan"), "line 25: 'nan' is not a finite"),
    "decimal comma": (CLEAN.replace("1.25", "1,25"), "line 20: .*decimal point"),
    "duplicate id": (CLEAN.replace("12 1 1 1.0", "30 1 1 1.0"), "line 27: atom id 30 is used"),
    "unknown atom": (CLEAN.replace("3 1 12 30", "3 1 12 31"), "line 34: atom 31 is not in"),
    "loop": (CLEAN.replace("3 1 12 30", "3 1 12 12"), "line 34: .*itself"),
    "unknown type": (CLEAN.replace("3 1 12 30", "3 3 12 30"), "line 34: bond type 3"),
    "unknown label": (LABELLED.replace("2 soft 4", "2 hard 4"), "'hard' is not a number"),
    "zero mass": (CLEAN.replace("2 3.5", "2 0"), "line 16: a mass must be positive"),
    "missing mass": (CLEAN.replace("2 3.5", "1 1"), "atom type 2 has no mass"),
    "no coefficients": (CLEAN.replace(COEFFS, ""), "type 1 has no coeff.*network.bond_coeffs"),
    "no y bounds": (CLEAN.replace("0 8 ylo yhi", ""), "no 'ylo yhi'"),
    "inverted bounds": (CLEAN.replace("0 8 ylo", "8 0 ylo"), "lower bound"),
    "3D without z bounds": (
        CLEAN.replace("-0.5 0.5 zlo zhi", "").replace("7.5 0", "7.5 2"),
        "no 'zlo zhi'",
    ),
    "other atom style": (CLEAN.replace("# bond", "# hybrid"), "atom style is hybrid"),
    "different atoms": (CLEAN + ATOMS.replace("8.5", "8.4"), "differs from the first"),
    "lost angles": (WITH_ANGLES[: WITH_ANGLES.index("Angles")], "says 1 angles"),
    "cut velocities": (CLEAN + "\nVelocities\n\n4 1 0 0\n", "cut short"),
    "gromos": (CLEAN.replace("harmonic", "gromos"), "bond style is gromos"),
    "shifted": (CLEAN.replace("harmonic", "harmonic/shift/omp"), "style is harmonic/shift,"),
    "hybrid morse": (
        CLEAN.replace(COEFFS, "\nBond Coeffs\n\n1 harmonic 2.5 1.25\n2 morse 1 2 3\n"),
        "bond style is morse",
    ),
    "unnamed fene": (
        CLEAN.replace(COEFFS, "\nBond Coeffs\n\n1 30 1.5 1 1\n2 30 1.5 1 1\n"),
        "must hold 3 values",
    ),
}


@pytest.mark.parametrize("case", REFUSED)
def test_faults_are_named_even_when_terms_may_be_dropped(read, case):
    content, message = REFUSED[case]
    with pytest.raises(InputError, match=f"net.data.*{message}"):
        read(content, drop_terms=True)


@pytest.mark.parametrize(
    ("content", "name"),
    [
        (WITH_ANGLES + "\nAngle Coeffs # harmonic\n\n1 5.0 120\n", "1 angles"),
        (WITH_ANGLES + "\nAngle Coeffs # charmm\n\n1 0 120 3 2\n", "1 angles"),
        (WITH_ANGLES, "unknown stiffness"),
        (CLEAN + "\nPair Coeffs\n\n1 0 1\n2 1 1\n", "pair interactions"),
        (CLEAN + "\nPair Coeffs # buck\n\n1 0 1 2\n2 0 1 2\n", "pair interactions"),
        (CLEAN + "\nPairIJ Coeffs\n\n1 1 0 1\n1 2 1 1\n2 2 0 1\n", "pair interactions"),
        (CLEAN + "\nPair Coeffs\n\n1 lj/cut 0 1\n2 soft 3\n", "pair interactions"),
        (CLEAN + "\nPair Coeffs\n\n1 gran/hooke\n2 gran/hooke\n", "pair interactions"),
        (as_full(CLEAN, charge=0.4), "charges"),
        (CLEAN + "\nCMAP\n\n1 1 4 12 30 125 4\n", "CMAP"),
    ],
)
def test_other_terms_are_refused_unless_dropped(read, content, name):
    with pytest.raises(InputError, match=f"{name}.*--force-field.*--drop-terms"):
        read(content)
    network, notes = read(content, drop_terms=True)
    assert network.fingerprint() == read(CLEAN)[0].fingerprint()
    assert re.search(f"dropped .*{name}", notes[-1])


def test_no_cut_goes_unnoticed(read):
    for length in range(len(CLEAN)):
        try:
            notes = read(CLEAN[:length])[1]
        except InputError:
            continue
        assert length > len(CLEAN) - 4
        assert "no line break" in notes[-1]


def test_a_cut_atom_id_is_refused_when_it_makes_a_stray_bond(read):
    with pytest.raises(InputError, match="seems cut short"):
        read(NETWORKS["plj256.data"].read_text().rstrip()[:-1])


def test_size_limit(read, monkeypatch):
    monkeypatch.setattr(lammps_sections, "MAX_CHARACTERS", 100)
    with pytest.raises(InputError, match="holds over"):
        read(CLEAN)


@pytest.mark.parametrize(
    ("content", "note"),
    [
        (CLEAN.replace(MASSES, ""), "every mass is 1"),
        (CLEAN.replace("3 1 12 30", "3 1 12 4"), "repeat a pair"),
        (CLEAN.replace("8.5 1.0", "5.0 1.0"), "half the box"),
    ],
)
def test_doubtful_files_open_with_a_note(read, content, note):
    assert [note in text for text in read(content)[1]] == [True]


def test_given_bond_coefficients(read):
    network, notes = read(LABELLED.replace(COEFFS, ""), bond_coeffs={"soft": (3, 4), "*": (1, 2)})
    assert (network.stiffness.tolist(), network.rest_length.tolist()) == ([2, 6] * 2, [2, 4] * 2)
    assert notes == []
    network, notes = read(CLEAN, bond_coeffs={"2": (3, 4)})
    assert network.stiffness.tolist() == [5, 6, 5, 6]
    assert "sets 2 of the 4 bonds" in notes[0]
    with pytest.raises(InputError, match="no bond type '3'"):
        read(CLEAN, bond_coeffs={"3": (3, 4)})
    with pytest.raises(InputError, match="two finite numbers"):
        read(CLEAN, bond_coeffs={"1": (np.nan, 4)})


@pytest.mark.parametrize(
    ("title", "units", "note"),
    [
        ("LAMMPS data file via write_data, timestep = 0, units = lj", "lj", None),
        ("Twelve unit cells of a real gel", "lj", None),
        ("timestep = 0, units = real", "real", "times in fs and moduli in Pa"),
        ("A gel, in metal units", "metal", "times in ps"),
        ("units = nano", "lj", "warning: .*units nano"),
    ],
)
def test_a_title_may_state_the_units(read, title, units, note):
    network, notes = read(CLEAN.replace("A title, 7 atoms", title))
    assert network.units == units and network.fingerprint() == read(CLEAN)[0].fingerprint()
    assert [bool(re.search(note, text)) for text in notes] == [True] * bool(note)


def test_chains_without_their_pair_forces_give_a_warning(read):
    def warnings(coefficients="", **options):
        text = data_text(sections=f"\n{coefficients}\n")
        notes = read(text, drop_terms=True, **options)[1]
        return [note for note in notes if re.match("warning: .*like a melt.*--force-field", note)]

    assert warnings(bond_coeffs={"*": (10, 1)}) and warnings("Bond Coeffs\n\n1 10 1\n2 10 1")
    assert not warnings("Bond Coeffs\n\n1 10 0\n2 10 0")
    assert not warnings("Pair Coeffs\n\n1 0 1", bond_coeffs={"*": (10, 1)})
    assert read_network(NETWORKS["plj256.data"], bond_coeffs={"*": (1, 1)})[1][1:] == []


def test_dimension_is_detected_or_stated(read):
    raised = CLEAN.replace("7.5 0", "7.5 0.25")
    assert read(raised)[0].dimension == 3
    assert read(CLEAN, dimension=3)[0].box[2].tolist() == [0, 0, 1]
    with pytest.raises(InputError, match=r"z runs from 0 to 0\.25"):
        read(raised, dimension=2)


SETUP = "bond_style harmonic\ncomm_modify cutoff 6\n"
REPORT = """
compute virial all pressure NULL bond
thermo_style custom ebond c_virial c_virial[4]
thermo_modify norm no
run 0
print "result $(ebond) $(c_virial) $(-c_virial[4]) $(mass(all))"
"""


def assert_as_in_lammps(network, output):
    expected = [float(word) for word in re.search(r"(?m)^result (.*)", output)[1].split()]
    ours = [energy(network), pressure(network), shear_stress(network), network.masses.sum()]
    np.testing.assert_allclose(ours, expected, rtol=1e-10)


def test_image_flags_repeats_and_double_bonds_mean_what_they_do_in_lammps(read, tmp_path):
    content = with_flags(CLEAN).replace("3 1 12 30", "3 2 12 4")
    network, _ = read(content + COEFFS.replace("2.5", "7") + MASSES.replace("3.5", "2"))
    script = f"dimension 2\natom_style bond\n{SETUP}read_data net.data\n{REPORT}"
    output = run_lammps(script, tmp_path)
    assert "Inconsistent image flags" in output
    assert_as_in_lammps(network, output)


@pytest.mark.parametrize(
    ("style", "options"),
    [("bond", ""), ("angle", "pair ij"), ("molecular", "nofix"), ("full", "types labels")],
)
def test_files_that_lammps_writes(tmp_path, style, options):
    script = f"""
        atom_style {style}
        {SETUP}
        lattice sc 1
        region cell prism 0 4 0 4 0 4 1 -1 1
        create_box 2 cell bond/types 2 extra/bond/per/atom 20 extra/special/per/atom 200
        create_atoms 1 box
        labelmap atom 1 A 2 B
        labelmap bond 1 near 2 far
        set type 1 type/fraction 2 0.5 1
        mass 1 1.5
        mass 2 4
        pair_style zero 1.5
        pair_coeff * *
        bond_coeff 1 2.5 0.75
        bond_coeff 2 -0.25 2
        special_bonds lj 0 1 1
        create_bonds many all all 1 0.9 1.1
        create_bonds many all all 2 1.3 1.5
        displace_atoms all random 0.1 0.1 0.1 2
        displace_atoms all move 7.3 0 -5.1
        velocity all create 1 3
        write_data net.data {options}
        {REPORT}
    """
    output = run_lammps(script, tmp_path)
    network, _ = read_network(tmp_path / "net.data")
    assert (network.nodes, len(network.springs), network.dimension) == (64, 64 * 9, 3)
    assert_as_in_lammps(network, output)
