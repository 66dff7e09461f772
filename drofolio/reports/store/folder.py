"""A results folder: who may write to it, and replacing its files all at once."""

import ctypes
import json
import os
import shutil
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from drofolio.common import checks
from drofolio.common.errors import InputError
from drofolio.common.notices import notice
from drofolio.reports.store.names import File

FORMAT_VERSION = 1

_WORKSPACE = ".drofolio"
_CLUTTER = {".DS_Store", "Thumbs.db", "desktop.ini"}


class Folder:
    """The folder at `path`. Its hidden workspace holds the lock, new files and a sweep's cells."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        self.shown = Path(path).expanduser()
        self.path = self.shown.resolve()
        self.workspace = self.path / _WORKSPACE
        # Complete new results that have yet to be moved into place.
        self._incoming = self.workspace / "incoming"

    def manifest(self) -> dict[str, Any] | None:
        """What run.json says, if it is there and is ours."""
        try:
            stated = json.loads((self.path / File.MANIFEST).read_bytes())
        except (OSError, ValueError):
            return None
        ours = isinstance(stated, dict) and {"format_version", "identity", "files"} <= stated.keys()
        return stated if ours else None

    def check_free(self, manifest: Mapping[str, Any], force: bool) -> None:
        """Refuse a folder that holds anything but the results of this very run."""
        nearest = next(path for path in (self.path, *self.path.parents) if path.exists())
        if not nearest.is_dir():
            raise InputError(f"{nearest} is a file, not a folder. Choose another --out.")
        for source in (Path(each["source"]).resolve() for each in manifest["inputs"]):
            if source.parent == self.path and source.name.casefold() in set(File):
                raise InputError(
                    f"The results would replace {source}, an input. Choose another --out."
                )
        if force or nearest != self.path or self._incoming.exists():
            return
        advice = "Choose another --out, or pass --force"
        if foreign := self._foreign():
            raise InputError(
                f"{self.shown} holds your own files ({checks.listing(foreign, 3)}). {advice} to "
                "write beside them, replacing any of the same name."
            )
        if (earlier := self.manifest()) and earlier["identity"] != manifest["identity"]:
            raise InputError(f"{self.shown} holds another run's results. {advice} to replace them.")

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other processes out, and finish any replacement that was interrupted."""
        from filelock import FileLock, Timeout

        self.workspace.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.workspace / "lock")
        try:
            lock.acquire(timeout=1)
        except Timeout:
            notice(f"Waiting for another process that is writing to {self.shown}.")
            lock.acquire()
        try:
            self._move_in()
            yield
        finally:
            lock.release()

    def read(self) -> tuple[dict[str, Any], dict[str, bytes]]:
        """The manifest and the parquet files, all of one run."""
        if self._incoming.exists():
            with self.locked():
                pass
        while (manifest := self.manifest()) is not None:
            if manifest["format_version"] not in range(1, FORMAT_VERSION + 1):
                raise InputError(f"{self.shown} is from a newer drofolio. Upgrade to open it.")
            names = [name for name in self._own() if name.endswith(".parquet")]
            missing = [name for name in names if not (self.path / name).is_file()]
            files = {} if missing else {name: (self.path / name).read_bytes() for name in names}
            if self.manifest() == manifest:  # Or else a writer came in between.
                if missing:
                    raise InputError(f"{self.shown} lacks {missing[0]}. Run the backtest again.")
                return manifest, files
        raise InputError(f"{self.shown} has no drofolio {File.MANIFEST}. Give a results folder.")

    def publish(self, files: Mapping[str, bytes]) -> None:
        """Replace the results with `files`. Call this with the lock held."""
        staging = self.workspace / "staging"
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        try:
            for name, content in files.items():
                _write(staging / name, content)
            if not self._swap(staging):
                staging.rename(self._incoming)
                self._move_in()
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def add_report(self, page: bytes) -> None:
        """Write the report alone, and list it as ours. Call this with the lock held."""
        if (manifest := self.manifest()) and File.REPORT not in manifest["files"]:
            if (self.path / File.REPORT).exists():
                raise InputError(f"{self.shown / File.REPORT} is your own file. Move it first.")
            self._replace(
                File.MANIFEST, manifest_bytes(manifest, [*manifest["files"], File.REPORT])
            )
        self._replace(File.REPORT, page)

    def _replace(self, name: str, content: bytes) -> None:
        partial = self.workspace / "partial"
        try:
            _write(partial, content)
            partial.replace(self.path / name)
        finally:
            partial.unlink(missing_ok=True)

    def _own(self) -> set[str]:
        manifest = self.manifest()
        listed = {Path(str(name)).name for name in manifest["files"]} if manifest else set()
        return listed | {File.MANIFEST} if manifest else listed

    def _foreign(self) -> list[str]:
        return sorted({p.name for p in self.path.iterdir()} - self._own() - _CLUTTER - {_WORKSPACE})

    def _swap(self, staging: Path) -> bool:
        """Exchange the whole folder for a new one in a single step, where that is safe."""
        if self._foreign() or Path.cwd().is_relative_to(self.path):
            return False
        twin = self.path.with_name(f".{self.path.name}.drofolio-swap")
        shutil.rmtree(twin, ignore_errors=True)
        try:
            shutil.copytree(staging, twin, copy_function=os.link)
            shutil.copymode(self.path, twin)
            # Hard links, so that the lock is the same file before and after.
            skip = shutil.ignore_patterns(staging.name)
            shutil.copytree(self.workspace, twin / _WORKSPACE, ignore=skip, copy_function=os.link)
            return _exchange(twin, self.path)
        except OSError:
            return False
        finally:
            shutil.rmtree(twin, ignore_errors=True)

    def _move_in(self) -> None:
        """Remove all the old files before adding a new one, so that the two never mix."""
        if not self._incoming.exists():
            return
        if (self._incoming / File.MANIFEST).exists():
            for name in sorted(self._own(), key=lambda name: name == File.MANIFEST):
                (self.path / name).unlink(missing_ok=True)
            for file in sorted(
                self._incoming.iterdir(), key=lambda file: file.name == File.MANIFEST
            ):
                file.replace(self.path / file.name)
        self._incoming.rmdir()


def manifest_bytes(manifest: Mapping[str, Any], files: Iterable[str]) -> bytes:
    """run.json, with the list of the files that belong to it."""
    return (
        json.dumps({**manifest, "files": sorted(files)}, indent=2, allow_nan=False).encode() + b"\n"
    )


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def _exchange(first: Path, second: Path) -> bool:
    """Swap two paths atomically. Python has no call for it, and not every file system can."""
    swap, here = 2, -100  # RENAME_EXCHANGE or RENAME_SWAP, and AT_FDCWD.
    with suppress(AttributeError):
        if sys.platform == "linux":
            call = ctypes.CDLL(None).renameat2
            return bool(call(here, bytes(first), here, bytes(second), swap) == 0)
        if sys.platform == "darwin":
            return bool(ctypes.CDLL(None).renamex_np(bytes(first), bytes(second), swap) == 0)
    return False
