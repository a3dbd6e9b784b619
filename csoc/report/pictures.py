"""Puts the figures into the report's page. It needs no dataset, and so starts quickly."""

import base64
import re
from collections.abc import Sequence
from pathlib import Path

import jinja2

from csoc.store.layout import further_files

MOST_PAGES = 8  # of one figure; the rest stay in its files

TEMPLATES = jinja2.Environment(
    loader=jinja2.PackageLoader("csoc.report", "."),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
)


def _embedded(file: Path) -> str:
    return f"data:image/{file.suffix[1:]};base64,{base64.b64encode(file.read_bytes()).decode()}"


def _figure(png: Path, caption: str) -> str:
    files = [png, *further_files(png)]
    pages = [file for file in files if file.suffix == ".png"]
    figure = {
        "caption": caption,
        "name": png.stem,
        "count": len(pages),
        "pages": list(map(_embedded, pages[:MOST_PAGES])),
        "animations": [_embedded(file) for file in files if file.suffix == ".gif"],
    }
    return TEMPLATES.get_template("figure.html").render(figure=figure)


def embed(page: str, figures: Sequence[tuple[Path, str]]) -> str:
    """The page with a (PNG, caption) at each numbered mark. Users' text is escaped, so has none."""
    return re.sub(r"<!-- figure (\d+) -->", lambda mark: _figure(*figures[int(mark[1])]), page)
