"""The files that a study writes beside its database."""

from pathlib import Path

from sdu_opt.analysis.runs import Study
from sdu_opt.report import exports, figures
from sdu_opt.report.latex import latex
from sdu_opt.report.page import write_page
from sdu_opt.report.study.tables import study_lead, study_tables
from sdu_opt.report.table import markdown
from sdu_opt.runtime.atomic import write_text


def write_study_report(study: Study, folder: Path) -> Path:
    """Write a study's rows, its summaries and ``report.html`` into ``folder``; return the last."""
    tables = study_tables(study)
    exports.write_csv(folder / "results.csv", study.to_frame())
    write_text(folder / "summary.md", markdown(tables))
    write_text(folder / "summary.tex", latex(tables))
    parts = [*tables, *figures.study_pictures(study)]
    return write_page(folder, f"Study: {study.name}", study_lead(study), parts)
