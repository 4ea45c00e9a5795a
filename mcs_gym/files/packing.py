"""A file's bytes, unpacked on the way if it is gzip, bz2 or xz."""

import bz2
import gzip
import io
import lzma
import re
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import BinaryIO

from mcs_gym.files.limits import check_unpacked

TRIAL_BYTES = 1 << 22
DAMAGE = (EOFError, OSError, zlib.error, lzma.LZMAError)
Unpacker = Callable[[BinaryIO], io.BufferedIOBase]
_UNPACKERS: dict[bytes, Unpacker] = {
    rb"\x1f\x8b": lambda raw: gzip.GzipFile(fileobj=raw),
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.BZ2File,
    rb"\xfd7zXZ\x00": lzma.LZMAFile,
}


def unpacker(start: bytes) -> Unpacker | None:
    """What unpacks a file that begins with these bytes; None if it is not compressed."""
    return next((opener for mark, opener in _UNPACKERS.items() if re.match(mark, start)), None)


def byte_chunks(path: Path, name: str, size: int) -> Iterator[bytes]:
    """The content in pieces of `size` bytes."""
    with path.open("rb") as raw:
        opener = unpacker(raw.peek(10))
        if opener is None:
            yield from iter(lambda: raw.read(size), b"")
            return
        # Unpacking is far quicker than parsing, so a trial run refuses a swelling file at once.
        for _ in unpacked(raw, opener, name, 1 << 20):
            if raw.tell() > TRIAL_BYTES:
                break
        raw.seek(0)
        yield from unpacked(raw, opener, name, size)


def unpacked(raw: BinaryIO, opener: Unpacker, name: str, size: int) -> Iterator[bytes]:
    """The pieces of an open compressed file, within the limit on its size."""
    total = 0
    try:
        with opener(raw) as file:
            while data := file.read(size):
                total += len(data)
                check_unpacked(name, raw.tell(), total)
                yield data
    except DAMAGE as error:
        raise ValueError(f"{name} is cut off or damaged: {error}") from None
