"""The unit systems of LAMMPS and GROMACS.

Lengths, energies, masses and times stay as the user's files have them. Stresses and moduli are in
Pa, or in reduced units.
"""

import math
from dataclasses import dataclass

_BOLTZMANN = 1.380649e-23  # J/K, exact
_AVOGADRO = 6.02214076e23
_ELECTRONVOLT = 1.602176634e-19
SECONDS = {
    "fs": 1e-15,
    "ps": 1e-12,
    "ns": 1e-9,
    "us": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "hbar/Ha": 2.4188843266e-17,
}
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
    energy_unit: str
    # Exact SI sizes, for a series, which any program may have written.
    pressure_factor: float  # from the file's pressure unit to `modulus_unit`
    cubic_metres: float  # the size of the volume unit
    joules: float  # the size of the energy unit
    # LAMMPS's own constants, so that a simulation has LAMMPS's energies and pressures. They are
    # older, and up to 1.3e-6 off the exact ones. NaN where the system cannot be simulated.
    boltzmann: float = math.nan  # energy per unit of temperature
    inertia: float = math.nan  # the energy of unit mass times unit velocity squared
    stress: float = math.nan  # unit energy per unit volume, in `modulus_unit`

    @property
    def seconds(self) -> float:
        """The length of `time_unit`."""
        return SECONDS.get(self.time_unit, 1.0)

    def beta_volume(self, volume: float, temperature: float) -> float:
        """A series' V / kT in 1 / `modulus_unit`, from V and T in this system's own units."""
        return volume * self.cubic_metres / (1.0 if self.name == "lj" else _BOLTZMANN) / temperature


SYSTEMS = {
    units.name: units
    for units in (
        Units("lj", "", "", "", 1.0, 1.0, 1.0, boltzmann=1.0, inertia=1.0, stress=1.0),
        Units("real", "Pa", "fs", "kcal/mol", PASCALS["atm"], 1e-30, 4184 / _AVOGADRO,
              boltzmann=0.0019872067, inertia=48.88821291**2, stress=68568.415 * 101325),
        Units("metal", "Pa", "ps", "eV", PASCALS["bar"], 1e-30, _ELECTRONVOLT,
              boltzmann=8.617343e-5, inertia=1.0364269e-4, stress=1.6021765e6 * 1e5),
        Units("gromacs", "Pa", "ps", "kJ/mol", PASCALS["bar"], 1e-27, 1000 / _AVOGADRO),
        Units("si", "Pa", "s", "J", 1.0, 1.0, 1.0, boltzmann=1.3806504e-23, inertia=1, stress=1),
    )
}  # fmt: skip
# Those of our own engines, and all that the LAMMPS engine takes.
UNITS = {name: SYSTEMS[name] for name in ("lj", "real", "metal")}
SIMULATED = UNITS | {
    units.name: units
    for units in (
        SYSTEMS["si"],
        Units("cgs", "Pa", "s", "erg", 0.1, 1e-6, 1e-7,
              boltzmann=1.3806504e-16, inertia=1.0, stress=0.1),
        Units("micro", "Pa", "us", "fJ", 1e3, 1e-18, 1e-15,
              boltzmann=1.3806504e-8, inertia=1.0, stress=1e3),
        Units("nano", "Pa", "ns", "zJ", 1e6, 1e-27, 1e-21,
              boltzmann=0.013806504, inertia=1.0, stress=1e6),
        Units("electron", "Pa", "fs", "Ha", 1.0, CUBIC_METRES["bohr^3"], 4.3597447222e-18,
              boltzmann=3.16681534e-6, inertia=1.06657236, stress=2.94210108e13),
    )
}  # fmt: skip
