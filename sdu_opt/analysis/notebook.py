"""Answers as tables in a notebook."""

import html
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd


def html_table(caption: str, frame: "pd.DataFrame", index: bool = False) -> str:
    """Users' text is escaped, and the classes keep a notebook from reading ``$`` as mathematics."""
    table = frame.to_html(index=index, na_rep="", float_format="{:.6g}".format, max_rows=60)
    return f'<div class="tex2jax_ignore mathjax_ignore"><p>{html.escape(caption)}</p>{table}</div>'
