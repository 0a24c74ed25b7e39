"""How results show in a notebook. All text is escaped, since names come from users' files."""

from collections.abc import Mapping, Sequence
from html import escape

import pandas as pd

_MOST_ROWS, _MOST_COLUMNS = 30, 20
# Notebooks would typeset the text between two dollar signs as a formula.
_NO_FORMULAS = "tex2jax_ignore mathjax_ignore"


def notebook_html(
    title: str,
    tables: Mapping[str, pd.DataFrame] | None = None,
    text: str = "",
    warnings: Sequence[str] = (),
) -> str:
    """Lay out a title, a fixed-width `text`, the tables that have rows and the warnings."""
    parts = [f"<p><strong>{escape(title)}</strong></p>"]
    parts += [f"<pre>{escape(text)}</pre>"] * bool(text)
    for caption, table in (tables or {}).items():
        if len(table):
            parts += [f"<p>{escape(caption)}</p>", _table_html(table)]
    parts += [f"<p><em>Warning:</em> {escape(warning)}</p>" for warning in warnings]
    return f'<div class="{_NO_FORMULAS}">{"".join(parts)}</div>'


def _table_html(table: pd.DataFrame) -> str:
    is_long = len(table) > _MOST_ROWS
    with pd.option_context("display.max_colwidth", None):
        return table.to_html(
            index=table.index.name is not None,
            max_rows=10 if is_long else None,
            max_cols=_MOST_COLUMNS,
            show_dimensions=is_long,
            float_format=lambda value: f"{value:z,.{3 if 0 < abs(value) < 1 else 2}f}",
            na_rep="",
            border=0,
            escape=True,
        )
