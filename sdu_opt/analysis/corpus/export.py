"""The corpus as a folder of plain files, for projects that do without this package."""

import csv
import io
from pathlib import Path

from sdu_opt.analysis.corpus.proofs import proof_of
from sdu_opt.analysis.corpus.suites import Entry
from sdu_opt.certificates import checker
from sdu_opt.runtime.atomic import PathLike, write_text

_GUIDE = Path(__file__).with_name("USING.md")


def export(chosen: list[Entry], out: PathLike) -> None:
    """``optima.csv`` comes last, so that it lists no file that is not there."""
    for source in (_GUIDE, Path(checker.__file__), *{one.instance_file for one in chosen}):
        write_text(Path(out, source.name), source.read_text(encoding="utf-8"))
    rows = [entry.row | {"proof": f"proofs/{entry.name}.json"} for entry in chosen]
    for entry, row in zip(chosen, rows, strict=True):
        write_text(Path(out, row["proof"]), proof_of(entry))
    table = csv.DictWriter(text := io.StringIO(), list(rows[0]), lineterminator="\n")
    table.writeheader()
    table.writerows(rows)
    write_text(Path(out, "optima.csv"), text.getvalue())
