"""Parquet files and xlsx workbooks, as the same text cells that a CSV would give."""

import io
import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import Any

import polars as pl

from mcs_gym.files.table import HEADER_WITHIN, ROW, Table, frame_of, header_key, header_score

BATCH_ROWS = 200_000


@contextmanager
def _readable(path: Path, kind: str) -> Iterator[None]:
    """A damaged file can make these libraries raise almost anything."""
    try:
        with warnings.catch_warnings(
            action="ignore"
        ):  # They warn of styles and features that we do not read.
            yield
    except (Exception, pl.exceptions.PanicException) as error:
        raise ValueError(f"{path} is cut off, damaged or not {kind}: {error!s:.200}") from None


class Parquet(Table):
    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with _readable(path, "a Parquet file"):
            self._scan = pl.scan_parquet(path.resolve(), glob=False)
            self._schema = self._scan.collect_schema()
        self.header = self._schema.names()

    def _read(self, places: list[int]) -> Iterator[pl.DataFrame]:
        filled = pl.any_horizontal(pl.all().is_not_null())
        chosen = self._scan.select(filled.alias("filled"), *map(self._as_text, places))
        with _readable(self.path, "a Parquet file"):
            rows = self._scan.select(pl.len()).collect().item()
        for first in range(0, rows, 5 * BATCH_ROWS):
            with _readable(self.path, "a Parquet file"):
                frame = chosen.slice(first, 5 * BATCH_ROWS).collect()
            if frame.is_empty():
                raise ValueError(f"{self.path} is damaged: it has fewer rows than it says")
            yield frame.with_columns((pl.int_range(pl.len()) + first + 1).alias(ROW)).filter("filled")

    def _as_text(self, place: int) -> pl.Expr:
        column, kind = pl.nth(place), self._schema[self.header[place]]
        if kind == pl.Datetime:  # The day is the one on the file's own clock.
            column = column.dt.replace_time_zone(None)
        if kind.is_float():  # Whole-number ids become floats when some are missing.
            column = column.fill_nan(None).cast(pl.String).str.strip_suffix(".0")
        return column.cast(pl.String).alias(str(place))


class Sheet(Table):
    """The sheet with the given name, or else the one whose header has the most `known` names."""

    def __init__(self, path: Path, known: Collection[str], sheet: str | None) -> None:
        from openpyxl import load_workbook

        super().__init__(path)
        with _readable(path, "an xlsx workbook"):
            book = load_workbook(io.BytesIO(path.read_bytes()), read_only=True, data_only=True)
            pages = [page for page in book.worksheets if sheet in (None, header_key(page.title))]
            tops = [(page, *row) for page in pages for row in islice(_rows(page), HEADER_WITHIN)]
        if not tops:
            wanted = f"sheet {sheet!r} with anything in it" if sheet else "cells"
            raise ValueError(f"{path} has no {wanted}; its sheets are {', '.join(book.sheetnames)}")
        self._page, self._row, self.header = max(tops, key=lambda top: header_score(top[2], known))
        self.name = f"{path}, sheet {self._page.title!r}"

    def _read(self, places: list[int]) -> Iterator[pl.DataFrame]:
        rows = (row for row in islice(_rows(self._page), self._row, None) if "".join(row[1]).strip())
        while True:
            with _readable(self.path, "an xlsx workbook"):
                batch = list(islice(rows, BATCH_ROWS))
            if not batch:
                return
            yield frame_of(batch, places)


def _rows(page: Any) -> Iterator[tuple[int, list[str]]]:
    page.reset_dimensions()  # Some programs state them wrongly, which would drop rows.
    for number, values in enumerate(page.iter_rows(values_only=True), 1):
        if number > 2**20:
            raise ValueError("it has more rows than a sheet can hold")
        yield number, [_text(value) for value in values]


def _text(value: Any) -> str:
    if isinstance(value, float):
        return repr(value).removesuffix(".0")
    return "" if value is None else str(value)
