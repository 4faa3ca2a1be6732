"""Tables as LaTeX, which compiles with only the package booktabs, whatever the names in them."""

import unicodedata
from collections.abc import Iterable, Iterator

from sdu_opt.model.errors import printable
from sdu_opt.report.table import TextTable, slug

_SPECIAL = {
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
    **{"…": r"\dots{}", "–": r"\textendash{}", "—": r"\textemdash{}", "‘": "`", "’": "'"},
    **{"≤": r"$\le$", "≥": r"$\ge$", "×": r"$\times$", "−": "$-$", "ß": r"\ss{}"},
    **{"æ": r"\ae{}", "Æ": r"\AE{}", "ø": r"\o{}", "Ø": r"\O{}", "ł": r"\l{}", "Ł": r"\L{}"},
}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"  # the letters that TeX has by their Unicode names
_ESCAPES = str.maketrans(_SPECIAL)
# The accents that every font encoding has, by their combining characters.
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)
_ROWS = 40  # of a table, so that it fits a page
_FLOATS = 12  # tables, after which the page is cleared; LaTeX holds only so many

_MACROS = r"""% Needs \usepackage{booktabs}. With graphicx too, a wide table shrinks to the line.
\providecommand{\sdufit}[1]{\sbox0{#1}\ifdim\wd0>\linewidth\ifdefined\resizebox
  \resizebox{\linewidth}{!}{#1}\else\usebox0\fi\else\usebox0\fi}
% A character beyond Latin, or its number where the engine or the fonts do not have it.
\providecommand{\sduchar}[2]{\ifdefined\Umathcode#1\else
  \ifnum0\ifcsname u8:\detokenize{#1}\endcsname1\fi\ifnum\pdfstrcmp{\encodingdefault}{OT1}=0
  \else1\fi=11 #1\else{[}U+#2{]}\fi\fi}"""


def latex(tables: Iterable[TextTable]) -> str:
    """Floats for ``\\input``. A long table is continued in further ones."""
    lines = [_MACROS]
    floats = [(table, top) for table in tables for top in range(0, len(table.rows) or 1, _ROWS)]
    for number, (table, top) in enumerate(floats, 1):
        lines += _float(table, top)
        lines += [r"\clearpage"] * (number % _FLOATS == 0)
    return "\n".join(lines) + "\n"


def document(names: Iterable[str]) -> str:
    """A whole document that inputs these files."""
    lines = [
        r"\documentclass{article}",
        r"\usepackage[margin=2cm]{geometry}",
        r"\usepackage{booktabs,graphicx}",
        r"\begin{document}",
        *(rf"\input{{{name}}}\clearpage" for name in names),
        r"\end{document}",
    ]
    return "\n".join(lines) + "\n"


def _float(table: TextTable, top: int) -> Iterator[str]:
    """The rows from ``top`` that fit a page. The notes stand under the last."""
    alignment = "l" * table.labels + "r" * (len(table.columns) - table.labels)
    yield r"\begin{table}[!htbp]\centering"
    yield rf"\caption{{{_text(table.title)}{' (continued)' * bool(top)}}}\smallskip"
    if not top:
        yield rf"\label{{tab:{slug(table.title)}}}"
    yield rf"\sdufit{{\begin{{tabular}}{{{alignment}}}"
    yield r"\toprule"
    yield from _group_heads(table)
    yield _row(map(_text, table.columns))
    yield r"\midrule"
    for number, row in enumerate(table.rows[top : top + _ROWS], top):
        cells = enumerate(map(_text, row))
        yield _row(
            rf"\textbf{{{cell}}}" if (number, c) in table.strong else cell for c, cell in cells
        )
    yield r"\bottomrule"
    yield r"\end{tabular}}"
    if table.notes and top + _ROWS >= len(table.rows):
        notes = _text(" ".join(table.notes))
        yield rf"\par\smallskip\parbox{{\linewidth}}{{\footnotesize\raggedright {notes}}}"
    yield r"\end{table}"


def _group_heads(table: TextTable) -> Iterator[str]:
    if not table.groups:
        return
    before = len(table.columns) - sum(width for _, width in table.groups)
    heads = [rf"\multicolumn{{{width}}}{{c}}{{{_text(name)}}}" for name, width in table.groups]
    yield _row([""] * before + heads)
    for _, width in table.groups:
        yield rf"\cmidrule(lr){{{before + 1}-{before + width}}}"
        before += width


def _row(cells: Iterable[str]) -> str:
    return " & ".join(cells) + r" \\"


def _text(cell: str) -> str:
    text = unicodedata.normalize("NFC", printable(cell))
    escaped = text.translate(_ESCAPES) if text.isascii() else "".join(map(_character, text))
    return escaped.replace("--", "-{}-")


def _character(character: str) -> str:
    if character in _SPECIAL or character.isascii():
        return _SPECIAL.get(character, character)
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].replace("LAMDA", "LAMBDA")
        return f"$\\{name.lower() if character.islower() else name.title()}$"
    parts = unicodedata.normalize("NFD", character)
    letter, accent = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return rf"\{_ACCENTS[accent]}{{{letter}}}"
    return rf"\sduchar{{{character}}}{{{ord(character):04X}}}"
