import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
THE_PAPERS_OWN = {"19.58%", "1.33%", "55.68%"}


def figures(text):
    return set(re.findall(r"\d+\.\d+%", text))


def test_every_figure_in_the_findings_is_in_a_stored_result():
    stored = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("*/results/*.md"))
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    quoted = (ROOT / "docs" / "findings.md").read_text(encoding="utf-8")
    quoted += readme.split("## Findings")[1].split("\n## ")[0]
    assert figures(quoted)
    assert not figures(quoted) - figures(stored) - THE_PAPERS_OWN
