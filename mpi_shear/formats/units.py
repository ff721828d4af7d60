"""The unit systems of other programs. Moduli come out in Pa; time stays in the system's unit."""

import math
from dataclasses import dataclass

from mpi_shear.errors import InputError

BOLTZMANN = 1.380649e-23  # J/K, exact
_AVOGADRO = 6.02214076e23
_ELECTRONVOLT = 1.602176634e-19
PASCALS = {
    "Pa": 1.0,
    "kPa": 1e3,
    "MPa": 1e6,
    "GPa": 1e9,
    "mPa": 1e-3,
    "bar": 1e5,
    "kbar": 1e8,
    "atm": 101325.0,
    "eV/A^3": _ELECTRONVOLT * 1e30,
    "Ha/bohr^3": 2.9421015697e13,
}
CUBIC_METRES = {"A^3": 1e-30, "nm^3": 1e-27, "m^3": 1.0, "bohr^3": 1.4818471147e-31}


@dataclass(frozen=True)
class Units:
    """A unit system. Reduced (lj) units have empty labels, and every factor is 1."""

    name: str
    modulus_unit: str
    time_unit: str
    pressure_factor: float  # from the file's pressure unit to `modulus_unit`
    seconds: float  # the length of `time_unit`
    cubic_metres: float  # the size of the volume unit
    boltzmann: float
    joules: float  # the size of the energy unit

    def beta_volume(self, volume: float, temperature: float) -> float:
        """V / kT in 1 / `modulus_unit`, from V and T in this system's own units."""
        require_positive("--volume", volume)
        require_positive("--temperature", temperature)
        return volume * self.cubic_metres / self.boltzmann / temperature


SYSTEMS = {
    units.name: units
    for units in (
        Units("lj", "", "", 1.0, 1.0, 1.0, 1.0, 1.0),
        Units("real", "Pa", "fs", PASCALS["atm"], 1e-15, 1e-30, BOLTZMANN, 4184 / _AVOGADRO),
        Units("metal", "Pa", "ps", PASCALS["bar"], 1e-12, 1e-30, BOLTZMANN, _ELECTRONVOLT),
        Units("gromacs", "Pa", "ps", PASCALS["bar"], 1e-12, 1e-27, BOLTZMANN, 1000 / _AVOGADRO),
        Units("si", "Pa", "s", 1.0, 1.0, 1.0, BOLTZMANN, 1.0),
    )
}


def units_named(name: str) -> Units:
    """The unit system of this name, in any letter case."""
    if name.lower() not in SYSTEMS:
        raise InputError(f"--units {name} is not known. Choose from {', '.join(SYSTEMS)}.")
    return SYSTEMS[name.lower()]


def require_positive(flag: str, value: float) -> None:
    if not 0 < value < math.inf:
        raise InputError(f"{flag} is {value:g}. Give a positive, finite number.")
