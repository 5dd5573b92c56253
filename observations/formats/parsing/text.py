"""The one place that opens users' files: any usual compression, encoding and line ending."""

import bz2
import codecs
import gzip
import io
import lzma
import re
import shutil
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO, Any

import ncompress

from ....models.arrays import Indices
from ....models.errors import InputError, warn

MAX_BYTES = 512 * 2**20
MAX_LINES = 10_000_000
LONGEST_VALUE = 200  # characters of a number, a time or a heading

_PIECE_BYTES = 2**22
_LINE_END = re.compile(rb"\r\n?|\n")
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {b"\x1f\x8b": gzip.open, b"BZh": bz2.open, b"\xfd7zXZ": lzma.open}
_ARCHIVE_ERRORS = (OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile)
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode("cp1252", errors="replace") for byte in range(128, 256)}


class OtherFormatError(InputError):
    """The file is not a broken one of the format that was asked for, but something else."""


def fault(path: str | Path, line: int, message: str) -> InputError:
    return InputError(f"{path}, line {line}: {message}")


def quoted(value: str) -> str:
    """A value from a file, cut to a length that suits a message."""
    return repr(value if len(value) <= 60 else f"{value[:60]}…")


@dataclass(frozen=True)
class Rows:
    """The line of a file on which each row of an array stands."""

    path: str | Path
    lines: Sequence[int] | Indices

    def line(self, row: Any) -> int:
        return int(self.lines[row])

    def fault(self, row: Any, message: str) -> InputError:
        return fault(self.path, self.line(row), message)


class Pieces:
    """The text of a large file, in pieces of whole lines. Only its bytes are held all at once."""

    def __init__(self, path: str | Path) -> None:
        self._path = path
        self._data = _text_bytes(_content(path), path)
        self._warned = False
        if not re.search(rb"\S", self._data):
            raise _empty(path)

    def __iter__(self) -> Iterator[str]:
        start = 0
        while start < len(self._data):
            line_end = _LINE_END.search(self._data, start + _PIECE_BYTES)
            end = line_end.end() if line_end else len(self._data)
            text, stray = _decoded(self._data[start:end])
            if stray is not None and not self._warned:
                self._warned = True
                _warn_of_stray_byte(self._data, start + stray, self._path)
            yield _plain(text)
            start = end


def read_text(path: str | Path) -> str:
    return as_text(_content(path), path)


def as_text(content: bytes, path: str | Path) -> str:
    """What a file holds, unpacked, with line feeds, plain spaces and composed accents."""
    content = _text_bytes(content, path)
    text, stray = _decoded(content)
    if stray is not None:
        _warn_of_stray_byte(content, stray, path)
    text = _plain(text)
    if not text or text.isspace():
        raise _empty(path)
    return text


def write_text(text: str, path: str | Path) -> None:
    with opened_for_text(path) as file:
        file.write(text)


@contextmanager
def opened_for_text(path: str | Path) -> Iterator[IO[str]]:
    try:
        with Path(path).expanduser().open("w", encoding="utf-8", errors="replace", newline="") as file:
            yield file
    except OSError as error:
        raise InputError(f"{path}: the file cannot be written ({error.strerror}). Choose another path.") from None


def _empty(path: str | Path) -> OtherFormatError:
    return OtherFormatError(f"{path}: the file is empty. Download or export it again.")


def _text_bytes(content: bytes, path: str | Path) -> bytes:
    try:
        content = _unpacked(content, path)
    except InputError:
        raise
    except _ARCHIVE_ERRORS as error:
        raise InputError(f"{path}: the archive is cut short or damaged ({error}). Download it again.") from None
    if max(content.count(b"\n"), content.count(b"\r")) > MAX_LINES:
        raise InputError(f"{path}: the file has more than the limit of {MAX_LINES:,} lines. Split it by date.")
    return _narrow(content, path)


def _plain(text: str) -> str:
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    # Files that were joined keep their byte-order marks, and DOS ends a file with Ctrl-Z.
    text = text.replace("\ufeff", "").replace("\xa0", " ").removesuffix("\x1a")
    if not unicodedata.is_normalized("NFC", text):
        # In short pieces, as the time to sort a run of accents grows with its square.
        text = re.sub(r".?[^\0-\x7f]{1,200}", lambda piece: unicodedata.normalize("NFC", piece[0]), text)
    return text


