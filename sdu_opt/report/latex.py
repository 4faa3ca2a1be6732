"""Tables as LaTeX."""

from collections.abc import Iterable

from sdu_opt.model.errors import printable
from sdu_opt.report.table import TextTable

_LATEX = {
    **{character: "\\" + character for character in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "±": r"$\pm$",
}


def latex(tables: Iterable[TextTable]) -> str:
    def text(cell: str) -> str:
        return printable(cell).translate(str.maketrans(_LATEX))

    lines = [r"% Needs \usepackage{booktabs}."]
    for title, columns, rows, notes, labels in tables:
        head, *body = (" & ".join(map(text, row)) + r" \\" for row in (columns, *rows))
        lines += [
            r"\begin{table}\centering",
            rf"\caption{{{text('. '.join([title, ' '.join(notes)]).strip())}}}",
            rf"\begin{{tabular}}{{{'l' * labels}{'r' * (len(columns) - labels)}}}",
            *(r"\toprule", head, r"\midrule", *body, r"\bottomrule"),
            r"\end{tabular}",
            r"\end{table}",
        ]
    return "\n".join(lines) + "\n"
