import pytest

from mpi_shear.model.units import SYSTEMS, UNITS


# Each program's own constants: k_B in its energy unit, and energy per volume in its pressure unit.
@pytest.mark.parametrize(
    ("name", "boltzmann", "energy_density", "seconds"),
    [
        ("lj", 1.0, 1.0, 1.0),
        ("real", 0.0019872067, 68568.415, 1e-15),
        ("metal", 8.617343e-5, 1.6021765e6, 1e-12),
        ("gromacs", 0.0083144626, 16.6054, 1e-12),
        ("si", 1.3806504e-23, 1.0, 1.0),
    ],
)
def test_factors_agree_with_the_programs_own(name, boltzmann, energy_density, seconds):
    units = SYSTEMS[name]
    per_file_unit = units.beta_volume(120.0, 300.0) * units.pressure_factor
    assert per_file_unit == pytest.approx(120 / (boltzmann * 300 * energy_density), rel=1e-5)
    assert units.seconds == seconds


@pytest.mark.parametrize("name", UNITS)
def test_the_constants_of_lammps_are_close_to_the_exact_ones(name):
    units = UNITS[name]
    assert 1 / (units.stress * units.boltzmann) == pytest.approx(units.beta_volume(1, 1), 1.3e-6, 0)
