"""A table as LaTeX with booktabs. All text is escaped, so nothing that a user wrote becomes a command."""

import re
import unicodedata

from flight.analysis.common.style import current_style
from flight.analysis.report.table import Table


def _command_name(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return name.title() if letter.isupper() else name.lower()


_LOWERED = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_RAISED = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"  # those for which LaTeX has a command
_MATHEMATICS = {
    **{letter: "\\" + _command_name(letter) for letter in _GREEK},
    **{"−": "-", "×": r"{\times}", "·": r"{\cdot}", "±": r"\pm", "°": r"^\circ", "≤": r"\leq", "≥": r"\geq"},
}
_CHARACTERS = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    # After the \\ that ends a row, these would be read as its options.
    **{character: f"{{{character}}}" for character in "[]*"},
    **{character: f"${command}$" for character, command in _MATHEMATICS.items()},
    **{"\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}", "|": r"\textbar{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "–": "--", "\N{NO-BREAK SPACE}": r"\,"},
}
_PIECE = re.compile(r"Γ(?:_|(?=ₑₓₚ))(exp|delivered|ₑₓₚ)|([₀-₉]+)|([⁻⁰¹²³⁴-⁹]+)|.", re.DOTALL)


def as_latex(table: Table, simulated: bool) -> bytes:
    """A `tabular` to \\input. The float and its caption are the author's."""
    kept = [at for at, column in enumerate(table.columns) if current_style().paper or not column.of_paper]
    sides = ["l" if "text" in table.columns[at].look else "r" for at in kept]
    headings = [_stacked(table.columns[at].heading, side) for at, side in zip(kept, sides, strict=True)]
    lines = [
        f"% {escaped(table.title)}. Needs \\usepackage{{booktabs}}.",
        f"\\begin{{tabular}}{{{''.join(sides)}}}",
        r"\toprule",
        _row(headings),
        r"\midrule",
        *(_row([escaped(cells[at][0].text) for at in kept]) for cells in table.cells),
        r"\bottomrule",
        *[_row([f"\\multicolumn{{{len(kept)}}}{{l}}{{\\footnotesize Simulated.}}"])] * simulated,
        r"\end{tabular}",
    ]
    return "".join(f"{line}\n" for line in lines).encode(errors="replace")


def escaped(text: str) -> str:
    # Only our own formulas can stand between two bare dollar signs, and neighbours are joined.
    return re.sub(r"(?<!\\)\$\$", "{}", _PIECE.sub(_piece, text))


def _piece(match: re.Match[str]) -> str:
    cost, lowered, raised = match.groups()
    if cost:
        return f"$\\Gamma_\\mathrm{{{cost.replace('ₑₓₚ', 'exp')}}}$"
    if lowered:
        return f"$_{{{lowered.translate(_LOWERED)}}}$"
    if raised:
        return f"$^{{{raised.translate(_RAISED)}}}$"
    return _CHARACTERS.get(match[0], match[0] if match[0].isprintable() else " ")


def _stacked(heading: str, side: str) -> str:
    lines = r"\\".join(map(escaped, heading.split("\n")))
    return f"\\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{lines}\\end{{tabular}}" if "\n" in heading else lines


def _row(cells: list[str]) -> str:
    return " & ".join(cells) + r" \\"
