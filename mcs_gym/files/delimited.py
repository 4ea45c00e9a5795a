"""CSV and its relatives, read in pieces: by Polars where the rows are regular, otherwise row by row."""

import csv
import io
import warnings
from collections.abc import Collection, Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np
import polars as pl

from mcs_gym.files.decoding import text_chunks
from mcs_gym.files.table import HEADER_WITHIN, ROW, Table, frame_of, header_score

DELIMITERS = ",;\t|"
LONGEST_ROW = 1 << 20
_QUOTE, _NEWLINE = b'"\n'


class Delimited(Table):
    """The header is the row, under the delimiter, that has the most `known` names."""

    def __init__(self, path: Path, known: Collection[str], encoding: str | None) -> None:
        super().__init__(path)
        self._chunks = text_chunks(path, encoding)
        start = ""
        for text in self._chunks:
            start += text
            if len(start) > LONGEST_ROW:
                break
        lines = list(islice(io.StringIO(start[:LONGEST_ROW], newline="\n"), HEADER_WITHIN))
        choices = [
            (row, mark, _split(line, mark)) for row, line in enumerate(lines, 1) for mark in DELIMITERS
        ]
        if not start.strip():
            raise ValueError(f"{path} is empty")
        self._row, self.delimiter, self.header = max(
            choices, key=lambda choice: header_score(choice[2], known)
        )
        self._rest = start[sum(map(len, lines[: self._row])) :]

    def _read(self, places: list[int]) -> Iterator[pl.DataFrame]:
        text, shortest = "", LONGEST_ROW
        for more in chain([self._rest], self._chunks):
            text += more
            if end := text.rfind("\n") + 1:
                frame, used = self._regular(text[:end], places), end
                if frame is None:
                    frame, used = self._row_by_row(text[:end], places)
                text = text[used:]
                if places[-1] == len(self.header) - 1:
                    lengths = frame[str(places[-1])].str.len_chars()
                    shortest = min(
                        shortest, int(lengths.filter(lengths > 0).to_numpy().min(initial=shortest))
                    )
                yield frame
            if len(text) > LONGEST_ROW:
                raise ValueError(
                    f"{self.name}, row {self._row + 1}: the row never ends; is a quote left open?"
                )
        if text.strip():
            yield self._unfinished(text, places, shortest)

    def _regular(self, text: str, places: list[int]) -> pl.DataFrame | None:
        """The batch, if every row has the header's number of cells and every quote is in its place."""
        data = text.encode()
        codes, mark = np.frombuffer(data, np.uint8), ord(self.delimiter)
        marks, ends = np.flatnonzero(codes == mark), np.flatnonzero(codes == _NEWLINE)
        if b'"' in data:
            quotes = np.flatnonzero(codes == _QUOTE)
            beside = np.concatenate([codes[quotes[::2] - 1], codes[quotes[1::2] + 1]])
            if len(quotes) % 2 or not np.isin(beside, (mark, _NEWLINE, _QUOTE)).all():
                return None
            marks, ends = (at[np.searchsorted(quotes, at) % 2 == 0] for at in (marks, ends))
        if (
            len(self.header) < 2
            or (np.diff(np.searchsorted(marks, ends), prepend=0) != len(self.header) - 1).any()
        ):
            return None
        names = self.delimiter.join(map(str, range(len(self.header)))).encode()
        wanted = [str(at) for at in places]
        frame = pl.read_csv(
            names + b"\n" + data, separator=self.delimiter, columns=wanted, infer_schema=False
        )
        blank = pl.all_horizontal(pl.all().fill_null("").str.strip_chars() == "")
        if len(frame) != len(ends) or frame.select(blank.any()).item():
            return None
        self._row += len(frame)
        return frame.with_columns(pl.int_range(self._row - len(frame) + 1, self._row + 1).alias(ROW))

    def _row_by_row(self, text: str, places: list[int]) -> tuple[pl.DataFrame, int]:
        """The batch, and how much of the text it used: a quoted cell may go on in the next piece."""
        stream, used, rows = io.StringIO(text, newline="\n"), 0, []
        try:
            for cells in _reader(stream, self.delimiter):
                self._row, used = self._row + 1, stream.tell()
                if len(cells) > len(self.header) and "".join(cells[len(self.header) :]).strip():
                    raise ValueError(
                        f"{self.name}, row {self._row}: it has {len(cells)} cells and the header "
                        f"{len(self.header)}; a cell that holds {self.delimiter!r} needs quotes around it"
                    )
                if "".join(cells).strip():
                    rows.append((self._row, cells))
        except csv.Error as error:
            if "unexpected end" not in str(error):
                raise ValueError(
                    f"{self.name}, row {self._row + 1}: a quote is misplaced ({error})"
                ) from None
        return frame_of(rows, places), used

    def _unfinished(self, text: str, places: list[int], shortest: int) -> pl.DataFrame:
        """A last row with no line end, which is how a file looks when a download stops."""
        text = text.removesuffix("\x1a")  # The end-of-file mark of old Windows tools.
        frame, used = self._row_by_row(text + "\n", places)
        cells = _split(text, self.delimiter)
        if used <= len(text) or (len(frame) and len(cells) < len(self.header)):
            row = self._row + (used <= len(text))
            raise ValueError(f"{self.name} is cut off: it ends in the middle of row {row}")
        if len(frame) and len(cells[-1]) < shortest < LONGEST_ROW:
            warnings.warn(
                f"{self.name} may be cut off: row {self._row} has no line end, and its last cell, "
                f"{cells[-1]!r}, is the shortest in its column",
                stacklevel=2,
            )
        return frame


def _reader(stream: io.StringIO, delimiter: str) -> Iterator[list[str]]:
    return csv.reader(stream, delimiter=delimiter, strict=True, skipinitialspace=True)


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(_reader(io.StringIO(line, newline="\n"), delimiter), [])
    except csv.Error:
        return []
