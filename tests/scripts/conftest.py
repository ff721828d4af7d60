import pytest

from mpi_shear.scripts.build import Source, build
from tests.support.scripts import require_styles

LIQUID = """\
lattice fcc 0.8
region box block 0 3 0 3 0 3
create_box 1 box
create_atoms 1 box
mass 1 1
pair_style lj/cut 2.0
pair_coeff 1 1 1 1
velocity all create 1.5 7
fix move all nve
"""


@pytest.fixture
def source(tmp_path):
    """Write a script in which LIQUID stands for nine lines that make 108 atoms."""

    def written(text, variables=None, **options):
        require_styles(text)
        (tmp_path / "in.lmp").write_text(text.replace("LIQUID\n", LIQUID))
        return Source(tmp_path / "in.lmp", variables or {}, **options)

    return written


@pytest.fixture
def built(source):
    return lambda text, **options: build(source(text, **options))
