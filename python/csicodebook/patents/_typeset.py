"""The text and formulas of the tables, from Unicode to LaTeX that needs no package."""

import re

# How a character is written within mathematics.
_SYMBOLS = {
    "π": r"\pi ",
    "λ": r"\lambda ",
    "σ": r"\sigma ",
    "Λ": r"\Lambda ",
    "≤": r"\le ",
    "±": r"\pm ",
    "×": r"\times ",
    "…": r"\ldots ",
    "°": r"^\circ ",
    "²": "^2",
    "ᵀ": "^T",
    "ᴴ": "^H",
    **{sign: sign for sign in "<>|"},
}
# How a character is written within text.
_ESCAPES = {
    **{symbol: f"${command}$" for symbol, command in _SYMBOLS.items()},
    **{sign: f"\\{sign}" for sign in "#$%&_"},
    # After the end of a row, these would be read as its option.
    **{sign: f"{{{sign}}}" for sign in "[]*"},
    "{": r"$\{$",
    "}": r"$\}$",
    "\\": r"\textbackslash{}",
    "^": r"\^{}",
    "~": r"\~{}",
    "“": "``",
    "”": "''",
}
_POWER = r"e\^\{-?j\d*π/\d+\}"
_ENTRY = rf"(?:{_POWER}|[-+.\djxuXpqΛ])+"
_SCALE = r"(?:/√?\d+)?"
_FORMULA = re.compile(
    rf"""(
      (?:diag)?\[{_ENTRY}(?:;?\ {_ENTRY})*\]ᵀ?{_SCALE}   # a matrix
    | \{{\d+(?:(?:,\ |\.\.)\d+)*\}}                      # a set
    | W_\d+\^\(\d+\){_SCALE}                             # columns of a matrix
    | port\^\d\*?(?:_[\dm])?                             # an antenna port
    | {_POWER}                                           # a phase
    | I\ -\ 2uuᴴ/uᴴu                                     # Householder's matrix
    | \d*\(I\ -\ \d+\) | \bI\ -\ \d+ | \b\d+I\b          # a formula in a field's value
    | (?:1/)?√\w                                         # a root
    | \b[iquWMU]\d+\b | \bX[pq]\b                        # a letter with a subscript
    | \ ?†\d+                                            # a footnote's mark
    )""",
    re.VERBOSE,
)


def typeset(text: str) -> str:
    """Write the formulas in a text as mathematics, and escape all else."""
    # Text and formulas alternate, since the pattern is one group.
    parts = _FORMULA.split(text)
    parts[::2] = map(_escaped, parts[::2])
    parts[1::2] = (f"${_mathematics(formula.strip())}$" for formula in parts[1::2])
    return "".join(parts)


def code(text: str) -> str:
    """Set a call in a typewriter face, free to break after a dot or a bracket."""
    text = re.sub(r"([.(])(?=\w)", r"\1\\allowbreak{}", _escaped(text))
    text = text.replace("'", r"\textquotesingle{}").replace(r"\_", r"\char95{}")
    return rf"\texttt{{{text}}}"


def _escaped(text: str) -> str:
    return text.translate(str.maketrans(_ESCAPES))


def _mathematics(formula: str) -> str:
    """Translate one match of ``_FORMULA``."""
    if formula.startswith("†"):
        return rf"\,^{{\dagger {formula[1:]}}}"
    if formula.startswith("{"):
        members = formula[1:-1].replace("..", r", \ldots, ").replace(", ", r",\allowbreak ")
        return rf"\{{{members}\}}"
    # A scale becomes a fraction: under a matrix's name, but in front of its entries.
    formula = re.sub(r"^(W_.*)/(√?\d+)$", r"\\displaystyle\\frac{\1}{\2}", formula)
    formula = re.sub(r"^(\[.*\])/(√?\d+)$", r"\\frac{1}{\2}\1", formula)
    formula = re.sub(r"\[(.*)\]", lambda match: _matrix(match[1]), formula)
    # Superscripts and subscripts.
    formula = re.sub(r"\^(\(\d+\)|\d\*?)", r"^{\1}", formula)
    formula = re.sub(r"(?<![a-z])([iquWMU])_?(\d+)", r"\1_{\2}", formula)
    formula = re.sub(r"X([pq])", r"X_\1", formula)
    # Roots, and words that must stand upright.
    formula = re.sub(r"√(\d+|\w)", r"\\sqrt{\1}", formula)
    formula = re.sub(r"diag|port", r"\\mathrm{\g<0>}", formula)
    return formula.translate(str.maketrans(_SYMBOLS))


def _matrix(text: str) -> str:
    """Translate entries that have spaces between them and semicolons between their rows."""
    rows = [row.split() for row in text.split(";")]
    if len(rows) == 1 or len(rows[0]) == 1:
        # A column is written as a transposed row, to keep the table's rows low.
        vector = _vector([entry for row in rows for entry in row])
        return f"{vector}^T" if len(rows) > 1 else vector
    body = r" \\ ".join(" & ".join(map(_grouped, row)) for row in rows)
    columns = "r" * max(map(len, rows))
    return rf"\left[\begin{{array}}{{@{{}}{columns}@{{}}}} {body} \end{{array}}\right]"


def _vector(entries: list[str]) -> str:
    # A bitmap's digits stand close, and stay on one line.
    is_bitmap = all(len(entry) == 1 for entry in entries)
    gap = r"\;" if is_bitmap else r"\;\;\allowbreak "
    if any("." in entry for entry in entries):
        # Complex decimals need commas to be told apart.
        gap = f",{gap}"
    return f"[{gap.join(map(_grouped, entries))}]"


def _grouped(entry: str) -> str:
    """Put an entry in braces, which keep a leading minus from being spaced as a subtraction."""
    return f"{{{entry}}}"
