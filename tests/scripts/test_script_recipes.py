import gzip
import shutil

import numpy as np
import pytest

from mpi_shear.dynamics.lammps.instance import Instance
from mpi_shear.errors import InputError
from mpi_shear.scripts.build import Source, build, digest
from tests.support.scripts import POTENTIALS, needs_potentials

COPPER = POTENTIALS / "Cu_u3.eam"
WATER = """water

3 atoms
2 bonds
1 angles

Coords

1 0 0 0
2 0.8165 0.5774 0
3 -0.8165 0.5774 0

Types

1 1
2 2
3 2

Charges

1 -0.8
2 0.4
3 0.4

Bonds

1 1 1 2
2 1 1 3

Angles

1 1 2 1 3
"""
WATER_BOX = """units real
atom_style full
lattice sc 3.2
region box block 0 4 0 4 0 4
create_box 2 box bond/types 1 angle/types 1 extra/bond/per/atom 2 extra/angle/per/atom 1 &
    extra/special/per/atom 2
labelmap atom 1 O 2 H'
mass 1 16
mass 2 1
molecule water water.mol
create_atoms 0 box mol water 5
bond_style harmonic
bond_coeff 1 500 1
angle_style harmonic
angle_coeff 1 50 109.47
pair_style ${pair}
pair_coeff * * 0 1
pair_coeff O O 0.15 3.1
kspace_style ${kspace} 1e-4
"""
CHAIN = """a chain whose IDs have gaps

3 atoms
1 atom types
2 bonds
2 bond types
1 angles
1 angle types
-1 9 xlo xhi
0 10 ylo yhi
0 10 zlo zhi

Masses

1 2

Bond Coeffs # hybrid

1 harmonic 10 0.5
2 morse 3 1 1 # at rest

Angle Coeffs

1 class2 90 0 0 0

BondBond Coeffs

1 class2 4 0.5 0.5

BondAngle Coeffs

1 class2 0 0 1 1

Atoms

20 1 1 -0.5 1 1 1 0 0
7 1 1 8.5 1 1 0 0 0
31 1 1 -0.5 2 1 1 0 0

Bonds

1 1 7 20
2 2 20 31

Angles

1 1 7 20 31
"""
CHAIN_FORCES = """atom_style angle
bond_style hybrid harmonic morse
angle_style hybrid class2
comm_modify cutoff 4
read_data "a chain.data.gz"
"""


@pytest.fixture(autouse=True)
def _files(tmp_path):
    (tmp_path / "water.mol").write_text(WATER)
    (tmp_path / "a chain.data.gz").write_bytes(gzip.compress(CHAIN.encode()))


def loaded(recipe):
    instance = Instance()
    instance.load(recipe)
    instance.run(*recipe.fixes, "thermo_modify norm no", "run 0")
    return {
        "energy": instance.library.get_thermo("pe"),
        "triclinic": instance.library.extract_setting("triclinic"),
        "map": instance.library.extract_global("map_style"),
    }


def test_hybrid_coefficients_of_a_data_file_and_gaps_in_its_ids(built):
    result = built(CHAIN_FORCES)
    system = result.system
    assert result.energy == pytest.approx(10 * 0.5**2 + 4 * 0.5**2)
    assert loaded(system.recipe)["energy"] == pytest.approx(result.energy)
    assert system.ids.tolist() == [7, 20, 31]
    assert sorted(system.links.tolist()) == [[0, 1], [1, 2]]
    np.testing.assert_allclose(system.positions, [[9.5, 1, 1], [10.5, 1, 1], [10.5, 2, 1]])
    assert system.masses.tolist() == [2, 2, 2]


def test_what_a_restart_file_loses_is_refused(built):
    with pytest.raises(InputError, match="do not give this system back"):
        built(CHAIN_FORCES + "delete_bonds all bond 1")


@pytest.mark.parametrize(("kspace", "pinned"), [("pppm", "mesh"), ("ewald", "kmax/ewald")])
def test_long_range_forces_are_pinned_in_a_triclinic_box(built, kspace, pinned):
    result = built(WATER_BOX, variables={"pair": "lj/cut/coul/long 6", "kspace": kspace})
    recipe = result.system.recipe
    assert [line.split()[1] for line in recipe.commands[-2:]] == ["gewald", pinned]
    assert loaded(recipe)["triclinic"]
    assert loaded(recipe)["energy"] == pytest.approx(result.energy, rel=1e-6)


