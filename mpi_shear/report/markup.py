"""The HTML of a report. Every text goes through `escape` here."""

import base64
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from html import escape

from mpi_shear.datasets import Shown
from mpi_shear.report import summary
from mpi_shear.report.naming import is_volume
from mpi_shear.report.sources import Source
from mpi_shear.result import Point
from mpi_shear.version import __version__

# By this a later report knows which files it may remove.
FILES_TAG = '<meta name="mpi-shear-figures" content="{}">'
_SHOWN_UNFOLDED = 4
_CSS = """
body { font: 15px/1.45 system-ui, sans-serif; color: #1a1a1a; background: white;
       max-width: 84em; margin: 1.5em auto; padding: 0 1em; overflow-wrap: anywhere }
h2 { font-size: 1.3em; border-bottom: 1px solid #ccc; margin-top: 1.6em }
.warnings { background: #fff4e0; border-left: 5px solid #d55e00; padding: 0.1em 1em 0.5em }
.warnings h2 { border: none; margin: 0.4em 0 0 }
.figures { columns: 34em; column-gap: 2.5em }
figure { margin: 0 0 2em; break-inside: avoid }
figure h3 { margin: 0 }
img { width: 100%; max-width: 46em }
figcaption, .aside { color: #444; font-size: 0.92em }
.wide { overflow-x: auto }
table { border-collapse: collapse; margin: 0.5em 0 1em; font-variant-numeric: tabular-nums }
th, td { text-align: left; padding: 0.15em 1.2em 0.15em 0; white-space: nowrap }
th { border-bottom: 1px solid #888 }
tbody tr:nth-child(even) { background: #f4f4f4 }
summary { cursor: pointer }
pre { background: #f4f4f4; padding: 0.7em; white-space: pre-wrap }
"""
_SUBSCRIPT = re.compile(r"\b(\w)_(A|eq|ext|[\u03b3\u03c4]{2})\b")  # as in G_eq
_SETTINGS = {"temperature": "T", "lambda": "lambda", "strain_diffusion": "D"}


@dataclass(frozen=True)
class Picture:
    name: str  # of its files, without the suffix
    title: str
    caption: str
    png: bytes
    pdf: bytes


@dataclass(frozen=True)
class Chapter:
    """The files of one network, and their figures."""

    sources: Sequence[Source]
    pictures: Sequence[Picture]


def page(chapters: Sequence[Chapter]) -> str:
    sources = [source for chapter in chapters for source in chapter.sources]
    names = " ".join(picture.name for chapter in chapters for picture in chapter.pictures)
    return "\n".join(
        [
            '<!DOCTYPE html>\n<html lang="en"><head><meta charset="utf-8">',
            '<meta name="viewport" content="width=device-width, initial-scale=1">',
            FILES_TAG.format(names),
            f"<title>mpi-shear: {escape(', '.join(source.name for source in sources))}</title>",
            f"<style>{_CSS}</style></head><body><h1>mpi-shear report</h1>",
            _warnings(sources),
            *map(_chapter, chapters),
            *map(_file, sources),
            f'<p class="aside">mpi-shear {escape(__version__)}</p></body></html>\n',
        ]
    )


def _warnings(sources: Sequence[Source]) -> str:
    own = [f"{s.name}: {text}" for s in sources for text in summary.messages(s.result, "warnings")]
    theory = [f"{source.name}: {text}" for source in sources for text in source.theory_warnings]
    if not own and not theory:
        return "<p>No warnings.</p>"
    rest = _list(theory)
    if len(theory) > _SHOWN_UNFOLDED:  # lest they bury the warnings about the results themselves
        rest = f"<details><summary>{len(theory)} about the theory</summary>{rest}</details>"
    return f'<section class="warnings"><h2>Warnings</h2>{_list(own)}{rest}</section>'


