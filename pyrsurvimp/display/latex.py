"""A table for LaTeX's package booktabs."""

from ..support.errors import printable
from .page import Entry, Table

_SPELLED = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # which would be read as an option of the line's end above it
    "*": "{*}",
    "≤": r"$\le$",
    "≥": r"$\ge$",
    "\n": " ",
}
_MARKED = {"sub": r"\quad {}", "head": r"\textbf{{{}}}"}


def as_latex(table: Table) -> str:
    sides = "l" * table.label_columns + "r" * (len(table.header) - table.label_columns)
    spans = [rf"\multicolumn{{{span}}}{{c}}{{{_text(text)}}}" for text, span in table.groups]
    heads = [*([spans] if spans else []), list(map(_text, table.header))]
    lines = [
        r"% It needs \usepackage{booktabs,graphicx}.",
        r"\begin{table}\centering\small",
        *([rf"\caption{{{_text(table.caption)}}}"] if table.caption else []),
        r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
        rf"\begin{{tabular}}{{{sides}}}",
        r"\toprule",
        *(" & ".join(cells) + r" \\" for cells in heads),
        r"\midrule",
        *(" & ".join(map(_cell, row)) + r" \\" for row in table.rows),
        r"\bottomrule",
        r"\end{tabular}}",
        rf"\par\smallskip\footnotesize\raggedright {_text(' '.join(table.footnotes))}\par",
        r"\end{table}",
    ]
    return "\n".join(lines) + "\n"


def _cell(entry: Entry) -> str:
    return _MARKED.get(entry.mark, "{}").format(_text(entry.text))


def _text(text: str) -> str:
    return printable(text).translate(str.maketrans(_SPELLED))
