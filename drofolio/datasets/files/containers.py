"""Getting at the bytes: a file, a folder or a pattern of them, archives and compression."""

import bz2
import glob
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path, PurePath
from typing import Any

from drofolio.common.checks import listing
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.datasets.files import capacity

DAMAGED = "it is damaged or cut off. Save or download it again."

_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_SMALL = 2**24
_WRAPPERS = {".gz", ".bz2", ".xz", ".zip"}
_TABLES = {".csv", ".tsv", ".txt", ".dat", ".parquet", ".pq", ".feather", ".arrow", ".dta"}
_TABLES |= {".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".json", ".jsonl", ".ndjson"}
_WORKBOOK_PARTS = {"[Content_Types].xml", "content.xml"}
_FAULTS = (zipfile.BadZipFile, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)


def file_content(path: Path) -> bytes:
    """The bytes of a file that is within the limits."""
    try:
        capacity.check_bytes(size := path.stat().st_size)
        return (
            _checked(lambda: path.open("rb"), "it is over") if size > _SMALL else path.read_bytes()
        )
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}. Give a readable file.") from None


def stem(path: PurePath) -> str:
    """A file's name without its extension or that of its compression, as valid text."""
    if path.suffix.casefold() in _WRAPPERS and PurePath(path.stem).suffix.casefold() in _TABLES:
        path = PurePath(path.stem)
    return as_text(path.stem)


def as_text(name: str) -> str:
    """A path that any file can hold, with escapes for the bytes in it that are not UTF-8."""
    return name.encode(errors="surrogateescape").decode(errors="backslashreplace")


def is_pattern(path: Path) -> bool:
    """Whether a path that does not exist stands for the files that match it."""
    return glob.has_magic(str(path)) and not path.exists()


def files_in(path: Path) -> list[Path]:
    """The tables in a folder, or those that match a pattern."""
    try:
        matches = glob.iglob(str(path), recursive=True)  # noqa: PTH207 (it may be absolute)
        found = map(Path, matches) if is_pattern(path) else path.iterdir()
        files = sorted(file for file in found if file.is_file())
    except OSError as error:
        raise InputError(f"it cannot be read: {error.strerror}. Give a readable folder.") from None
    kept = set(_tables_among(files, as_text(path.name)))
    if not kept:
        raise InputError("it has no data files. Give one file for each asset, such as AAPL.csv.")
    return [file for file in files if file in kept]


def members(content: bytes, name: str) -> Iterator[tuple[str, bytes]]:
    """Each table in an archive after its name, or else the file itself, unpacked and unnamed."""
    try:
        content = _decompressed(content)
        if not content.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            yield "", content
            return
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            capacity.check_archive(archive)
            names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX" not in n]
            if _WORKBOOK_PARTS & set(names):
                yield "", content
            elif len(names) == 1:
                yield "", _decompressed(_checked(partial(archive.open, names[0])))
            else:
                tables = set(_tables_among(map(PurePath, names), name))
                if not tables:
                    raise InputError(f"it holds {len(names)} files, but no table such as a CSV.")
                for member in sorted(n for n in names if PurePath(n) in tables):
                    yield member, _decompressed(_checked(partial(archive.open, member)))
    except InputError:
        raise
    except (*_FAULTS, ValueError):
        raise InputError(DAMAGED) from None


def unpacked(content: bytes) -> bytes:
    """The one file inside any compression or archive."""
    found = list(members(content, "the archive"))
    if len(found) > 1:
        raise InputError(f"it holds {len(found)} files ({listing(dict(found))}). Give one of them.")
    return found[0][1]


def _checked(opened: Callable[[], Any], what: str = "it unpacks to over") -> bytes:
    """All of a stream. A large one is first measured, so that refusing it takes little memory."""
    with opened() as stream:
        if len(content := stream.read(_SMALL)) < _SMALL:
            return bytes(content)
    with opened() as stream:
        capacity.check_stream(stream, what)
    with opened() as stream:
        return bytes(stream.read())


def _decompressed(content: bytes) -> bytes:
    for mark, opener in _COMPRESSED.items():
        if content.startswith(mark):
            return _checked(partial(_reopened, opener, content))
    return content


def _reopened(opener: Callable[..., Any], content: bytes) -> Any:
    return opener(io.BytesIO(content))


def _tables_among(files: Iterable[PurePath], name: str) -> Iterator[PurePath]:
    others = []
    for file in files:
        prose = file.name.casefold().startswith(("readme", "licen"))
        if file.name.startswith((".", "~$")):  # Hidden, or the lock of an open workbook.
            continue
        if file.suffix.casefold() in _TABLES | _WRAPPERS and not prose:
            yield file
        else:
            others.append(as_text(file.name))
    if others:
        notice(f"{name}: passed over what is no table: {listing(others)}.")