def test_rigid_tip4p_water_keeps_its_order_when_molecules_are_deleted(source):
    rest = """group some molecule 3 17
    delete_atoms group some
    fix rigid all shake 1e-6 20 0 b 1 a 1
    fix move all nvt temp 300 300 100
    run 3
    """
    variables = {"pair": "lj/cut/tip4p/long 1 2 1 1 0.15 6", "kspace": "pppm/tip4p"}
    system = build(source(WATER_BOX + rest, variables, runs=1)).system
    assert system.recipe.fixes == ("fix rigid all shake 1e-6 20 0 b 1 a 1",)
    assert system.masses.tolist() == [16, 1, 1] * 62
    lengths = np.linalg.norm(np.subtract(*system.positions[system.links.T]), axis=1)
    np.testing.assert_allclose(lengths, 1, atol=1e-4)


def test_exclusions_and_two_dimensions(built):
    text = """dimension 2
    lattice sq 1
    region box block 0 6 0 6 -0.5 0.5
    create_box 1 box
    create_atoms 1 box
    mass 1 1
    pair_style soft/omp 1.2
    pair_coeff * * 1
    group pair id 1 2
    neigh_modify exclude group pair pair
    """
    result = built(text)
    assert result.system.box.tolist() == [[6, 0], [0, 6]]
    energy = loaded(result.system.recipe)["energy"]
    assert energy == pytest.approx(71 * (1 + np.cos(np.pi / 1.2)))


def test_a_restart_file_with_no_atom_map(source, tmp_path):
    plain = Instance()
    plain.run(*source("LIQUID\n").script.read_text().splitlines())
    (tmp_path / "state").write_bytes(plain.restart())
    recipe = build(source("read_restart state")).system.recipe
    assert loaded(recipe)["map"]


@needs_potentials
def test_the_digest_follows_contents_and_not_folders(tmp_path):
    first = tmp_path / "first"
    (first / "potentials").mkdir(parents=True)
    shutil.copy(COPPER, first / "potentials")
    (first / "forces").write_text("pair_style eam\npair_coeff * * ./potentials/Cu_u3.eam\n")
    (first / "in").write_text(
        "units metal\nlattice fcc $a\nregion box block 0 3 0 3 0 3\ncreate_box 1 box\n"
        "create_atoms 1 box\ninclude forces\nrun 1\nrun 1\n"
    )
    job = Source(first / "in", {"a": "3.615"})
    result = build(job)
    assert result.energy == pytest.approx(-3.54 * 108, rel=1e-4)
    assert list(result.system.recipe.files.values()) == [COPPER.read_bytes()]
    shutil.copytree(first, tmp_path / "second")
    moved = job._replace(script=tmp_path / "second/in", arguments="-sf opt")
    assert digest(moved) == result.system.recipe.digest
    digests = {digest(job), digest(job._replace(runs=0))}
    digests.add(digest(job._replace(variables={"a": "3.6"})))
    for name in "in", "forces", "potentials/Cu_u3.eam":
        (first / name).write_text((first / name).read_text() + "\n")
        digests.add(digest(job))
    assert len(digests) == 6


@needs_potentials
def test_charge_equilibration_is_kept(built, monkeypatch):
    monkeypatch.setenv("LAMMPS_POTENTIALS", str(COPPER.parent))
    result = built("""units real
    atom_style charge
    lattice sc 3
    region box block 0 4 0 4 0 4
    create_box 2 box
    create_atoms 1 box
    set group all type/fraction 2 0.5 3
    mass * 12
    pair_style reaxff NULL
    pair_coeff * * ffield.reax.cho C O
    fix charges all qeq/reaxff 1 0 10 1e-6 reaxff
    """)
    recipe = result.system.recipe
    assert list(recipe.files) == ["ffield.reax.cho"]
    assert loaded(recipe)["energy"] == pytest.approx(result.energy, rel=1e-5)
