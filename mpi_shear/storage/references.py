"""The groups /network and /references of a result file: its system and the states that it is in."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import h5py

from mpi_shear.model.system import System
from mpi_shear.model.units import UNITS
from mpi_shear.protocols.oscillatory import Oscillatory, settling_time
from mpi_shear.reference import GroundReference, PilotReference, Reference
from mpi_shear.storage.hdf5 import read_attributes, read_datasets, write_attributes, write_dataset
from mpi_shear.storage.systems import load_system, store_system
from mpi_shear.study import Conditions, Study
from mpi_shear.theory.elasticity import Elasticity
from mpi_shear.theory.ground_state import GroundState
from mpi_shear.theory.modes import Modes
from mpi_shear.theory.strain_path import first_order

_GROUND_NUMBERS = ("energy", "pressure", "tau_0", "gamma_0", "mu_A", "G_eq", "tau_A", "omega_max")
_PILOT_ARRAYS = ("time", "G")
# The fields of a pilot's reference state, by the attribute that stores each.
_PILOT_NUMBERS = {
    "shear_planes": "planes",
    "affine": "mu_A",
    "modulus": "G_eq",
    "frequency": "omega_max",
} | {name: name for name in PilotReference.__annotations__ if name not in _PILOT_ARRAYS}
_DESCRIPTIONS = {
    "time": "Lags of the pilot run",
    "G": "The pilot run's rough G(t), on `time`",
    "volume": "Volume of the box; its area in 2D",
    "energy": "Energy of the ground state",
    "pressure": "Pressure of the ground state",
    "tau_0": "Shear stress of the ground state",
    "gamma_0": "Strain at which the stress vanishes to first order, -tau_0 / G_eq",
    "mu_A": "Affine shear-elasticity of the ground state",
    "G_eq": "Shear modulus of the ground state",
    "tau_A": "Time in which the affine stress relaxes",
    "omega_max": "Highest vibration frequency",
    "nonaffine": "(nodes, dimension): displacement per unit strain, beyond the affine one",
    "elastic_tensor": "Elastic tensor of the ground state, in Voigt's order",
    "voigt_nonaffine": "(strain, nodes, dimension): `nonaffine` for each of Voigt's strains",
    "second_order": "(plane, nodes, dimension): the second derivative of the non-affine motion",
    "mode_omega": "Frequencies of a Gauss quadrature of the modes that shear excites",
    "mode_weight": "The part of mu_A - G_eq that relaxes at each `mode_omega`",
    "positions": "(nodes, dimension): where the replicas start",
    "box": "The box at this state's strain, one box vector to a row",
}


def write_states(file: h5py.File, study: Study, numbers: Mapping[str, Any]) -> None:
    assert study.system
    group = file.create_group("network")
    store_system(group, study.system)
    write_attributes(group, {**numbers, "fingerprint": study.fingerprint})
    if study.system.units not in UNITS:  # the unit of time tells those of our own engines apart
        group.attrs["units"] = study.system.units
    _write_datasets(group, {n: numbers[n] for n in ("volume", *_GROUND_NUMBERS) if n in numbers})
    _write_grounds(group, study.unstrained)
    file.create_group("references").attrs["default_strain"] = study.default_strain
    for index, reference in enumerate(study.references):
        _write_reference(file.create_group(f"references/{index}"), reference, study)


def with_states(file: h5py.File, study: Study, source: str) -> Study:
    """The study with what `write_states` wrote."""
    group = file["network"]
    system = load_system(group, source)
    study = replace(
        study,
        system=system,
        unstrained=_read_grounds(group, system),
        fingerprint=group.attrs["fingerprint"],
    )
    if "references" not in file:
        return _with_first_order_states(study)
    groups = file["references"]
    return replace(
        study,
        references=tuple(
            _read_reference(groups[str(i)], study, source) for i in range(len(groups))
        ),
        default_strain=bool(groups.attrs["default_strain"]),
    )


def _write_reference(group: h5py.Group, reference: Reference, study: Study) -> None:
    write_attributes(group, {"strain": reference.strain, "stress": reference.stress})
    system = reference.system
    if elasticity := reference.elasticity:
        arrays = {"elastic_tensor": elasticity.tensor, "voigt_nonaffine": elasticity.nonaffine}
        _write_datasets(group, arrays)
    if reference.curves:
        _write_datasets(group, {"second_order": reference.curves})
    if isinstance(reference, PilotReference):
        pilot = group.create_group("pilot")
        store_system(pilot.create_group("system"), system, study.system)
        _write_datasets(pilot, {name: getattr(reference, name) for name in _PILOT_ARRAYS})
        write_attributes(
            pilot, {key: getattr(reference, name) for key, name in _PILOT_NUMBERS.items()}
        )
    elif reference.exact != study.unstrained:
        _write_datasets(group, {"positions": system.positions, "box": system.box})
        _write_grounds(group, reference.exact)


def _read_reference(group: h5py.Group, study: Study, source: str) -> Reference:
    assert study.system
    numbers = read_attributes(group)
    strain, stress = numbers["strain"], numbers["stress"]
    if pilot := group.get("pilot"):
        system = load_system(pilot["system"], source, study.system)
        found = {_PILOT_NUMBERS[key]: value for key, value in read_attributes(pilot).items()}
        return PilotReference(system, strain, stress, **found, **read_datasets(pilot))
    if "positions" in group:
        system = study.system.moved(group["positions"][()], group["box"][()])
        reference = GroundReference.of(system, strain, stress, _read_grounds(group, system))
    else:
        reference = _from_unstrained(study, strain, stress)
    if "elastic_tensor" in group:
        elasticity = Elasticity(group["elastic_tensor"][()], group["voigt_nonaffine"][()])
        reference = replace(reference, elasticity=elasticity)
    return replace(reference, curves=tuple(group.get("second_order", ())))


def _from_unstrained(study: Study, strain: float, stress: tuple[float, ...]) -> GroundReference:
    """A state with the moduli of the file's box."""
    ground = study.unstrained[0]
    system = ground.network
    if strain:
        system = first_order(system, ground.nonaffine, strain, ground.plane)
    return GroundReference.of(system, strain, stress, study.unstrained)


