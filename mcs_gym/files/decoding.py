"""A text file as a stream of Unicode with plain line ends, however it was compressed or encoded."""

import codecs
import gzip
import io
import warnings
import zlib
from collections.abc import Iterator
from pathlib import Path

CHUNK_BYTES = 1 << 23
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def text_chunks(path: Path, encoding: str | None = None) -> Iterator[str]:
    """The file's text in pieces. A byte-order mark outranks `encoding`."""
    lines = io.IncrementalNewlineDecoder(None, translate=True)
    for text in _decoded(path, encoding):
        if "\0" in text:
            raise ValueError(f"{path} is not a text file, or is damaged: it holds NUL bytes")
        yield lines.decode(text)
    yield lines.decode("", final=True)


def read_text(path: Path, encoding: str | None = None) -> str:
    return "".join(text_chunks(path, encoding))


def _decoded(path: Path, encoding: str | None) -> Iterator[str]:
    chunks = _bytes(path)
    data = next(chunks)
    known = _marked(data) or encoding
    try:
        "".encode(known or "utf-8").decode(known or "utf-8")
        decoder = codecs.getincrementaldecoder(known or "utf-8")()
    except (LookupError, TypeError):
        raise ValueError(f"encoding is {encoding!r}; it must be a name such as 'cp1250'") from None
    while True:
        try:
            text = decoder.decode(data, final=not data)
        except UnicodeError:
            if known or _mostly_utf8(data):
                raise ValueError(
                    f"{path} is not {known or 'utf-8'} text throughout; it may be cut off, or need another "
                    "`encoding`"
                ) from None
            warnings.warn(
                f"{path} is not UTF-8, so it is read as Windows-1252; if names look wrong, set `encoding`",
                stacklevel=2,
            )
            known, data = "cp1252", decoder.getstate()[0] + data
            decoder = codecs.getincrementaldecoder(known)()
            continue
        known = known or (None if text.isascii() else "utf-8")
        yield text
        if not data:
            return
        data = next(chunks, b"")


def _mostly_utf8(data: bytes) -> bool:
    """Whether this is UTF-8 with a stray byte, which a code page would garble throughout."""
    text = data.decode(errors="replace")
    return len(text) - len(text.encode("ascii", "ignore")) > 2 * text.count("\ufffd")


def _marked(start: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if start.startswith(mark):
            return encoding
    even, odd = start[0:200:2].count(0), start[1:200:2].count(0)
    if max(even, odd) > len(start[:200]) // 4:  # UTF-16 with no mark: every other byte of a header is 0.
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _bytes(path: Path) -> Iterator[bytes]:
    with path.open("rb") as raw:
        packed = raw.peek(2)[:2] == b"\x1f\x8b"
        file = gzip.GzipFile(fileobj=raw) if packed else raw
        try:
            while data := file.read(CHUNK_BYTES):
                yield data
        except (EOFError, zlib.error, gzip.BadGzipFile) as error:
            raise ValueError(f"{path} is cut off or damaged: {error}") from None
        yield b""