class _Capped(io.BytesIO):
    """A buffer that refuses to grow past the limit."""

    def __init__(self, path: str | Path) -> None:
        super().__init__()
        self.path = path

    def write(self, chunk: Any) -> int:
        _check_size(self.tell() + len(chunk), self.path)
        return super().write(chunk)


def _check_size(size: int, path: str | Path) -> None:
    if size > MAX_BYTES:
        raise InputError(f"{path}: the file holds more than the limit of {MAX_BYTES >> 20} MiB. Split it by date.")


def _content(path: str | Path) -> bytes:
    content = _Capped(path)
    try:
        file = Path(path).expanduser()
        _check_size(file.stat().st_size, path)
        with file.open("rb") as stream:
            shutil.copyfileobj(stream, content)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file. Check the path.") from None
    except IsADirectoryError:
        raise OtherFormatError(f"{path}: this is a folder, not a file. Name a file inside it.") from None
    except InputError:
        raise
    except (OSError, ValueError, RuntimeError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(f"{path}: the file cannot be read ({reason}). Check the path and its permissions.") from None
    return content.getvalue()


def _unpacked(data: bytes, path: str | Path) -> bytes:
    packed = io.BytesIO(data)
    content = _Capped(path)
    if data.startswith(b"\x1f\x9d"):
        # It needs over 1 MB of stack, more than a Java machine in this process may leave the calling thread.
        with ThreadPoolExecutor(1) as thread:
            thread.submit(ncompress.decompress, packed, content).result()
    elif data.startswith(b"PK\x03\x04"):
        archive = zipfile.ZipFile(packed)
        member = archive.getinfo(_only_member(archive, path))
        _check_size(member.file_size, path)
        # zipfile unpacks bzip2 and LZMA members with no bound on their size.
        if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise InputError(f"{path}: the archive is not compressed with zip's usual Deflate. Unpack it first.")
        shutil.copyfileobj(archive.open(member), content)
    elif opener := next((opener for magic, opener in _STREAMS.items() if data.startswith(magic)), None):
        shutil.copyfileobj(opener(packed), content)
    else:
        return data
    return content.getvalue()


def _only_member(archive: zipfile.ZipFile, path: str | Path) -> str:
    names = [name for name in archive.namelist() if not name.endswith("/") and not Path(name).name.startswith(".")]
    if "[Content_Types].xml" in names or "mimetype" in names:
        raise OtherFormatError(f"{path}: this is a workbook or an office document, not text. Save it as CSV.")
    if len(names) != 1:
        raise OtherFormatError(f"{path}: the archive holds {len(names)} files, not one. Unpack it first.")
    return names[0]


def _narrow(data: bytes, path: str | Path) -> bytes:
    """Text in UTF-16 or UTF-32 becomes UTF-8, and what is not text is refused."""
    if data[257:263] in (b"ustar\0", b"ustar ") and b"\0" in data[:257]:
        raise OtherFormatError(f"{path}: this is a tar archive. Unpack it first.")
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    if encoding is None and (wide := re.match(rb"(\0[^\0]){4}|([^\0]\0){4}", data)):
        encoding = "utf-16-be" if wide[1] else "utf-16-le"
    if encoding:
        data = data.decode(encoding, errors="replace").encode()
    if (nul := data.find(b"\0")) >= 0:
        if b"\n" not in data[:nul] or re.search(rb"[\x01-\x08\x0e-\x19]", data[max(nul - 1024, 0) : nul + 1024]):
            raise OtherFormatError(f"{path}: the file is binary, not text. Export it as text, or download it again.")
        raise fault(path, data.count(b"\n", 0, nul) + 1, "the text is damaged by zero bytes. Download it again.")
    return data


def _decoded(data: bytes) -> tuple[str, int | None]:
    """The text, and the place of the first byte that is not UTF-8."""
    try:
        return data.decode(), None
    except UnicodeDecodeError as error:
        return data.decode(errors="surrogateescape").translate(_STRAY_BYTES), error.start


def _warn_of_stray_byte(data: bytes, place: int, path: str | Path) -> None:
    line = data.count(b"\n", 0, place) + 1
    warn(f"{path}, line {line}: the text is not UTF-8, so it is read as Windows-1252. Check any accented names.")
