"""What may stand for a user's records. This loads no reader, so settings can use it at no cost."""

import os
from pathlib import Path

from mcs_gym.files.atomic import PathLike

RecordSource = PathLike


def check_source(source: object) -> None:
    if not isinstance(source, str | os.PathLike):
        raise ValueError(f"trips is {source!r:.60}; it must be a path")


def stored_source(source: RecordSource) -> str | list[str] | None:
    """The source as plain data with absolute paths; None if it exists only in memory."""
    return str(Path(source).absolute()) if Path(source).exists() else str(source)
