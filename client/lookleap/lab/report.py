"""One HTML page that works offline."""

from collections.abc import Sequence
from html import escape
from pathlib import Path

from lookleap.engine.errors import printable
from lookleap.lab.words import Grid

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
p { margin: .3rem 0 }
figure { margin: 1.5rem 0; overflow-x: auto }
svg { max-width: 100%; height: auto }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums;
        overflow-wrap: normal }
th, td { text-align: left; padding: .25rem .6rem; border-bottom: 1px solid #dde2e8 }
.warning { background: #fff4e5; border-left: 3px solid #d55e00; padding: .4rem .7rem }
</style>
"""


def write_report(
    path: Path,
    title: str,
    lines: Sequence[str],
    warnings: Sequence[str],
    charts: Sequence[str],
    grid: Grid,
) -> None:
    """All but the charts, which are SVG, is text and is escaped."""
    rows = [_row("th", grid.header), *(_row("td", row) for row in grid.rows[:_MOST_ROWS])]
    parts = [
        _HEAD,
        _tag("title", title),
        _tag("h1", title),
        *(_tag("p", line) for line in lines),
        *(_tag("p", warning, ' class="warning"') for warning in warnings),
        *(f"<figure>{chart}</figure>" for chart in charts),
        f"<figure><table>{''.join(rows)}</table></figure>",
    ]
    if len(grid.rows) > _MOST_ROWS:
        parts.append(_tag("p", f"These are the first {_MOST_ROWS:,} of {len(grid.rows):,} rows."))
    path.write_text("\n".join(parts) + "\n</html>\n", "utf-8")


def _row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(_tag(tag, cell) for cell in cells)}</tr>\n"


def _tag(tag: str, text: str, attributes: str = "") -> str:
    return f"<{tag}{attributes}>{escape(printable(text))}</{tag}>"
