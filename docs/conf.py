"""Settings for `make docs`."""

import inspect
import logging
import re
import sys
from importlib import metadata
from pathlib import Path

from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx

sys.path.append(str(Path(__file__).parent))
logging.getLogger("alembic").setLevel(logging.WARNING)  # The theme turns on INFO for all libraries.

project = "Lookleap"
release = metadata.version("lookleap")
extensions = [
    "myst_parser",
    "references",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx_copybutton",
]
exclude_patterns = ["generated/*.md"]  # Other pages include these.
nitpicky = True
myst_heading_anchors = 3
smartquotes = False  # They would turn the -- of a flag into a dash.

default_role = "py:obj"  # In a docstring, `Name` is a link if the reference has that name.
add_module_names = False
autodoc_member_order = "bysource"
autodoc_preserve_defaults = True
napoleon_numpy_docstring = False
napoleon_use_ivar = True
napoleon_use_rtype = False
python_maximum_signature_line_length = 88
python_use_unqualified_type_names = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"Lookleap {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_copy_source = False
html_show_copyright = False

ROOT_LINKS = {"](docs/": "](", "](CHANGELOG.md": "](changelog.md", "](LICENSE": "](../LICENSE"}


def move_links(app: Sphinx, path: Path, page: str, content: list[str]) -> None:
    """The README and the changelog link from the repository's root, and the site from docs/."""
    for old, new in ROOT_LINKS.items():
        content[0] = content[0].replace(old, new)


def adapt_links(app: Sphinx, page: str, content: list[str]) -> None:
    """The README is the front page. A source file becomes a download, but a folder cannot."""
    content[0] = re.sub(
        r"\[([^]]+)\]\((\.\./[^)]+)\)",
        lambda link: link[1] if (app.srcdir / link[2]).is_dir() else link[0],
        content[0].replace("](../README.md", "](index.md").replace("](../CHANGELOG", "](changelog"),
    )


def adapt_docstring(
    app: Sphinx, kind: str, name: str, value: object, options: object, lines: list[str]
) -> None:
    inherited = kind == "data" and "\n".join(lines).strip() == (inspect.getdoc(type(value)) or "")
    if inherited or (lines and lines[0].startswith("Alias for field number")):
        lines.clear()
    # In reStructuredText, a letter cannot follow a closing backtick, as it does in `Offer`s.
    lines[:] = [re.sub(r"(`[\w.]+`)(?=\w)", r"\1\\ ", line) for line in lines]
    if kind in ("attribute", "data", "property") and lines and ":" in lines[0]:
        lines[0] = f": {lines[0]}"  # Napoleon takes the text before the first colon for a type.


def adapt_signature(
    app: Sphinx,
    kind: str,
    name: str,
    value: object,
    options: object,
    arguments: str | None,
    result: str | None,
) -> tuple[str | None, str | None]:
    """The blocking client wraps the asyncio methods, so autodoc sees their result types."""
    if result and name.startswith(("lookleap.client.Client.", "lookleap.client.Session.")):
        result = result.replace("session.AsyncSession", "Session").replace("Async", "")
    # A dataclass shows a default from a factory in a form that Sphinx cannot parse.
    return arguments and arguments.replace("<factory>", "..."), result


def allow_unlinked_names(app: Sphinx, domain: object, node: pending_xref) -> bool | None:
    """Docstrings and signatures also name things that the reference lacks, such as `str`."""
    return node.get("refdoc", "").startswith("generated/") or None


def setup(app: Sphinx) -> None:
    app.connect("include-read", move_links)
    app.connect("source-read", adapt_links)
    app.connect("autodoc-process-docstring", adapt_docstring, priority=400)  # Before Napoleon.
    app.connect("autodoc-process-signature", adapt_signature)
    app.connect("warn-missing-reference", allow_unlinked_names)