def _with_first_order_states(study: Study) -> Study:
    """Version 0.1 kept no states. It sheared the ground state of the file's box to first order."""
    states = list(dict.fromkeys((p.expected_strain, p.expected_stress) for p in study.points))
    references = tuple(_from_unstrained(study, a or 0.0, b or ()) for a, b in states)
    job, protocol = study.job, study.points[0].protocol
    if isinstance(protocol, Oscillatory):  # it did not keep this time either
        steps = job.dynamics.friction, job.dynamics.timestep, job.run.sample_interval
        conditions = Conditions(references, *steps, job.ensemble.g_eq)
        protocol = replace(protocol, settling=settling_time(conditions, job.run.equilibration))
    points = [
        replace(
            p, protocol=protocol, reference=states.index((p.expected_strain, p.expected_stress))
        )
        for p in study.points
    ]
    default = math.isclose(job.ensemble.gamma_ext or 0.0, study.unstrained[0].gamma_0 or 0.0)
    return replace(study, points=tuple(points), references=references, default_strain=default)


def _write_datasets(group: h5py.Group, arrays: Mapping[str, Any]) -> None:
    for name, values in arrays.items():
        write_dataset(group, name, values, _DESCRIPTIONS[name])


def _write_grounds(group: h5py.Group, grounds: tuple[GroundState, ...]) -> None:
    for ground in grounds:
        plane, modes = group.create_group(f"planes/{ground.plane}"), ground.modes
        numbers = {name: getattr(ground, name) for name in (*_GROUND_NUMBERS, "rigid", "notes")}
        numbers["unresolved"] = modes.unresolved
        write_attributes(plane, {name: v for name, v in numbers.items() if v is not None})
        _write_datasets(
            plane,
            {"nonaffine": ground.nonaffine, "mode_omega": modes.omega, "mode_weight": modes.weight},
        )


def _read_grounds(group: h5py.Group, system: System) -> tuple[GroundState, ...]:
    grounds = []
    for name, plane in sorted(group.get("planes", {}).items()):
        numbers, arrays = read_attributes(plane), read_datasets(plane)
        figures: dict[str, Any] = {key: numbers.get(key) for key in _GROUND_NUMBERS}
        grounds.append(
            GroundState(
                network=system,
                plane=name,
                rigid=numbers["rigid"],
                nonaffine=arrays["nonaffine"],
                modes=Modes(arrays["mode_omega"], arrays["mode_weight"], numbers["unresolved"]),
                notes=numbers.get("notes", ()),
                **figures,
            )
        )
    return tuple(grounds)
