"""A results folder: who may write to it, and replacing its files all or not at all."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from drofolio.common import checks
from drofolio.common.errors import DrofolioError, InputError
from drofolio.common.notices import notice
from drofolio.reports.store.names import File

FORMAT_VERSION = 1

_REQUIRED = {"settings": dict, "inputs": list, "versions": dict, "notices": list, "failures": dict}
_REQUIRED |= {"name": str, "files": list}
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
        for name in File:
            if (self.path / name).is_dir():
                raise InputError(
                    f"{self.shown / name} is a folder. Move it, or choose another --out."
                )
        if force or nearest != self.path or self._incoming.exists():
            return
        advice = "Choose another --out, or pass --force"
        earlier, foreign = self.manifest(), self._foreign()
        if earlier and earlier["identity"] == manifest["identity"]:
            foreign = [name for name in foreign if name.casefold() in set(File)]
        elif earlier:
            raise InputError(f"{self.shown} holds another run's results. {advice} to replace them.")
        if foreign:
            raise InputError(
                f"{self.shown} holds your own files ({checks.listing(foreign, 3)}). {advice} to "
                "write beside them, replacing any of the same name."
            )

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
            for key, kind in _REQUIRED.items():
                if not isinstance(manifest.get(key), kind):
                    raise InputError(
                        f"{self.shown / File.MANIFEST} is damaged: it has no valid {key!r}. Run "
                        "the backtest again."
                    )
            names = [name for name in self._own() if name.endswith(".parquet")]
            missing = [name for name in names if not (self.path / name).is_file()]
            files = {} if missing else {name: (self.path / name).read_bytes() for name in names}
            if self.manifest() == manifest:  # Or else a writer came in between.
                if missing:
                    raise InputError(f"{self.shown} lacks {missing[0]}. Run the backtest again.")
                self._check_whole(manifest, files)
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
            staging.rename(self._incoming)
            self._move_in()
        except DrofolioError:
            self._incoming.rename(staging)
            raise
        finally:
            shutil.rmtree(staging, ignore_errors=True)

    def add_report(self, page: bytes) -> None:
        """Write the report alone, and list it as ours. Call this with the lock held."""
        if (manifest := self.manifest()) and File.REPORT not in manifest["files"]:
            if (self.path / File.REPORT).exists():
                raise InputError(f"{self.shown / File.REPORT} is your own file. Move it first.")
            listed = sorted([*manifest["files"], File.REPORT])
            self._replace(File.MANIFEST, _as_json(manifest | {"files": listed}))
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

    def _move_in(self) -> None:
        """Move all the old files out before any new one in, so that the two never mix."""
        if not self._incoming.exists():
            return
        outgoing = self.workspace / "outgoing"
        outgoing.mkdir(exist_ok=True)
        new = {file.name for file in self._incoming.iterdir()}
        old = {name for name in self._own() | new if (self.path / name).is_file()} if new else ()
        moves = [(self.path / name, outgoing / name) for name in _manifest_last(old)]
        moves += [(self._incoming / name, self.path / name) for name in _manifest_last(new)]
        for done, (source, target) in enumerate(moves):
            try:
                source.replace(target)
            except OSError as error:
                for before, after in reversed(moves[:done]):
                    after.replace(before)
                raise DrofolioError(
                    f"{self.shown / source.name} cannot be replaced: {error.strerror}. Close any "
                    "program that has it open, and try again. The earlier results are as they were."
                ) from None
        self._incoming.rmdir()
        shutil.rmtree(outgoing, ignore_errors=True)

    def _check_whole(self, manifest: Mapping[str, Any], files: Mapping[str, bytes]) -> None:
        """Compare each file with its checksum, if run.json has one."""
        for name, content in files.items():
            if manifest.get("checksums", {}).get(name) not in (None, _checksum(content)):
                raise InputError(
                    f"{name} in {self.shown} is damaged, or was edited: it fails its checksum. "
                    "Run the backtest again."
                )


def manifest_bytes(manifest: Mapping[str, Any], files: Mapping[str, bytes]) -> bytes:
    """run.json, with the files that belong to it and the checksums of the tables."""
    tables = {name: _checksum(files[name]) for name in sorted(files) if name.endswith(".parquet")}
    return _as_json({**manifest, "files": sorted(files), "checksums": tables})


def _as_json(manifest: Mapping[str, Any]) -> bytes:
    return json.dumps(manifest, indent=2, allow_nan=False).encode() + b"\n"


def _checksum(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


def _manifest_last(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: name == File.MANIFEST)


def _write(path: Path, content: bytes) -> None:
    with path.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
