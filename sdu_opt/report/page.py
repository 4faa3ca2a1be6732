"""One self-contained HTML page of tables and figures, from the templates in ``web/``."""

import base64
import hashlib
import io
from collections.abc import Iterable
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Any

import jinja2
from markupsafe import Markup

from sdu_opt import __version__
from sdu_opt.model.errors import printable
from sdu_opt.report.table import TextTable
from sdu_opt.runtime.atomic import write_text

if TYPE_CHECKING:
    from sdu_opt.report.figures import Picture


def page(title: str, lead: str, parts: "Iterable[TextTable | Picture]") -> str:
    """The page's text. Half-width pictures that follow each other sit side by side."""
    return rendered("page.html", title=title, lead=lead, parts=parts)


def write_page(folder: Path, title: str, lead: str, parts: list[Any]) -> Path:
    write_text(folder / "report.html", page(title, lead, parts))
    return folder / "report.html"


def rendered(template: str, **values: Any) -> str:
    """A template filled in. Every value is escaped, unless it is ``Markup``."""
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: str(asset(name))),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"embedded": _embedded, "printable": printable, "digest": _digest}
    environment.policies["json.dumps_kwargs"] = {
        "separators": (",", ":"),
        "allow_nan": False,
        "ensure_ascii": False,
    }
    return environment.get_template(template).render(values, asset=asset, version=__version__)


def asset(name: str) -> Markup:
    """One of the package's own templates, styles or scripts."""
    return Markup(files("sdu_opt.report").joinpath("web", name).read_text(encoding="utf-8"))


def _digest(script: str) -> str:
    """How a content security policy names an inline script."""
    return "sha256-" + base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()


def _embedded(picture: "Picture") -> str:
    stream = io.BytesIO()
    picture.save(stream, format="svg", dpi=150, metadata={"Date": None})
    return "data:image/svg+xml;base64," + base64.b64encode(stream.getvalue()).decode()
