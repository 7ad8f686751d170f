"""One self-contained HTML page, from plain data. Every piece of text is escaped."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import jinja2

from widra_sdr.report.chart import Chart
from widra_sdr.report.drawing import SIZE, draw


@dataclass(frozen=True)
class Stats:
    """A row of headline figures, each a (label, value)."""

    items: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Notice:
    """Something that the reader must not miss."""

    text: str
    severe: bool = False


@dataclass(frozen=True)
class Listing:
    """A table, with no header row if `columns` is empty."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[object]]
    wide: bool = True


@dataclass(frozen=True)
class Code:
    """Text in a fixed-width font. With a title, it is folded away under that."""

    text: str
    title: str = ""


@dataclass(frozen=True)
class Folded:
    """Prose that stays hidden until its title is clicked."""

    title: str
    text: str


@dataclass(frozen=True)
class Links:
    """Each a (label, address, description): cards if any has a description, and otherwise one row."""

    items: Sequence[tuple[str, str, str]]


# A string is a paragraph.
Block = str | Chart | Stats | Notice | Listing | Code | Folded | Links


@dataclass(frozen=True)
class Section:
    """Blocks under a heading, which may be empty."""

    heading: str
    blocks: Sequence[Block]


def render_page(title: str, subtitle: str, sections: Sequence[Section]) -> str:
    """The page, which needs no script, font or other file. Sections without blocks are left out."""
    filled = [section for section in sections if section.blocks]
    return _template().render(title=title, subtitle=subtitle, sections=filled)


@cache
def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    helpers = {"draw": draw, "size": SIZE, "kind": lambda block: type(block).__name__}
    return environment.get_template("page.html", globals=helpers)
