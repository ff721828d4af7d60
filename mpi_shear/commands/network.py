"""`network info`, `glass` and `convert`. Each imports what it needs when it is called."""

import itertools
import json
import os
import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mpi_shear.commands.common import Json, Output, Overwrite, claimed, tell
from mpi_shear.errors import InputError

if TYPE_CHECKING:
    from mpi_shear.model.system import System
    from mpi_shear.theory.ground_state import GroundState

_COMPONENTS = ("xx", "yy", "zz", "xy", "xz", "yz")  # in LAMMPS's order

app = typer.Typer(no_args_is_help=True, help="Inspect, build and convert networks.")

NetworkFile = Annotated[Path, typer.Argument(metavar="FILE", help="LAMMPS data, .h5 or .npz.")]
Dimension = Annotated[int | None, typer.Option(help="2 or 3. Default: from the file.")]
DropTerms = Annotated[
    bool, typer.Option("--drop-terms", help="Leave out the forces that cannot be simulated.")
]
ForceField = Annotated[
    Path | None, typer.Option(metavar="SCRIPT", help="The LAMMPS script that defines the forces.")
]


@app.command()
def info(
    file: Annotated[
        Path | None,
        typer.Argument(metavar="[FILE]", help="LAMMPS data, .h5 or .npz. Optional with --script."),
    ] = None,
    force_field: ForceField = None,
    script: Annotated[
        Path | None,
        typer.Option("--script", metavar="SCRIPT", help="A LAMMPS script that builds the system."),
    ] = None,
    engine: Annotated[
        str | None, typer.Option(metavar="native|lammps", help="Default: as a job would choose.")
    ] = None,
    variables: Annotated[
        list[str] | None,
        typer.Option(
            "--var", metavar="NAME=VALUE", help="A variable of --script. Can be repeated."
        ),
    ] = None,
    relax: Annotated[
        bool, typer.Option("--relax", help="Minimise even a system with pair forces.")
    ] = False,
    as_json: Json = False,
    plane: Annotated[str, typer.Option(help="xy, or in 3D xz or yz.")] = "xy",
    dimension: Dimension = None,
    drop_terms: DropTerms = False,
) -> None:
    """Print a system's size, energy, stress and moduli."""
    if script or variables or engine not in (None, "native"):
        from mpi_shear.commands.script_info import script_figures

        if relax:
            raise InputError("--relax needs a FILE, and neither --script nor --engine")
        keys = {"file": file, "force_field": force_field, "script": script, "engine": engine}
        keys_of_file = {"dimension": dimension, "drop_terms": drop_terms}
        figures, notes = script_figures(keys | keys_of_file, variables or [], plane.lower())
        tell_notes(notes)
        print(json.dumps(figures | {"notes": notes}, indent=2) if as_json else _table(figures))
        return
    if file is None:
        raise InputError("give a FILE, or a LAMMPS script as --script")

    from mpi_shear.model.network import Network
    from mpi_shear.model.paths import VOIGT
    from mpi_shear.model.units import UNITS
    from mpi_shear.reduction.estimates import network_numbers
    from mpi_shear.storage.network_files import read_network

    system, notes = read_network(
        file, force_field=force_field, dimension=dimension, drop_terms=drop_terms
    )
    try:
        given = as_given(system, plane.lower())
        is_spring_file = isinstance(system, Network) and force_field is None
        grounds, remarks = _ground_states(system, plane.lower(), relax, relax or is_spring_file)
    except InputError as error:
        raise InputError(f"{file}: {error}") from None
    elastic = _elastic_numbers(grounds[0].network, remarks) if grounds else {}
    tell_notes(notes := notes + remarks)
    numbers = network_numbers(grounds[0].network if grounds else system, grounds)
    unit = UNITS[system.units].modulus_unit
    units = {"units": system.units, "stress_unit": unit} if unit else {}
    if as_json:
        numbers |= {name: values.tolist() for name, values in elastic.items()}
        print(json.dumps(numbers | units | {"as_given": given, "notes": notes}, indent=2))
        return
    tensor = elastic.pop("elastic_tensor", None)
    rows = {name: f"{value:.9g}" for name, value in (numbers | elastic).items()} | units
    pressures = zip(map("p{}".format, _COMPONENTS), given["pressure"], strict=True)
    for name, value in (("energy", given["energy"]), *pressures, ("mu_A", given["mu_A"])):
        rows[f"as_given.{name}"] = f"{value:.9g}"
    if tensor is not None:
        pairs = itertools.product(VOIGT[system.dimension], repeat=2)
        for pair, value in zip(pairs, tensor.flat, strict=True):
            rows["elastic_tensor.{}_{}".format(*pair)] = f"{value:.9g}"
    print("\n".join(f"{name:<20} {text}" for name, text in rows.items()))


