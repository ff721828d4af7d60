"""The figures of `network info --script`."""

from typing import Any

from mpi_shear.commands.network import as_given
from mpi_shear.commands.prepare import refuse_keys
from mpi_shear.commands.script_system import before_runs, require_native
from mpi_shear.errors import InputError
from mpi_shear.job import parse_job
from mpi_shear.model.energy import energy, pressure
from mpi_shear.model.units import SIMULATED
from mpi_shear.reduction.estimates import network_numbers


def script_figures(
    keys: dict[str, Any], variables: list[str], plane: str
) -> tuple[dict[str, Any], list[str]]:
    """Describe the system of these [network] keys before its script's runs, and return notes."""
    if malformed := [each for each in variables if not all(each.partition("="))]:
        raise InputError(f"--var {malformed[0]}: write NAME=VALUE, as in T=300")
    keys = keys | {"variables": dict(each.split("=", 1) for each in variables) or None}
    job = parse_job({"network": keys}, "the options")
    refuse_keys(job)
    loaded = before_runs(job)
    system, built, units = loaded.system, loaded.built, SIMULATED[loaded.system.units]
    if job.network.dimension not in (None, system.dimension):
        raise InputError(f"the script's system is {system.dimension}D: leave out --dimension")
    if job.network.engine == "native":
        require_native(loaded, "--engine native")
    figures = network_numbers(system, ()) | {"box": system.box.tolist(), "units": system.units}
    if units.modulus_unit:
        figures["stress_unit"] = units.modulus_unit
    figures |= {
        "energy": built.energy if built else energy(system),
        "pressure": built.pressure * units.pressure_factor if built else pressure(system),
        "engine": loaded.engine,
        "dynamics": {key: setting.value for key, setting in loaded.dynamics.items()},
    }
    if loaded.engine == "native":
        figures["as_given"] = as_given(system, plane)
    else:
        figures["as_given"] = {"energy": figures["energy"]}
    unmade = [f"{loaded.price}. These figures are from before them"] if loaded.lacks_runs else []
    return figures, loaded.notes + unmade
