"""Hooks for MkDocs, which let the same pages serve as plain files and as a site."""

import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.exceptions import PluginError
from mkdocs.structure.files import File, Files
from mkdocs.structure.pages import Page

import sdu_opt

ROOT = Path(__file__).resolve().parents[2]
TOP_PAGES = "CHANGELOG.md", "CONTRIBUTING.md"
LINK_OUT_OF_DOCS = re.compile(r"\[([^\]]+)\]\(\.\./([^)#]+)(#[^)]*)?\)")


def on_files(files: Files, config: MkDocsConfig) -> Files:
    """Add the pages that stand at the top of the checkout."""
    for name in TOP_PAGES:
        text = (ROOT / name).read_text(encoding="utf-8").replace("](docs/", "](")
        files.append(File.generated(config, name, content=text))
    return files


def on_page_markdown(markdown: str, page: Page, **_: object) -> str:
    markdown = LINK_OUT_OF_DOCS.sub(_within_site, markdown)
    return markdown + _docstrings() if page.file.src_uri == "api.md" else markdown


def _within_site(link: re.Match[str]) -> str:
    """The site has no source files, so a link to one becomes its path in the checkout."""
    text, path, anchor = link.groups("")
    if not (ROOT / path).exists():
        raise PluginError(f"a page links to {path}, which does not exist")
    return f"[{text}]({path}{anchor})" if path in TOP_PAGES else f"`{path}`"


def _docstrings() -> str:
    """An instruction to mkdocstrings for each public name: classes, functions, and then plots."""
    names = sorted(sdu_opt.__all__, key=lambda name: (name.startswith("plot_"), name))
    return "".join(f"\n::: {getattr(sdu_opt, name).__module__}.{name}\n" for name in names)
