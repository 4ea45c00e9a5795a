"""Numbers in text cells, with decimal points or commas, and never a guess between the two."""

from collections.abc import Iterable

import polars as pl

from mcs_gym.files.table import Table

MISSING = ["", "na", "n/a", "#n/a", "nan", "nat", "null", "none", "\\n"]
MARKS = (".", ",")
_DECORATION = r"^[$€£¥]\s*|\s*[$€£¥]$"
_EITHER = r"^[+-]?[1-9]\d{0,2}[.,]\d{3}$"  # 1,234 is a thousand times more in some countries than in others.


def is_missing(cells: pl.Series) -> pl.Series:
    return cells.str.strip_chars().str.to_lowercase().is_in(MISSING)


def small_numbers(table: Table, frame: pl.DataFrame, column: str) -> pl.Series:
    """Numbers below a thousand, in which a comma can only be decimal. A missing one is null."""
    cells = frame[column]
    values = cells.cast(pl.Float64, strict=False).fill_nan(None)
    if (values.is_null() & (cells != "")).any():
        tidy = cells.str.strip_chars().str.replace_many([",", "−"], [".", "-"])
        values = tidy.cast(pl.Float64, strict=False).fill_nan(None)
        table.require(frame, column, values.is_not_null() | is_missing(cells), "is not a number")
    return values


def decimal_mark(columns: Iterable[pl.Series], delimiter: str) -> str | None:
    """The decimal mark that some cells prove and none contradicts. '' leaves only commas in doubt."""
    if not delimiter:  # A workbook's or Parquet file's own numbers always come with a point.
        return ""
    proven = set()
    for cells in map(_bare, columns):
        sure = cells.filter(~cells.str.contains(_EITHER))
        proven |= {mark for mark in MARKS if sure.str.contains(_written_with(mark, fraction=True)).any()}
    if len(proven) == 1:
        return proven.pop()
    return None if proven or delimiter == ";" else ""


def numbers(table: Table, frame: pl.DataFrame, column: str, mark: str | None) -> pl.Series:
    """Numbers of any size, perhaps with grouped digits or a currency sign. An empty cell is null."""
    cells = _bare(frame[column])
    table.require(frame, column, ~cells.str.contains("%"), "is a percentage; write 85% as 0.85")
    either = cells.str.contains(_EITHER)
    if not mark:
        doubtful = either & (cells.str.contains(",") | (mark is None))
        table.require(frame, column, ~doubtful, "could be read two ways; set `decimal` to '.' or ','")
    comma = cells.str.contains(_written_with(","))
    comma = comma & (~either | (mark == ","))
    point = cells.str.contains(_written_with(".")) & ~comma
    plain = cells.str.replace_all(r"[.\s'’]", "").str.replace(",", ".").zip_with(comma, cells)
    plain = cells.str.replace_all(r"[,\s'’]", "").zip_with(point, plain)
    values = plain.cast(pl.Float64, strict=False).fill_nan(None)
    table.require(frame, column, values.is_not_null() | (cells == ""), "is not a number")
    return values


def _bare(cells: pl.Series) -> pl.Series:
    return cells.str.strip_chars().str.replace_all(_DECORATION, "").str.replace("−", "-")


def _written_with(mark: str, fraction: bool = False) -> str:
    """The pattern of a number with this decimal mark."""
    group = rf"[{'.' if mark == ',' else ','}\s'’]"
    tail = rf"([{mark}]\d*)" + ("" if fraction else "?")
    return rf"^[+-]?(\d*|[1-9]\d{{0,2}}({group}\d{{3}})+){tail}([eE][+-]?\d+)?$"