@app.command()
def glass(
    nodes: Annotated[int, typer.Option(help="The number of beads.")],
    output: Output,
    seed: Annotated[int, typer.Option(help="Each gives another glass.")] = 1,
    dimension: Annotated[int, typer.Option(help="2 or 3.")] = 2,
    pressure: Annotated[float, typer.Option(help="Imposed while cooling.")] = 2.0,
    polydispersity: Annotated[float, typer.Option(help="Diameters span 1 +- this.")] = 0.2,
    cooling_rate: Annotated[float, typer.Option(help="Temperature per unit time.")] = 2.5e-4,
    overwrite: Overwrite = False,
) -> None:
    """Quench a Lennard-Jones glass and turn it into springs."""
    from mpi_shear.builders.glass import build_glass
    from mpi_shear.builders.glass_order import order_notes
    from mpi_shear.running.progress import progress
    from mpi_shear.storage.network_files import write_network

    with claimed(output, overwrite), progress("glass") as show:
        network = build_glass(
            nodes=nodes,
            seed=seed,
            dimension=dimension,
            pressure=pressure,
            polydispersity=polydispersity,
            cooling_rate=cooling_rate,
            progress=show,
        )
        write_network(network, output)
    tell("warning", list(order_notes(network)))
    print(f"wrote {output}: {network.nodes} nodes, {len(network.springs)} springs")


@app.command()
def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help="The network to read.")],
    target: Annotated[Path, typer.Argument(metavar="OUT", help="The file to write.")],
    force_field: ForceField = None,
    dimension: Dimension = None,
    drop_terms: DropTerms = False,
    overwrite: Overwrite = False,
) -> None:
    """Convert between LAMMPS data, .h5 and .npz, by the suffix of OUT."""
    from mpi_shear.model.network import Network
    from mpi_shear.storage.atomic import check_writable
    from mpi_shear.storage.network_files import read_network, script_beside, write_network

    with claimed(target, overwrite):
        system, notes = read_network(
            source, force_field=force_field, dimension=dimension, drop_terms=drop_terms
        )
        script = script_beside(target) if force_field or not isinstance(system, Network) else None
        # What is written holds the forces, but none of the rest of a script.
        if force_field and os.path.realpath(force_field) in map(
            os.path.realpath, (target, script or target)
        ):
            raise InputError(f"this would replace {force_field}: choose another output")
        if script:
            if os.path.realpath(script) == os.path.realpath(source):
                raise InputError(f"the script would replace {source}: choose another output")
            check_writable(script, overwrite=overwrite)
        write_network(system, target, with_script=script is not None)
    tell_notes(notes)
    print(f"wrote {target} and {script}" if script else f"wrote {target}")


def as_given(system: "System", plane: str) -> dict[str, Any]:
    from mpi_shear.model.energy import affine_modulus, energy, pressure_tensor

    tensor, axes = pressure_tensor(system), "xyz"[: system.dimension]
    return {
        "energy": energy(system),
        "pressure": [
            float(tensor[axes.index(i), axes.index(j)]) if j in axes else 0.0
            for i, j in map(tuple, _COMPONENTS)
        ],
        "mu_A": affine_modulus(system, plane),
    }


def _table(figures: dict[str, Any], prefix: str = "") -> str:
    """Return a line for each figure. Those of an inner table have its name before theirs."""
    lines = []
    for name, value in figures.items():
        if isinstance(value, dict):
            lines.append(_table(value, f"{name}."))
        elif name == "pressure" and isinstance(value, list):
            lines.append(
                _table(dict(zip(map("p{}".format, _COMPONENTS), value, strict=True)), prefix)
            )
        else:
            text = re.sub(r"\d+\.\d+(e.\d+)?", lambda match: f"{float(match[0]):.9g}", str(value))
            lines.append(f"{prefix + name:<25} {text}")
    return "\n".join(filter(None, lines))


def _ground_states(
    system: "System", plane: str, relax: bool, required: bool
) -> tuple[tuple["GroundState", ...], list[str]]:
    """The ground state if there is one to show, and notes. `required` refuses an unstable one."""
    from mpi_shear.theory.ground_state import ground_state
    from mpi_shear.theory.minimum import Collapse

    if system.pairs and not relax:
        return (), ["a system with pair forces is minimised only with --relax"]
    try:
        ground = ground_state(system, plane=plane)
    except InputError as error:
        if required and not isinstance(error, Collapse):
            raise
        return (), [f"there is no ground state, as {error}"]
    return (ground,), [*ground.notes, *([] if ground.rigid else ["the network has no rigidity"])]


def _elastic_numbers(ground: "System", notes: list[str]) -> dict[str, Any]:
    from mpi_shear.theory.elasticity import UNSTABLE, elasticity_of

    try:
        elasticity = elasticity_of(ground)
    except InputError as error:
        notes.append(f"there is no elastic tensor, as {error}")
        return {}
    if not elasticity.is_stable:
        notes.append(UNSTABLE)
    return elasticity.numbers()


def tell_notes(notes: list[str]) -> None:
    from mpi_shear.formats.lammps.notes import WARNING

    for note in notes:
        tell("warning" if note.startswith(WARNING) else "note", [note.removeprefix(WARNING)])
