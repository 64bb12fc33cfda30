"""One HTML page that works offline."""

from collections.abc import Sequence
from html import escape
from pathlib import Path
from typing import NamedTuple

from lookleap.engine.errors import printable
from lookleap.lab.render.text import Grid

_MOST_ROWS = 2_000
_HEAD = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<style>
body { font: 15px/1.5 system-ui, sans-serif; color: #1d2733; background: white;
       max-width: 54rem; margin: 2rem auto; padding: 0 1rem; overflow-wrap: anywhere }
h1 { font-size: 1.4rem }
h2 { font-size: 1.1rem; margin-top: 2rem }
p { margin: .3rem 0 }
figure { margin: 1.5rem 0; overflow-x: auto }
svg { max-width: 100%; min-width: 36rem; height: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums;
        overflow-wrap: normal; white-space: nowrap; font-size: 13px }
th, td { text-align: left; padding: .25rem .5rem; border-bottom: 1px solid #dde2e8 }
td:last-child { white-space: normal }
pre { white-space: pre-wrap; background: #f3f5f8; padding: .5rem .7rem; font-size: 13px }
.answer { font-size: 1.1rem; background: #e8f3fa; border-left: 3px solid #0072b2;
          padding: .7rem .9rem; margin-bottom: 1rem }
.key { font-size: 13px; color: #4a5664 }
.warning { background: #fff4e5; border-left: 3px solid #d55e00; padding: .4rem .7rem }
</style>
"""


class Section(NamedTuple):
    """A part of a report, under a heading of its own."""

    title: str
    charts: Sequence[str]
    grid: Grid | None = None
    note: str = ""


def write_report(
    path: Path,
    title: str,
    lines: Sequence[str],
    warnings: Sequence[str],
    charts: Sequence[str],
    grid: Grid,
    *,
    answer: str | None = None,
    command: str | None = None,
    key: Sequence[str] = (),
    sections: Sequence[Section] = (),
) -> None:
    """All but the charts, which are SVG, is text and is escaped. The `key` explains the grid."""
    parts = [
        _HEAD,
        _tag("title", title),
        _tag("h1", title),
        *([_tag("p", answer, ' class="answer"')] if answer else []),
        paragraphs(lines),
        *([_tag("pre", command)] if command else []),
        paragraphs(warnings, ' class="warning"'),
        *_figures(charts, grid),
        paragraphs(key, ' class="key"'),
    ]
    for section in sections:
        parts += [_tag("h2", section.title), *_figures(section.charts, section.grid)]
        parts += [_tag("p", section.note, ' class="key"')] if section.note else []
    path.write_text("\n".join(parts) + "\n</html>\n", "utf-8")


def summary(setting: Sequence[str], grid: Grid, warnings: Sequence[str], advice: str) -> str:
    """A result as a notebook shows it."""
    lines = [*(f"Warning: {each}" for each in warnings), advice]
    return paragraphs(setting) + table(grid) + paragraphs(lines)


def paragraphs(lines: Sequence[str], attributes: str = "") -> str:
    return "\n".join(_tag("p", line, attributes) for line in lines)


def table(grid: Grid) -> str:
    rows = [_row("th", grid.header), *(_row("td", row) for row in grid.rows[:_MOST_ROWS])]
    return f"<table>{''.join(rows)}</table>"


def _figures(charts: Sequence[str], grid: Grid | None) -> list[str]:
    parts = [f"<figure>{each}</figure>" for each in [*charts, *([table(grid)] if grid else [])]]
    if grid and len(grid.rows) > _MOST_ROWS:
        parts.append(_tag("p", f"These are the first {_MOST_ROWS:,} of {len(grid.rows):,} rows."))
    return parts


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(_tag(tag, cell) for cell in cells)}</tr>\n"


def _tag(tag: str, text: str, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{escape(printable(text))}</{tag}>"
