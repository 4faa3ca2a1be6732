"""The manual's links, names and version agree with the project."""

import inspect
import re
import tomllib
from pathlib import Path

import sdu_opt

ROOT = Path(__file__).parents[2]


def anchors(page):
    headings = re.findall("^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_links_between_pages_lead_somewhere():
    broken = []
    for page in [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md"), *ROOT.glob("*/README.md")]:
        for link in re.findall(r"\]\((?!http)([^)\s]+)\)", page.read_text(encoding="utf-8")):
            name, _, anchor = link.partition("#")
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name} links to {link}")
    assert broken == []


def test_the_architecture_names_only_files_and_code_that_exist():
    text = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    package = Path(sdu_opt.__file__).parent
    paths = [*package.rglob("*"), *ROOT.glob("*"), *ROOT.glob("tests/**/*")]
    files = re.findall(r"`([\w/]+(?:\.py|/))`", text)
    assert len(files) > 50
    assert [name for name in files if not any(path.match(name) for path in paths)] == []
    source = "".join(path.read_text(encoding="utf-8") for path in package.rglob("*.py"))
    names = {name.split(".")[-1] for name in re.findall(r"`([\w.]+)(?<!\.py)`", text)}
    assert names - set(re.findall(r"\w+", source)) == set()


def test_the_readme_lists_every_page_and_the_reference_every_name():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert [
        page.name for page in ROOT.glob("docs/*.md") if f"(docs/{page.name})" not in readme
    ] == []
    reference = (ROOT / "docs" / "reference.md").read_text(encoding="utf-8")
    assert set(sdu_opt.__all__) - set(re.findall(r"`(\w+)", reference)) == set()


def test_the_glossary_has_every_term_that_a_page_introduces():
    """Those are in italics, and have at most three words, unlike the titles of papers."""
    glossary = (ROOT / "docs" / "glossary.md").read_text(encoding="utf-8").lower()
    pages = [ROOT / "README.md", *ROOT.glob("docs/*.md")]
    text = "".join(page.read_text(encoding="utf-8") for page in pages)
    terms = re.findall(r"(?<=\s)\*((?:[\w-]+ ){0,2}[\w-]+)\*(?!\*)", text)
    assert len(terms) > 20
    assert {term for term in terms if term.lower().removesuffix("s") not in glossary} == set()


def public_callables():
    """Every exported function and class, and the public methods of those classes."""
    for name in sdu_opt.__all__:
        item = getattr(sdu_opt, name)
        if not inspect.isclass(item):
            yield name, item
            continue
        if "__init__" in vars(item) or "__new__" in vars(item):
            yield name, item
        for method, member in vars(item).items():
            if inspect.isfunction(member) and not method.startswith("_"):
                yield f"{name}.{method}", member


def unnamed_arguments(item):
    """Those that are neither in double backquotes nor at the head of an ``Args`` entry."""
    text = inspect.getdoc(item) or ""
    heads = re.findall(r"^ +((?:\*{0,2}\w+, )*\*{0,2}\w+):", text, re.MULTILINE)
    named = set(re.findall(r"\w+", " ".join(heads + re.findall(r"``(.+?)``", text, re.DOTALL))))
    return [name for name in inspect.signature(item).parameters if name not in named | {"self"}]


def test_every_public_docstring_names_each_argument():
    missing = {name: unnamed_arguments(item) for name, item in public_callables()}
    assert len(missing) > 50
    assert {name: arguments for name, arguments in missing.items() if arguments} == {}


def test_the_version_is_the_same_everywhere():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    newest = re.search(r"^## (\d.*)", (ROOT / "CHANGELOG.md").read_text(encoding="utf-8"), re.M)[1]
    cited = re.search(r"^version: (.*)", (ROOT / "CITATION.cff").read_text("utf-8"), re.M)[1]
    assert sdu_opt.__version__ == project["version"] == newest == cited
