"""Calendar days in text cells. Whether 03/04 is in March or April is settled by the file as a whole."""

import re
from datetime import date, timedelta
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from mcs_gym.files.numbers import MISSING
from mcs_gym.files.table import ROW, Table

ORDERS = ("day-first", "month-first")
NO_DAY = -1
_CLOCK = (
    r"(?i)[T\s,]+([01]?[0-9]|2[0-4]):[0-5][0-9](:[0-6][0-9]([.,][0-9]+)?)?\s*([ap]\.?m\.?)?"
    r"\s*(Z|UTC|GMT|[+-][0-9]{2}(:?[0-9]{2})?)?$"
)
_MONTHS = (
    "january", "february", "march", "april", "may", "june", "july", "august", "september", "october",
    "november", "december",
)  # fmt: skip
_EXCEL_EPOCH = 25569  # 1 January 1970 as a spreadsheet counts days.


class Calendar:
    """Gives each distinct date text a code while a file is read, and each code its day at the end."""

    def __init__(self, table: Table, column: str) -> None:
        self._table, self._column = table, column
        self._codes = dict.fromkeys(MISSING, NO_DAY)
        self._seen: list[
            tuple[int, str, date | None, date | None]
        ] = []  # Row, cell, and a day for each order.

    def encode(self, frame: pl.DataFrame) -> NDArray[np.int32]:
        """A code for each row; NO_DAY where the time is missing."""
        keyed = frame.select(ROW, cell=self._column, key=_date_text(frame[self._column]))
        distinct = keyed.unique("key", keep="first", maintain_order=True)
        for row, cell, key in distinct.iter_rows():
            if key not in self._codes:
                readings = _readings(key)
                if not any(readings):
                    problem = (
                        f"{cell!r:.60} is not a time such as 2013-01-31 18:45, 1/31/2013 or Unix seconds"
                    )
                    self._table.fail(row, self._column, problem)
                self._codes[key] = len(self._seen)
                self._seen.append((row, cell, *readings))
        codes = {key: self._codes[key] for key in distinct["key"]}
        return keyed["key"].replace_strict(codes, return_dtype=pl.Int32).to_numpy()

    def resolve(self, order: str | None) -> NDArray[np.datetime64]:
        """The day of each code. With no `order` given, the dates must prove one."""
        misfits = [next((seen for seen in self._seen if seen[place] is None), None) for place in (2, 3)]
        if order is None:
            if not any(misfits) and (doubtful := next((s for s in self._seen if s[2] != s[3]), None)):
                self._table.fail(
                    doubtful[0], self._column,
                    f"{doubtful[1]!r} could be {doubtful[2]} or {doubtful[3]}, and no date in the file "
                    "settles it; set date_order (--date-order) to 'day-first' or 'month-first'",
                )  # fmt: skip
            rows = [misfit[0] if misfit else np.inf for misfit in misfits]
            order = ORDERS[rows[1] > rows[0]]
        if misfit := misfits[ORDERS.index(order)]:
            self._table.fail(
                misfit[0], self._column, f"{misfit[1]!r} is no date when the file is read {order}"
            )
        return np.array([seen[2 + ORDERS.index(order)] for seen in self._seen], "datetime64[D]")


def _date_text(cells: pl.Series) -> pl.Series:
    """Each cell without its time of day. A count of seconds or days becomes '#' and days since 1970."""
    text = cells.str.strip_chars()
    value = pl.lit(text.str.replace(",", ".", literal=True).cast(pl.Float64, strict=False))
    days: Any = pl.when(value.is_between(20_000, 80_000)).then(value - _EXCEL_EPOCH)
    for per_second in (1, 1e3, 1e6, 1e9):
        days = days.when(value.is_between(1e8 * per_second, 5e9 * per_second)).then(
            value / per_second / 86400
        )
    counted = "#" + days.otherwise(None).floor().cast(pl.Int64).cast(pl.String)
    # A spreadsheet may shorten Unix seconds to 1.21E+09, which has lost the day.
    counted = pl.when(~pl.lit(text.str.contains(r"^[0-9]([.,][0-9]{0,5})?E"))).then(counted)
    written = text.str.replace(_CLOCK, "").str.to_lowercase().str.replace(r"^([0-9]{8})t?[0-9]{6}z?$", "$1")
    return pl.select(counted.fill_null(pl.lit(written.str.replace("^#([0-9])", "?$1")))).to_series()


def _readings(key: str) -> tuple[date | None, date | None]:
    """The day if the file is day-first, and if it is month-first."""
    if re.fullmatch(r"#-?\d+", key):
        return (date(1970, 1, 1) + timedelta(int(key[1:])),) * 2
    parts = (
        [key[:4], key[4:6], key[6:]]
        if len(key) == 8 and key.isdigit()
        else re.split(r"[-/.,\s]+", key.rstrip("."))
    )
    if len(parts) != 3:
        return None, None
    first, second, third = parts
    if len(first) == 4 and first.isdigit():
        return (_day(first, second, third),) * 2
    if first.isalpha():
        return (_day(third, first, second),) * 2
    return _day(third, second, first), _day(
        third, *((second, first) if second.isalpha() else (first, second))
    )


def _day(year: str, month: str, day: str) -> date | None:
    named = [number for number, name in enumerate(_MONTHS, 1) if len(month) > 2 and name.startswith(month)]
    try:
        full = int(year) + (0 if len(year) == 4 else 1900 if int(year) >= 70 else 2000)
        return date(full, named[0] if named else int(month), int(day)) if len(year) in (2, 4) else None
    except (ValueError, OverflowError):
        return None