def _chapter(chapter: Chapter) -> str:
    first = chapter.sources[0]
    volume = is_volume(first.result.points[0])
    series = first.result.source == "analyze"
    heading = "Series from another program" if series else "Mean over samples"
    if first.result.network:
        heading = summary.network_line(dict(first.result.network))
    if volume:
        heading += ". Change of volume"
    elif first.result.network.get("dimension") == 3:
        heading += f". Shear in {', '.join(first.study.references[0].planes)}"
    key = "Bands and bars are one standard error."
    if any("samples" in source.result.points[0].attributes for source in chapter.sources):
        key += " For a mean over samples it comes from their scatter."
    if volume:
        key += " The strain γ is dV/V, and the stress τ is minus the pressure."  # noqa: RUF001
    if any(source.theory or source.result.source == "theory" for source in chapter.sources):
        key += " The theory is exact for the harmonic network, and has no fitted parameter."
    if any(point.strain_moves for source in chapter.sources for point in source.study.points):
        key += " D is the barostat's speed, strain_diffusion."
    figures = "\n".join(map(_figure, chapter.pictures))
    return (
        f"<h2>{escape(heading)}</h2>{_overview(chapter.sources)}"
        f'<p class="aside">{escape(key if figures else "Nothing to draw yet.")}</p>'
        f'<div class="figures">{figures}</div>'
    )


def _overview(sources: Sequence[Source]) -> str:
    """One line for each state point."""
    points = [
        (source, index, point)
        for source in sources
        for index, point in enumerate(source.result.points)
    ]
    wanted = summary.names_shown(points[0][2], Shown.IN_OVERVIEW)
    names = [name for name in wanted if any(name in point for _, _, point in points)]
    keys = [key for key in _SETTINGS if any(_uses(point, key) for _, _, point in points)]
    headings = [summary.with_unit(sources[0].result, name) for name in names]
    rows = [
        [
            source.name + (" (theory)" if source.result.source == "theory" else ""),
            str(index),
            point.attributes["protocol"],
            *(f"{point.attributes[key]:.4g}" if _uses(point, key) else "" for key in keys),
            *(summary.estimate_text(point, name) if name in point else "" for name in names),
        ]
        for source, index, point in points
    ]
    return _table(["file", "point", "protocol", *(_SETTINGS[k] for k in keys), *headings], rows)


def _uses(point: Point, key: str) -> bool:
    idle = key == "strain_diffusion" and not point.attributes["strain_moves"]
    return key in point.attributes and not idle


def _figure(picture: Picture) -> str:
    name, title = escape(picture.name), escape(picture.title)
    caption = _SUBSCRIPT.sub(r"\1<sub>\2</sub>", escape(picture.caption))
    return (
        f'<figure id="{name}"><h3>{title}</h3>'
        f'<img alt="{title}" src="data:image/png;base64,{base64.b64encode(picture.png).decode()}">'
        f"<figcaption>{caption} "
        f'<a href="{name}.png">{name}.png</a>, <a href="{name}.pdf">PDF</a></figcaption></figure>'
    )


def _file(source: Source) -> str:
    result = source.result
    opened = " open" if len(result.points) <= _SHOWN_UNFOLDED else ""
    notes = [*summary.messages(result, "notes"), *source.theory_notes]
    parts = [f"<h2>{escape(source.name)}</h2>", _list(notes)]
    for table in summary.tables(result):
        body = "".join(_table(g.headings, g.rows) for g in table.grids) or "<p>No estimates.</p>"
        parts.append(f"<details{opened}><summary>{escape(table.title)}</summary>{body}</details>")
    job = f"<details><summary>The resolved job</summary><pre>{escape(result.job)}</pre></details>"
    return "\n".join([*parts, job])


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        texts = (escape(cell).replace(" +- ", " ± ") for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    body = "\n".join(line("td", row) for row in rows)
    head = line("th", headings)
    return f'<div class="wide"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>'


def _list(texts: Sequence[str]) -> str:
    items = "".join(f"<li>{escape(text)}</li>" for text in texts)
    return f"<ul>{items}</ul>" if items else ""
