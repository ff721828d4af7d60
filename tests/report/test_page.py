import base64
import re
import shutil

import pytest

from mpi_shear import InputError
from mpi_shear.report import page
from mpi_shear.report.figures import FIGURES, correlations, response
from mpi_shear.report.markup import Picture
from mpi_shear.report.page import write_report
from tests.support.runs import command, simulate


@pytest.fixture
def two_figures(monkeypatch):
    """Saving figures is slow, and most of these tests are about the page."""
    monkeypatch.setattr(page, "FIGURES", (response.relaxation, correlations.stress_correlation))


@pytest.fixture
def unrendered(monkeypatch):
    """For tests of which files are written, and not of what they hold."""

    def blank(sheet, suffix):
        return Picture(sheet.name + suffix, sheet.title, sheet.caption, b"png", b"pdf")

    monkeypatch.setattr(page, "_picture", blank)


def names(folder):
    return {path.name for path in folder.iterdir()}


def test_the_page_holds_warnings_then_figures_then_tables(files, tmp_path, two_figures):
    folder = tmp_path / "new" / "report"
    index = write_report([files["barostat"]], folder, overwrite=False)
    assert index == folder / "index.html"
    assert names(folder) == {"index.html", "relaxation.png", "relaxation.pdf"}
    assert (folder / "relaxation.pdf").read_bytes().startswith(b"%PDF")
    html = index.read_text()
    (source,) = re.findall(r'src="([^"]*)"', html)
    assert base64.b64decode(source.partition(",")[2]) == (folder / "relaxation.png").read_bytes()
    order = ["G(t) holds only up to", "<img", "mu_A - lambda G_eq", "strain_diffusion = ["]
    assert sorted(order, key=html.index) == order


def test_only_a_reports_own_files_are_replaced(
    files, series_file, tmp_path, two_figures, unrendered
):
    folder = tmp_path / "report"
    before = write_report([files["step"]], folder, overwrite=False).read_bytes()
    with pytest.raises(InputError, match="--overwrite"):
        write_report([series_file()], folder, overwrite=False)
    assert (folder / "index.html").read_bytes() == before

    (folder / "creep.png").write_text("the user's, under a name that a report might use")
    write_report([tmp_path / "series.h5"], folder, overwrite=True)
    ours = {"index.html", "stress-correlation.png", "stress-correlation.pdf"}
    assert names(folder) == {"creep.png", *ours}


def test_a_users_file_is_not_replaced_unasked(files, tmp_path, two_figures, unrendered):
    (tmp_path / "relaxation.pdf").write_text("mine")
    with pytest.raises(InputError, match=r"relaxation\.pdf exists"):
        write_report([files["step"]], tmp_path, overwrite=False)
    assert names(tmp_path) == {"relaxation.pdf"}


def test_bad_input_leaves_nothing_behind(files, tmp_path):
    with pytest.raises(InputError, match=r"missing\.h5"):
        write_report([files["step"], tmp_path / "missing.h5"], tmp_path / "out", overwrite=False)
    assert not names(tmp_path)
    with pytest.raises(InputError, match="cannot make the folder"):
        write_report([files["step"]], files["creep"], overwrite=True)


def test_file_names_are_neither_markup_nor_mathtext(files, tmp_path, two_figures):
    twins = [shutil.copy(files["step"], tmp_path / name) for name in ("<b>&.h5", r"_$\frac$.h5")]
    html = write_report(twins, tmp_path / "report", overwrite=False).read_text()
    assert "<b>" not in html and "&lt;b&gt;&amp;.h5" in html


def test_other_systems_get_figures_of_their_own(
    files, series_file, tmp_path, two_figures, unrendered
):
    html = write_report([files["step"], series_file()], tmp_path / "out", overwrite=False)
    assert {"relaxation.png", "stress-correlation-2.png"} <= names(tmp_path / "out")
    assert "viscosity [Pa s]" in html.read_text()


@pytest.mark.slow
def test_the_command_saves_every_figure(files, tmp_path):
    done = command("report", *files.values(), "-o", tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, f"{tmp_path / 'index.html'}\n", "")
    assert len(names(tmp_path)) == 1 + 2 * (len(FIGURES) - 2)  # there is one temperature


def test_a_run_without_estimates_says_so(tmp_path, unrendered):
    result = simulate(tmp_path, run={"equilibration": 1e6, "replicas": 16, "walltime": 0.01})
    assert not result.complete
    html = write_report([tmp_path / "out.h5"], tmp_path / "report", overwrite=False).read_text()
    assert "not finished" in html and "too few samples" in html
    assert names(tmp_path / "report") == {"index.html", "ground-state.png", "ground-state.pdf"}
