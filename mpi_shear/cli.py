"""The commands. Each imports what it needs when it is called, so that all start quickly."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from mpi_shear.commands import network
from mpi_shear.commands.common import Json, Output, Overwrite, claimed, tell
from mpi_shear.commands.inputs import spare
from mpi_shear.errors import InputError
from mpi_shear.storage.atomic import check_writable, refuse_folder
from mpi_shear.version import __version__

if TYPE_CHECKING:
    from mpi_shear.commands.prepare import Request
    from mpi_shear.result import Result

STOPPED_EARLY = 75

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
app.add_typer(network.app, name="network")

JobFile = Annotated[Path, typer.Argument(metavar="JOB.toml", help="The job file.")]
ResultFile = Annotated[Path, typer.Argument(metavar="OUT.h5", help="A result file.")]
Folder = Annotated[Path, typer.Option("--output", "-o", help="The folder to write into.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="SECTION.KEY=VALUE", help="Change a key of the job. Can be repeated."
    ),
]


def _show_version(asked: bool) -> None:
    if asked:
        print(f"mpi-shear {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Print the version."),
    ] = False,
) -> None:
    """Shear moduli of elastic networks from their thermal fluctuations."""


@app.command()
def init(
    job: JobFile = Path("job.toml"),
    script: Annotated[
        Path | None,
        typer.Option("--from", metavar="SCRIPT", help="Fit the job to this LAMMPS script."),
    ] = None,
    overrides: Overrides = None,
    overwrite: Overwrite = False,
) -> None:
    """Write a commented job file that runs as it is."""
    from mpi_shear.formats.job_file import TEMPLATE

    if overrides and not script:
        raise InputError("--set goes with --from here: else edit the job that init writes")
    if script:
        spare([script], job)
    check_writable(job, overwrite=overwrite)
    if script:
        from mpi_shear.commands.fitting_job import fitting_job

        text, notes = fitting_job(script, job, overrides or ())
        network.tell_notes(notes)
        job.write_text(text, encoding="utf-8")
    else:
        job.write_bytes(TEMPLATE.read_bytes())
    print(f"wrote {job}. Next: mpi-shear run {job} -o out.h5")


@app.command()
def run(
    context: typer.Context,
    job: JobFile,
    output: Output,
    overrides: Overrides = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Continue or extend an earlier run.")
    ] = False,
    overwrite: Overwrite = False,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Show the plan and its cost.")] = False,
    ranks: Annotated[
        int | None, typer.Option(min=1, help="With --dry-run: plan for this many ranks.")
    ] = None,
) -> None:
    """Simulate a job, alone or under mpiexec or srun."""
    from mpi_shear.commands.run import plan_job, run_job
    from mpi_shear.storage.results import read_result

    world = context.obj
    spare([job], output)
    if ranks and not dry_run:
        raise InputError(
            f"--ranks goes with --dry-run. To run, use: mpiexec -n {ranks} mpi-shear run"
        )
    if dry_run:
        print(
            world.from_root(
                lambda: plan_job(
                    _request(job, overrides), output, ranks or world.size, resume=resume
                )
            )
        )
    elif run_job(
        lambda: _request(job, overrides),
        output,
        world,
        resume=resume,
        overwrite=overwrite,
        verbose=True,
    ):
        if world.is_root:
            _announce(output, planned=True)
    else:
        if world.is_root:
            tell("note", _on_targets(read_result(output)))
        print(
            f"stopped early: {output} holds partial results. Continue with --resume",
            file=sys.stderr,
        )
        raise typer.Exit(STOPPED_EARLY)


@app.command()
def theory(
    job: JobFile, output: Output, overrides: Overrides = None, overwrite: Overwrite = False
) -> None:
    """Write the exact harmonic answer to a job, as a result file."""
    from mpi_shear.commands.prepare import prepare
    from mpi_shear.reduction.estimates import theory_of
    from mpi_shear.reduction.gather import write_without_rows

    spare([job], output)
    with claimed(output, overwrite):
        study = prepare(_request(job, overrides), exact=True)
        write_without_rows(output, study, theory_of(study))
    _announce(output, notes=True)


@app.command()
def summary(result: ResultFile, as_json: Json = False) -> None:
    """Print a result's main numbers and warnings, even in mid-run."""
    from mpi_shear.api import load
    from mpi_shear.report import summary as brief

    if as_json:
        print(json.dumps(brief.as_json(load(result)), indent=2))
    else:
        brief.print_summary(load(result))


@app.command()
def report(
    results: Annotated[list[Path], typer.Argument(metavar="OUT.h5...", help="Result files.")],
    output: Folder,
    overwrite: Overwrite = False,
) -> None:
    """Write an HTML page, and each figure as PNG and PDF."""
    from mpi_shear.report.page import write_report

    for result in results:
        refuse_folder(result)
    print(write_report(results, output, overwrite=overwrite))


