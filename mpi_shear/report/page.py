"""Writing a report: the page, and each figure as PNG and PDF."""

import io
import logging
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from matplotlib import style

from mpi_shear.errors import InputError
from mpi_shear.report import markup
from mpi_shear.report.figures import FIGURES
from mpi_shear.report.markup import Chapter, Picture
from mpi_shear.report.sheet import STYLE, Sheet
from mpi_shear.report.sources import Entry, Source, by_system, entries_of, load_sources
from mpi_shear.storage.atomic import check_writable, replacing
from mpi_shear.waits import waiting


@waiting("drawing the report")
def write_report(results: list[Path], folder: Path, *, overwrite: bool) -> Path:
    """Returns the page's path. Of the files already in `folder`, only a report's are removed."""
    if not results:
        raise InputError("a report needs at least one result file")
    index = folder / "index.html"
    sources = load_sources(results)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    check_writable(index, overwrite=overwrite)

    chapters = [
        Chapter(system, _pictures(system, f"-{number}" if number > 1 else ""))
        for number, system in enumerate(by_system(sources), start=1)
    ]
    files = {
        folder / f"{picture.name}.{suffix}": content
        for chapter in chapters
        for picture in chapter.pictures
        for suffix, content in (("png", picture.png), ("pdf", picture.pdf))
    }
    for path in files:
        check_writable(path, overwrite=overwrite)
    for path in _figures_of(index) - files.keys():
        path.unlink(missing_ok=True)
    for path, content in (files | {index: markup.page(chapters).encode(errors="replace")}).items():
        with replacing(path) as scratch:
            scratch.write_bytes(content)
    return index


def sheets_of(entries: Sequence[Entry]) -> list[Sheet]:
    """The figures that the entries allow, in the page's order."""
    sheets = [sheet for draw in FIGURES if (sheet := draw(entries)).captions]
    return sorted(sheets, key=lambda sheet: -sheet.urgency)


def _pictures(sources: Sequence[Source], suffix: str) -> list[Picture]:
    with _own_style():
        return [_picture(sheet, suffix) for sheet in sheets_of(entries_of(sources))]


def _picture(sheet: Sheet, suffix: str) -> Picture:
    sheet.finish()
    png, pdf = io.BytesIO(), io.BytesIO()
    sheet.figure.savefig(png, format="png")
    sheet.figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    sheet.figure.clear()  # its canvas holds the pixels
    return Picture(sheet.name + suffix, sheet.title, sheet.caption, png.getvalue(), pdf.getvalue())


@contextmanager
def _own_style() -> Iterator[None]:
    # fontTools complains of the dates inside matplotlib's own fonts when it embeds them.
    fonts = logging.getLogger("fontTools")
    level = fonts.level
    fonts.setLevel(logging.ERROR)
    try:
        # From the defaults, since a user's matplotlibrc may ask for LaTeX or a dark background.
        with style.context(["default", STYLE]):
            yield
    finally:
        fonts.setLevel(level)


def _figures_of(index: Path) -> set[Path]:
    """The figure files of the report that is there, as its page lists them."""
    if not index.is_file():
        return set()
    listed = re.search(markup.FILES_TAG.format("([a-z0-9 -]*)").encode(), index.read_bytes())
    names = listed[1].decode().split() if listed else []
    return {index.with_name(f"{name}.{suffix}") for name in names for suffix in ("png", "pdf")}
