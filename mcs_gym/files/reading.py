"""The one way in to a table, for trips and markets alike."""

from collections.abc import Collection
from pathlib import Path

from mcs_gym.files.atomic import PathLike
from mcs_gym.files.binary import Parquet, Sheet
from mcs_gym.files.delimited import Delimited
from mcs_gym.files.table import Table


def open_table(
    path: PathLike, known: Collection[str], encoding: str | None = None, sheet: str | None = None
) -> Table:
    """The table in a file of any kind, judged by its first bytes. `known` names help to find its header."""
    path = Path(path)
    kind = file_kind(path)
    if kind == "parquet":
        return Parquet(path)
    return Sheet(path, known, sheet) if kind == "workbook" else Delimited(path, known, encoding)


def file_kind(path: Path) -> str:
    """'parquet', 'workbook' or 'text'."""
    if not path.is_file():
        if path.exists():
            raise ValueError(f"{path} is not a file")
        raise FileNotFoundError(f"{path} does not exist")
    with path.open("rb") as file:
        start = file.read(4)
    if start == b"\xd0\xcf\x11\xe0":
        raise ValueError(f"{path} is an old or locked Excel file; save it as .xlsx or CSV, with no password")
    return {b"PAR1": "parquet", b"PK\x03\x04": "workbook"}.get(start, "text")