@app.command()
def merge(
    results: Annotated[list[Path], typer.Argument(metavar="A.h5 B.h5...", help="Result files.")],
    output: Output,
    overwrite: Overwrite = False,
    samples: Annotated[
        bool,
        typer.Option(
            "--samples", help="Average different configurations of one material, each equally."
        ),
    ] = False,
) -> None:
    """Pool independent runs of the same physics, or average samples."""
    from mpi_shear.commands.combine import combine

    combine(results, output, samples=samples, overwrite=overwrite)
    _announce(output)


@app.command()
def export(
    result: ResultFile,
    output: Folder,
    file_format: Annotated[
        str, typer.Option("--format", metavar="csv|reptate", help="The format to write.")
    ] = "csv",
    overwrite: Overwrite = False,
) -> None:
    """Write a result as CSV with errors, or as RepTate's .gt."""
    from mpi_shear.api import load
    from mpi_shear.commands.export import export_result
    from mpi_shear.report.summary import messages

    loaded = load(result)
    written, remarks = export_result(loaded, result.stem, file_format, output, overwrite=overwrite)
    tell("warning", [*messages(loaded, "warnings"), *remarks])
    print(*written, sep="\n")


@app.command()
def analyze(
    series: Annotated[
        list[Path],
        typer.Argument(metavar="SERIES...", help="Logs, tables, .xvg or .npy; one replica each."),
    ],
    output: Output,
    volume: Annotated[
        float | None,
        typer.Option(help="In the length unit of --units; the area in 2D. Default: the file's."),
    ] = None,
    temperature: Annotated[
        float | None, typer.Option(help="In K; kT in reduced units. Default: the file's.")
    ] = None,
    timestep: Annotated[
        float | None,
        typer.Option(help="The MD time step, where rows count steps; else the time between rows."),
    ] = None,
    column: Annotated[
        list[str] | None, typer.Option(help="A shear stress, by name or number. Repeat to pool.")
    ] = None,
    mu_a: Annotated[
        float | None, typer.Option(help="Affine shear-elasticity, in the file's pressure unit.")
    ] = None,
    units: Annotated[
        str | None, typer.Option(help="lj, real, metal, gromacs or si. Default: the file's, or lj.")
    ] = None,
    pressure_unit: Annotated[
        str | None, typer.Option(help="Of the stress columns, such as GPa, if the file omits it.")
    ] = None,
    time_column: Annotated[str | None, typer.Option(help="By name or number, or none.")] = None,
    strain_column: Annotated[str | None, typer.Option(help="By name or number, or none.")] = None,
    born_column: Annotated[
        list[str] | None, typer.Option(help="Instantaneous mu_A: one, or one for each stress.")
    ] = None,
    sign: Annotated[
        str | None, typer.Option(help="Whether the columns are stress or pressure.")
    ] = None,
    thermo_blocks: Annotated[str | None, typer.Option(help="Of a LAMMPS log: 3, or 2-4.")] = None,
    skip_time: Annotated[float, typer.Option(help="Leave out this much at the start.")] = 0.0,
    overwrite: Overwrite = False,
) -> None:
    """Get moduli from other programs' stress series."""
    from mpi_shear.commands.analyze import analyze_files
    from mpi_shear.formats.series import SeriesOptions

    options = SeriesOptions(
        timestep=timestep,
        columns=tuple(column or ()),
        units=units,
        pressure_unit=pressure_unit,
        time_column=time_column,
        strain_column=strain_column,
        born_columns=tuple(born_column or ()),
        sign=sign,
        thermo_blocks=thermo_blocks,
        skip_time=skip_time,
    )
    spare(series, output)
    with claimed(output, overwrite):
        analyze_files(series, output, options, volume=volume, temperature=temperature, mu_a=mu_a)
    _announce(output, notes=True)


def _request(job: Path, overrides: list[str] | None) -> "Request":
    from mpi_shear.commands.prepare import Request
    from mpi_shear.formats.job_file import job_name, read_job

    return Request(read_job(job, overrides or ()), job_name(job, overrides or ()))


def _on_targets(result: "Result") -> list[str]:
    """Return the notes that say how a run stands against its target error."""
    from mpi_shear.report.summary import messages

    return [text for text in messages(result, "notes") if "run.target_error" in text]


def _announce(output: Path, *, notes: bool = False, planned: bool = False) -> None:
    """`run` has given its notes, and the warnings of its plan, at the start."""
    from mpi_shear.report.summary import messages
    from mpi_shear.storage.results import read_result

    result = read_result(output)
    told = result.warnings if planned else ()
    tell("note", messages(result, "notes") if notes else _on_targets(result))
    tell("warning", [text for text in messages(result, "warnings") if text not in told])
    print(f"wrote {output}")
