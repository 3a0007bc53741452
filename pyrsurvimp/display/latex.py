"""A table for LaTeX's package booktabs."""

import re
import unicodedata

from ..support.errors import printable
from .page import Entry, Table

_SIGNS = {"−": "-", "′": "'", "″": "''", "≤": r"\le", "≥": r"\ge", "≠": r"\ne", "≈": r"\approx"}
_SIGNS |= {"∞": r"\infty", "∆": r"\Delta", "√": r"\surd", "∼": r"\sim", "∑": r"\Sigma"}
_SIGNS |= {"⁺": "^+", "⁻": "^-", "₊": "_+", "₋": "_-", "ς": r"\varsigma", "ϵ": r"\epsilon"}
_SIGNS |= {"ϕ": r"\phi", "ο": "o"}
# LaTeX has no names for the Greek capitals that look like Latin ones.
_LOOKALIKES = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))


def _greek(letter: str) -> str:
    if letter in _LOOKALIKES:
        return rf"\mathrm{{{_LOOKALIKES[letter]}}}"
    name = unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda")
    return "\\" + (name.title() if letter.isupper() else name)


_MATHEMATICS = {
    **{
        letter: _greek(letter)
        for small in "αβγδεζηθικλμνξοπρστυφχψω"
        for letter in (small, small.upper())
    },
    **{sign: f"^{digit}" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{sign: f"_{digit}" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **_SIGNS,
}
_BEYOND_PDFLATEX = re.compile("[^\x00-\u017f–—‘’“”…•‰€™←↑→↓]")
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
    "\n": " ",
    **dict.fromkeys("\u2009\u202f", r"\,"),
    **{sign: f"${math}$" for sign, math in _MATHEMATICS.items()},
}
_MARKED = {"sub": r"\quad {}", "head": r"\textbf{{{}}}"}


def as_latex(table: Table) -> str:
    sides = "l" * table.label_columns + "r" * (len(table.header) - table.label_columns)
    spans = [rf"\multicolumn{{{span}}}{{c}}{{{_text(text)}}}" for text, span in table.groups]
    heads = [*([spans] if spans else []), list(map(_text, table.header))]
    lines = [
        r"% It needs \usepackage{booktabs,graphicx} and \usepackage[T1]{fontenc}.",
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
    if others := sorted(set(_BEYOND_PDFLATEX.findall("".join(lines)))):
        lines[0] = (
            r"% It needs \usepackage{booktabs,graphicx,fontspec}, and XeLaTeX or LuaLaTeX with a "
            f"font that has {''.join(others[:20])}."
        )
    return "\n".join(lines) + "\n"


def _cell(entry: Entry) -> str:
    return _MARKED.get(entry.mark, "{}").format(_text(entry.text))


def _text(text: str) -> str:
    return unicodedata.normalize("NFC", printable(text)).translate(str.maketrans(_SPELLED))
