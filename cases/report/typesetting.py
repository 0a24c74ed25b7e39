"""Tables as LaTeX and as Markdown, in which users' names stay text."""

import re
import textwrap
from collections.abc import Sequence

import pandas as pd

_MOST_ROWS_ON_A_PAGE = 45
_UNITS = {"_eur_mwh": "EUR/MWh", "_eur": "EUR", "_mwh": "MWh", "_mw": "MW"}
_CAPITALS = ("mae", "rmse", "mape", "mape2", "tic", "crps", "dm", "gw", "aic", "bic", "mcs")
_WORDS = {word: word.upper() for word in _CAPITALS} | {"rmae": "rMAE", "cvar": "CVaR"}
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    # After the end of a row, a bracket or a star would be read as its option.
    | {sign: f"{{{sign}}}" for sign in "[]*"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "\N{MINUS SIGN}": "$-$",
    }
)


def latex_table(cells: pd.DataFrame, is_text: Sequence[bool], title: str, note: str) -> str:
    """Return a booktabs table for `\\input`. Its title and note are comments, for the caption."""
    is_long = len(cells) > _MOST_ROWS_ON_A_PAGE
    environment = "longtable" if is_long else "tabular"
    comments = [title, note, r"Needs \usepackage{booktabs" + ",longtable" * is_long + "}"]
    headings = [
        _latex_heading(heading, text)
        for heading, text in zip(_headings(cells), is_text, strict=True)
    ]
    rows = [
        [
            (_latex_text if text else _latex_number)(cell)
            for cell, text in zip(row, is_text, strict=True)
        ]
        for row in cells.itertuples(index=False)
    ]
    lines = [
        *(f"% {_one_line(comment)}" for comment in comments if comment),
        rf"\begin{{{environment}}}{{{''.join('l' if text else 'r' for text in is_text)}}}",
        r"\toprule",
        " & ".join(headings) + r" \\",
        r"\midrule" + r"\endhead" * is_long,
        *(" & ".join(row) + r" \\" for row in rows),
        r"\bottomrule",
        rf"\end{{{environment}}}",
    ]
    return "\n".join(lines) + "\n"


def markdown_table(cells: pd.DataFrame, is_text: Sequence[bool], title: str, note: str) -> str:
    """Return a pipe table, after its title in bold and before its note."""
    texts = [_headings(cells), *cells.to_numpy().tolist()]
    heading, *rows = ([_markdown_text(cell) for cell in row] for row in texts)
    widths = [max(3, *map(len, column)) for column in zip(heading, *rows, strict=True)]
    layout = list(zip(widths, is_text, strict=True))
    rule = ["-" * (width - 1) + ("-" if text else ":") for width, text in layout]

    def line(row: list[str]) -> str:
        padded = (
            cell.ljust(width) if text else cell.rjust(width)
            for cell, (width, text) in zip(row, layout, strict=True)
        )
        return f"| {' | '.join(padded)} |"

    table = "\n".join(map(line, [heading, rule, *rows]))
    parts = f"**{_markdown_text(title)}**", table, _markdown_text(note)
    return "\n\n".join(filter(None, parts)) + "\n"


def _headings(cells: pd.DataFrame) -> list[str]:
    """Spell out the columns' names, such as `regret_eur`, but leave users' names as they are."""
    names = set(cells.iloc[:, 0])
    return [
        _spelt_out(name) if re.fullmatch(r"[a-z][a-z\d_]*", name) and name not in names else name
        for name in map(str, cells.columns)
    ]


def _spelt_out(name: str) -> str:
    suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
    words = " ".join(_WORDS.get(word, word) for word in name.removesuffix(suffix).split("_"))
    return words.replace("p value", "p-value") + (f" ({_UNITS[suffix]})" if suffix else "")


def _latex_heading(heading: str, is_text: bool) -> str:
    """Break a long heading over lines, so that a column is about as wide as its numbers."""
    lines = textwrap.wrap(heading, 10, break_long_words=False, break_on_hyphens=False)
    if len(lines) < 2:
        return _latex_text(heading)
    side, stacked = "l" if is_text else "r", r"\\".join(map(_latex_text, lines))
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"


def _latex_text(text: str) -> str:
    # Two hyphens would merge into a dash.
    return re.sub("-(?=-)", "-{}", _one_line(text).translate(_LATEX))


def _latex_number(cell: str) -> str:
    if small := re.fullmatch(r"(-?[\d.]+)e-0*(\d+)", cell):
        return rf"${small[1]}\times10^{{-{small[2]}}}$"
    return _latex_text(cell.replace("-", "\N{MINUS SIGN}"))


def _markdown_text(text: str) -> str:
    # An underscore within a word is never emphasis, so it can stay readable.
    return re.sub(r"[\\`*\[\]<>|&~$#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", _one_line(text))


def _one_line(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text).strip()
