"""One self-contained HTML page of tables and figures."""

import base64
import io
import warnings
from collections.abc import Iterable
from importlib.resources import files

import jinja2
import matplotlib

from sdu_opt import __version__
from sdu_opt.model.errors import printable
from sdu_opt.report.figures import Picture
from sdu_opt.report.table import Table


def page(title: str, lead: str, parts: Iterable[Table | Picture]) -> str:
    """The page's text. Half-width pictures that follow each other sit side by side."""
    source = files("sdu_opt.report").joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.filters |= {"embedded": _embedded, "printable": printable}
    template = environment.from_string(source)
    return template.render(title=title, lead=lead, parts=parts, version=__version__)


def _embedded(picture: Picture) -> str:
    """An SVG image whose text is left to the browser, which has fonts for every script."""
    stream = io.BytesIO()
    with matplotlib.rc_context({"svg.fonttype": "none"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        picture.figure.savefig(stream, format="svg", dpi=150, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()
