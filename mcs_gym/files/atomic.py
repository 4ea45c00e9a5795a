"""Writes that either happen whole or leave the old file alone."""

import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

PathLike = str | os.PathLike[str]
PARTIAL = ".partial-"


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which becomes `path` if the block succeeds."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    scratch = path.with_name(f"{PARTIAL}{uuid.uuid4().hex}{path.suffix}")
    try:
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        if error.errno and error.filename in (None, str(scratch)):
            raise OSError(error.errno, error.strerror, str(path)) from error
        raise
    finally:
        with suppress(OSError):  # On a read-only disk this would hide the error that names `path`.
            scratch.unlink()


@contextmanager
def replacing_files(folder: PathLike) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` only if all of them get written."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=PARTIAL, dir=folder) as scratch:
        yield Path(scratch)
        for file in Path(scratch).iterdir():
            file.replace(Path(folder) / file.name)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically, with the same line ends on every system."""
    with replacing(path) as scratch:
        scratch.write_bytes(text.encode())


def refuse_overwrite(path: PathLike, overwrite: bool, way_out: str = "pass --overwrite") -> None:
    """Raise if `path` is a file, or a folder with something in it, unless told to overwrite."""
    path = Path(path)
    if not overwrite and _occupied(path):
        raise FileExistsError(f"{path} already exists; choose another place, or {way_out}")


def _occupied(path: Path) -> bool:
    return (
        any(not file.name.startswith(PARTIAL) for file in path.iterdir()) if path.is_dir() else path.exists()
    )
