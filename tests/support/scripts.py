"""LAMMPS scripts of small systems, and jobs that run them."""

from contextlib import closing
from pathlib import Path

import lammps
import numpy as np
import pytest

from mpi_shear.dynamics.lammps.instance import Instance
from tests.support.runs import simulate

CRYSTAL = """
lattice fcc 1.0
region box block 0 3 0 3 0 3
create_box 1 box
create_atoms 1 box
mass 1 1
pair_style lj/cut 2.2
pair_coeff 1 1 1 1
fix move all nve
fix bath all langevin 0.3 0.3 1.0 7
run 1000
"""
DPD = """
comm_modify vel yes
region box block 0 {side} 0 {side} 0 {side}
create_box 1 box
create_atoms 1 random $(3*{side}^3) 1 box
mass 1 1
pair_style dpd 1.0 1.0 7
pair_coeff 1 1 25 4.5
timestep 0.01
fix move all nve
run 500
run 1000
"""
COPPER = """
units metal
lattice fcc 3.63
region box prism 0 3 0 3 0 3 0 0 0
create_box 1 box
create_atoms 1 box
pair_style eam
pair_coeff * * {potential}
timestep 0.004
fix move all nve
fix bath all langevin 300 300 0.5 7
run 1000
"""


# LAMMPS's wheel has its potential files, and conda-forge's build does not.
POTENTIALS = Path(lammps.__file__).parent / "share/lammps/potentials"
needs_potentials = pytest.mark.skipif(not POTENTIALS.is_dir(), reason="needs LAMMPS's potentials")


def require_styles(script):
    """Skip a test of DPD in a build that lacks it, such as conda-forge's."""
    if "pair_style dpd" in script:
        with closing(Instance()) as instance:
            if not instance.library.has_style("pair", "dpd"):
                pytest.skip("needs LAMMPS's package DPD-BASIC")


def copper():
    return COPPER.format(potential=POTENTIALS / "Cu_u3.eam")


def swapping_chains(folder):
    """Chains of 6 on a lattice, whose molecule IDs let `fix bond/swap` keep their lengths."""
    sites = 1.05 * np.array(list(np.ndindex(6, 6, 6)))
    atoms = [
        f"{i + 1} {min(i % 6, 5 - i % 6) + 1} 1 {x} {y} {z}" for i, (x, y, z) in enumerate(sites)
    ]
    starts = [i for i in range(1, 217) if i % 6]
    bonds = [f"{number} 1 {i} {i + 1}" for number, i in enumerate(starts, 1)]
    box = "\n".join(f"0 6.3 {axis}lo {axis}hi" for axis in "xyz")
    (folder / "chains.data").write_text(
        f"chains\n\n216 atoms\n180 bonds\n1 atom types\n1 bond types\n\n{box}\n\nMasses\n\n1 1\n\n"
        + "\n".join(["Atoms\n", *atoms, "\nBonds\n", *bonds, ""])
    )
    return """
atom_style bond
special_bonds fene
read_data chains.data
pair_style lj/cut 1.122462
pair_coeff 1 1 1 1
bond_style fene
bond_coeff 1 30 1.5 1 1
comm_modify cutoff 2.2
fix move all nve
fix bath all langevin 2 2 1.0 7
fix swap all bond/swap 1 1.0 1.3 11
run 1000
"""


def scripted(folder, script, **tables):
    """The tables of a job that runs this script on LAMMPS."""
    require_styles(script)
    (folder / "in.lmp").write_text(script)
    return tables | {"network": {"script": str(folder / "in.lmp"), "engine": "lammps"}}


def on_both_engines(folder, script, **tables):
    job = scripted(folder, script, **tables)
    return [
        simulate(folder, name=f"{e}.h5", **job | {"network": job["network"] | {"engine": e}}).points
        for e in ("lammps", "native")
    ]
