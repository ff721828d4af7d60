"""The unit systems that can be simulated, with the constants of LAMMPS.

Lengths, energies, masses and times stay as the user's files have them. Stresses and moduli are in
Pa, or in reduced units.
"""

from typing import NamedTuple


class Units(NamedTuple):
    boltzmann: float  # energy per unit of temperature
    inertia: float  # the energy of unit mass times unit velocity squared
    stress: float  # unit energy per unit volume, in `modulus_unit`
    modulus_unit: str
    time_unit: str
    energy_unit: str


UNITS = {
    "lj": Units(1.0, 1.0, 1.0, "", "", ""),
    "real": Units(0.0019872067, 48.88821291**2, 68568.415 * 101325, "Pa", "fs", "kcal/mol"),
    "metal": Units(8.617343e-5, 1.0364269e-4, 1.6021765e6 * 1e5, "Pa", "ps", "eV"),
}
# The length of each unit of time.
SECONDS = {
    "fs": 1e-15,
    "ps": 1e-12,
    "ns": 1e-9,
    "us": 1e-6,
    "ms": 1e-3,
    "s": 1.0,
    "hbar/Ha": 2.4188843266e-17,
}
