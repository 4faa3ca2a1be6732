"""The files that a study writes beside its database."""

from pathlib import Path

from sdu_opt.analysis.runs import Study
from sdu_opt.model.errors import located
from sdu_opt.model.objective import MODELS
from sdu_opt.report import figures
from sdu_opt.report.exports import write_csv
from sdu_opt.report.latex import document, latex
from sdu_opt.report.page import write_page
from sdu_opt.report.study.instances import across_pages, instance_tables, with_plain_heads
from sdu_opt.report.study.tables import study_lead, study_parts
from sdu_opt.report.table import markdown, slug
from sdu_opt.runtime.atomic import write_text

_MOST_INSTANCES = 200  # that the report lists; the files list any number


def write_study_report(study: Study, folder: Path) -> Path:
    """Write the rows, tables, figures and ``report.html`` into ``folder``; return the last."""
    frame = study.to_frame()
    for name, content in (("results", frame), ("trace", study.trace()), ("pairs", study.pairs())):
        write_csv(folder / f"{name}.csv", content)
    first, rest = study_parts(study)
    whole = instance_tables(frame)
    narrow = [part for table in whole for part in across_pages(table)]
    write_text(folder / "summary.md", markdown(first + rest))
    write_text(folder / "summary.tex", latex(first + rest))
    write_text(folder / "instances.md", markdown(map(with_plain_heads, whole)))
    write_text(folder / "instances.tex", latex(narrow))
    write_text(folder / "tables.tex", document(["summary", "instances"]))
    main, further = list(figures.ranking_pictures(study)), list(figures.study_pictures(study))
    _write_figures(main + further, folder / "figures")
    listed = [table for table in narrow if len(table.rows) <= _MOST_INSTANCES]
    parts = [*first, *main, *rest, *further, *listed]
    return write_page(folder, f"Study: {study.name}", study_lead(study), parts)


def _write_figures(pictures: list[figures.Picture], folder: Path) -> None:
    """Those that an earlier definition left here would pass for current ones, and are removed."""
    earlier = {path for model in MODELS for path in folder.glob(f"*-{model}.pdf")}
    for picture in pictures:
        figures.write_pdf(picture, path := folder / f"{slug(picture.title)}.pdf")
        earlier.discard(path)
    for path in earlier:
        with located(path):
            if f"/Creator ({figures.CREATOR})".encode() in path.read_bytes():
                path.unlink()
