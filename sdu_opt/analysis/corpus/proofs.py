"""The certificate of each case, and the check that it proves what the corpus says."""

import json
import math
import zipfile

from sdu_opt.analysis.corpus.suites import Entry
from sdu_opt.certificates import checker


def proof_of(entry: Entry) -> str:
    with zipfile.ZipFile(entry.folder / "proofs.zip") as proofs:
        return proofs.read(f"{entry.name}.json").decode()


def fault_of(entry: Entry) -> str | None:
    """Why its optimum, expense or plan is not proven, if one is not."""
    instance, proof, row = checker.load(entry.instance_file), json.loads(proof_of(entry)), entry.row
    try:
        proves, _ = checker.verify(instance, proof)
        plan = (list(map(int, row[key].split())) for key in ("sites", "assignment"))
        figures = checker.Model(instance, row["model"]).score(*plan)
    except checker.Rejected as error:
        return str(error)
    if proves != "optimal" or proof["result"]["model"] != row["model"]:
        return "the certificate is not of an optimum under this model"
    for column, name in (("optimum", "objective"), ("expense", "expense")):
        for value in (figures[name], proof["result"][name]):
            if not math.isclose(value, float(row[column]), rel_tol=checker.FIGURES):
                return f"the {name} is {value:.12g}, not {row[column]}"
    return None
