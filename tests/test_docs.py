"""The manual's examples run, its links lead somewhere, and it lists every key and flag."""

import re
import shutil
import tomllib
import warnings

import matplotlib
import numpy as np
import pytest
import typer

import mpi_shear
from mpi_shear.cli import app
from mpi_shear.job import Job
from tests.support.in_process import succeed
from tests.support.paths import DATA, NETWORKS, ROOT
from tests.support.runs import predict
from tests.support.xvg import write_xvg

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    matplotlib.use("agg")


def run_examples(page):
    """The names that the page's Python blocks leave. An example must not earn a warning."""
    blocks = re.findall(r"^```python\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    assert blocks
    names = {}
    with warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        warnings.filterwarnings("ignore", "FigureCanvasAgg is non-interactive")
        for block in blocks:
            exec(compile(block, page.name, "exec"), names)
    return names


def run_commands(page):
    """Those that the page gives as they would be typed, on one rank."""
    pattern = r"^    (?:mpiexec -n \d+ )?mpi-shear (.*)"
    lines = re.findall(pattern, page.read_text(), re.MULTILINE)
    assert lines
    for line in lines:
        succeed(line)


def assert_ground_state_modulus(result):
    for point in result.points:
        ground = point.attributes["expected_G_eq"]
        # The mapped estimator resolves the shift from T = 0.
        assert abs(point["G_eq"] - ground) < 4 * point["G_eq_err"] + 3e-4 * ground


def test_the_readme_example_measures_the_modulus():
    names = run_examples(ROOT / "README.md")
    runs = [v for v in names.values() if isinstance(v, mpi_shear.Result) and v.source == "run"]
    assert runs
    assert_ground_state_modulus(runs[0])


def test_the_api_examples(tmp_path):
    names = run_examples(DOCS / "python.md")
    assert_ground_state_modulus(names["result"])
    assert names["slope"] == pytest.approx(names["ground"].G_eq, rel=1e-4)
    assert (tmp_path / "correlation.pdf").stat().st_size


def test_the_tutorial_finds_one_modulus_in_three_ways(tmp_path):
    names = run_examples(DOCS / "tutorial.md")
    point, exact, ground = names["point"], names["exact"].points[0], names["ground"]
    assert 0 < ground.G_eq < 0.9 * ground.mu_A
    assert_ground_state_modulus(names["result"])
    # The margins are for the time step, and for the temperature, which the theory takes as 0.
    assert (abs(point["G"] - exact["G"]) < 5 * point["G_err"] + 1e-3 * ground.mu_A).all()
    driven = names["driven"].points[0]
    expected = predict(network=names["network"], **names["job"] | {"run": names["drive"]}).points[0]
    for name in ("G_storage", "G_loss"):
        np.testing.assert_allclose(driven[name], expected[name], atol=0.01 * ground.mu_A)
        nearby = np.interp(point["omega"], exact["omega"], exact[name])
        assert (abs(point[name] - nearby) < 5 * point[f"{name}_err"] + 0.01 * ground.mu_A).all()
    assert (tmp_path / "moduli.png").stat().st_size


@pytest.mark.slow
def test_the_commands_of_the_tutorial():
    run_examples(DOCS / "tutorial.md")
    run_commands(DOCS / "tutorial.md")


def test_the_commands_of_the_job_page():
    run_commands(DOCS / "jobs.md")
    assert [p.attributes["lambda"] for p in mpi_shear.load("out.h5").points] == [0, 1]


def test_the_commands_of_the_analysis_page(tmp_path):
    shutil.copy(DATA / "plj256_pxy.dat", "pxy.dat")
    for seed in (1, 2):
        write_xvg(tmp_path / f"run{seed}.xvg", np.random.default_rng(seed).normal(size=(200, 3)))
    run_commands(DOCS / "analyze.md")
    point = mpi_shear.load("out.h5").points[0]
    assert abs(point["G_eq"] - predict().network["G_eq"]) < 4 * point["G_eq_err"]


@pytest.mark.slow
def test_the_commands_of_the_network_page():
    shutil.copy(NETWORKS["plj256.data"], "gel.data")
    shutil.copy(ROOT / "networks" / "rubber1200.data.gz", "rubber.data")
    shutil.copy(ROOT / "networks" / "rubber.in", "rubber.in")
    run_commands(DOCS / "networks.md")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_relative_links_resolve(page):
    text = re.sub(r"^```.*?^```|`[^`\n]*`", "", page.read_text(), flags=re.MULTILINE | re.DOTALL)
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", text):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], link


def test_every_job_key_is_listed_with_its_default():
    text = (DOCS / "jobs.md").read_text()
    for section, defaults in Job().model_dump(by_alias=True).items():
        table = text.partition(f"### [{section}]")[2].partition("| Key |")[2].partition("\n\n")[0]
        listed = dict(re.findall(r"^\| `(\w+)` \|([^|]*)\|", table, re.MULTILINE))
        assert listed.keys() == defaults.keys()
        for key, default in defaults.items():
            if default is not None:
                assert tomllib.loads(f"value = {listed[key].strip(' `')}")["value"] == default


def test_every_command_flag_and_public_name_is_documented():
    pages = ("jobs", "analyze", "networks", "samples", "scripts")
    text = "".join((DOCS / f"{name}.md").read_text() for name in pages)
    commands = [typer.main.get_command(app)]
    for command in commands:
        for name, child in getattr(command, "commands", {}).items():
            assert re.search(rf"`(network )?{name}\b", text), name
            commands.append(child)
        for flag in (each for parameter in command.params for each in parameter.opts):
            assert not flag.startswith("-") or re.search(rf"{flag}(?![\w-])", text), flag
    manual = (DOCS / "python.md").read_text()
    assert all(f"`{name}" in manual for name in mpi_shear.__all__)
