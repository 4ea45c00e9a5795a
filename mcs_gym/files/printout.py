"""An object as a few sentences and a short table, for a terminal or a notebook. Users' names stay text."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import NamedTuple

import numpy as np

from mcs_gym.files.lines import WIDTH, wrapped
from mcs_gym.files.text import printable

MOST_ROWS = 10
_LONGEST_NAME = 24
_NAMES_IN_A_CELL = 4
_GAP = "  "


class Printout(NamedTuple):
    """A `summary` in words, then `rows` under `columns`, then a `note`."""

    summary: str
    columns: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()
    note: str = ""

    def text(self) -> str:
        parts = [wrapped(self.summary), self._table() if self.rows else "", wrapped(self.note)]
        return "\n\n".join(part for part in parts if part)

    def html(self) -> str:
        table = _html_row("th", self.columns) + "".join(_html_row("td", row) for row in self.rows)
        parts = [f"<p>{escape(line)}</p>" for line in self.summary.split("\n")]
        if self.rows:
            parts.append(f"<table>{table}</table>")
        if self.note:
            parts.append(f"<p>{escape(self.note)}</p>")
        # The classes keep a notebook from reading a name such as $x$ as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    def _table(self) -> str:
        """The last column takes what room is left."""
        from rich.cells import cell_len, set_cell_size

        lines = [[printable(cell) for cell in row] for row in (self.columns, *self.rows)]
        widths = [max(map(cell_len, column)) for column in zip(*lines, strict=True)]
        joined = (_GAP.join(map(set_cell_size, line, widths)).rstrip() for line in lines)
        return "\n".join(shortened(line, WIDTH) for line in joined)


class Printable:
    """For a class that prints, and shows in a notebook, as its `_printout`."""

    def _printout(self) -> Printout:
        raise NotImplementedError

    def __str__(self) -> str:
        return self._printout().text()

    def _repr_html_(self) -> str:
        return self._printout().html()


def counted(number: int | np.integer, noun: str) -> str:
    """Like "1 task" or "1,200 tasks"."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def shortened(text: str, most: int = _LONGEST_NAME) -> str:
    from rich.cells import cell_len, set_cell_size  # `import mcs_gym` loads this file.

    shown = printable(text)
    return shown if cell_len(shown) <= most else set_cell_size(shown, most - 1) + "…"


def some_names(names: Iterable[str]) -> str:
    """Like "ann, bo, cy, di and 7 more"."""
    listed = list(names)
    first, rest = ", ".join(map(shortened, listed[:_NAMES_IN_A_CELL])), len(listed) - _NAMES_IN_A_CELL
    return f"{first} and {rest:,} more" if rest > 0 else first


def left_out(rows: int, noun: str) -> str:
    """What to say below a table that would have had so many rows."""
    return f"… and {counted(rows - MOST_ROWS, f'more {noun}')}." if rows > MOST_ROWS else ""


def amount(value: float) -> str:
    """Up to two decimals, or three digits of a number below 1."""
    return f"{value:.3g}" if abs(value) < 1 else f"{value:,.2f}".rstrip("0").rstrip(".")


def span(least: float, most: float) -> str:
    """Like "3 to 6", or one number if both are written alike."""
    return " to ".join(dict.fromkeys((amount(least), amount(most))))


def _html_row(tag: str, cells: Sequence[str]) -> str:
    written = "".join(f'<{tag} style="text-align: left">{escape(cell)}</{tag}>' for cell in cells)
    return f"<tr>{written}</tr>"
