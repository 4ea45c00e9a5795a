"""What every kind of table file offers: a header, and batches of text cells that know their row."""

import re
from abc import ABC, abstractmethod
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NoReturn

import polars as pl

ROW = "#row"
HEADER_WITHIN = 100  # Rows of titles, notes and blanks that may stand above the header.


def header_key(text: str) -> str:
    """A header without its case, spacing or punctuation."""
    return re.sub(r"[\W_]+", "", text.casefold())


def header_score(cells: Sequence[str], known: Collection[str]) -> tuple[int, int]:
    """How much a row looks like the header: its known names, or failing that its filled cells."""
    found = len({header_key(cell) for cell in cells} & {header_key(name) for name in known})
    return found, 0 if found else sum(bool(cell.strip()) for cell in cells)


class Table(ABC):
    """Rows are numbered as a spreadsheet would, from 1 at the top of the file. Empty rows are skipped."""

    header: list[str]
    delimiter = ""

    def __init__(self, path: Path) -> None:
        self.path, self.name = path, str(path)
        self.columns: dict[str, int] = {}

    def find(self, *names: str) -> int | None:
        """The place of the first of these names that is in the header."""
        keys = [header_key(text) for text in self.header]
        for name in names:
            if (times := keys.count(header_key(name))) > 1:
                raise ValueError(f"{self.name} has the column {name!r} {times} times; keep one")
            if times:
                return keys.index(header_key(name))
        return None

    def batches(self, columns: Mapping[str, int]) -> Iterator[pl.DataFrame]:
        """The columns at these places, as text under these names, and ROW. An empty cell is ''."""
        self.columns = dict(columns)
        for frame in self._read(sorted(set(columns.values()))):
            yield frame.select(ROW, **{name: pl.col(str(at)).fill_null("") for name, at in columns.items()})

    def read(self, columns: Mapping[str, int]) -> pl.DataFrame:
        """All the batches as one."""
        empty = pl.DataFrame(schema={ROW: pl.Int64} | dict.fromkeys(columns, pl.String))
        return pl.concat([empty, *self.batches(columns)])

    def place(self, row: int, column: str) -> str:
        """A cell's file, row and column, as the file spells it."""
        return f"{self.name}, row {row}, column {self.header[self.columns[column]].strip()!r}"

    def fail(self, row: int, column: str, problem: str) -> NoReturn:
        raise ValueError(f"{self.place(row, column)}: {problem}")

    def require(self, frame: pl.DataFrame, column: str, ok: pl.Series, problem: str) -> None:
        """Raise for the first cell of `column` that is not `ok`."""
        bad = (~ok).fill_null(True)
        if bad.any():
            cell = frame.filter(bad).row(0, named=True)
            shown = f"{cell[column]!r:.60}" if cell[column].strip() else "the empty cell"
            self.fail(cell[ROW], column, f"{shown} {problem}")

    @abstractmethod
    def _read(self, places: list[int]) -> Iterator[pl.DataFrame]:
        """Batches with ROW, and a text column named by each place."""


def frame_of(rows: Sequence[tuple[int, Sequence[str]]], places: list[int]) -> pl.DataFrame:
    """A batch from (number, cells) pairs. Cells that a short row lacks are empty."""
    columns = {str(at): [cells[at] if at < len(cells) else "" for _, cells in rows] for at in places}
    schema = {ROW: pl.Int64} | dict.fromkeys(columns, pl.String)
    return pl.DataFrame({ROW: [number for number, _ in rows]} | columns, schema=schema)
