"""The unit of each dataset."""

import re

from mpi_shear.model.units import UNITS
from mpi_shear.result import Result


def unit_of(result: Result, name: str) -> str:
    """Of a dataset. Empty in reduced units, and "1" for a pure number."""
    if not result.modulus_unit:
        return ""
    modulus, time = result.modulus_unit, result.time_unit
    dimension = result.network.get("dimension", "d")  # a mean over samples does not record it
    patterns = {
        r"time|window|tau_A|J_fit_time|(T|theta)_.*": time,
        r"temperature": "K",
        r"acceptance|eta|poisson_ratio": "1",
        r"mean_volume": f"Angstrom^{dimension}",
        r"mean_energy": next((u.energy_unit for u in UNITS.values() if u.time_unit == time), ""),
        r"omega": f"rad/{time}",
        r"viscosity": f"{modulus} s",
        r"D_gamma_gamma": f"1/({modulus} {time})",
        r"D_gamma_tau": f"1/{time}",
        r"D_tau_tau": f"{modulus}/{time}",
        r"J|(C|g|mu|mubar)_gamma_gamma.*": f"1/{modulus}",
        r"(C|g|mu|mubar)_gamma_tau.*|(mean_)?strain.*": "1",
    }
    name = name.removesuffix("_err")
    return next((unit for names, unit in patterns.items() if re.fullmatch(names, name)), modulus)
