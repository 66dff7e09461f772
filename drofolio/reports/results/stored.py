"""What every study's results share: a manifest, parquet tables, exports and a way to save them."""

import os
import re
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from drofolio.reports.render import exports
from drofolio.reports.render.display import Display
from drofolio.reports.store import parquet
from drofolio.reports.store.folder import Folder, manifest_bytes
from drofolio.reports.store.names import File

if TYPE_CHECKING:
    from drofolio.reports.render.html.page import Chart, Page


class Stored:
    """Results, held as the files that `save` writes.

    Attributes
    ----------
    manifest : the contents of run.json: settings, inputs, library versions and notices.
    path : the folder that they were last saved to or loaded from, or None.
    """

    path: Path | None = None

    def __init__(self, manifest: dict[str, Any], files: dict[str, bytes]) -> None:
        self.manifest = manifest
        self._files = files
        self._deferred: dict[str, Callable[[], dict[str, bytes]]] = {}

    def defer(self, make: Callable[[], dict[str, bytes]], *names: File) -> None:
        """For internal use: call `make` for the named files only when one of them is needed."""
        self._deferred |= dict.fromkeys(names, make)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The rows of summary.parquet."""
        return parquet.to_frame(self._files[File.SUMMARY])

    def save(
        self, out: str | os.PathLike[str] | None = None, *, force: bool = False, report: bool = True
    ) -> Path:
        """Write the results to a folder, by default one under results/, and return its path.

        A folder that holds another run's results, or other files, is refused without `force`.
        """
        folder = Folder(default_folder(self.manifest) if out is None else out)
        folder.check_free(self.manifest, force)
        with folder.locked():
            return self.publish(folder, force, report)

    def publish(self, folder: Folder, force: bool, report: bool) -> Path:
        """Write to a folder whose lock is held. Another process may have had it first."""
        folder.check_free(self.manifest, force)
        files = dict(self.parquet_files())
        # The byte-order mark is how Excel knows that the text is UTF-8.
        files |= {name: text.encode("utf-8-sig") for name, text in self._texts().items()}
        if report:
            files[File.MARKDOWN] = self.to_markdown().encode()
            files[File.LATEX] = self.to_latex().encode()
            files[File.REPORT] = self.to_html().encode()
        folder.publish(files | {File.MANIFEST: manifest_bytes(self.manifest, files)})
        self.path = folder.shown
        return self.path

    def parquet_files(self) -> dict[str, bytes]:
        """The content of each parquet file that `save` writes, by its name."""
        for name in list(self._deferred):
            self._file(name)
        return self._files

    def __getstate__(self) -> dict[str, object]:
        files = self.parquet_files()
        return {"manifest": self.manifest, "_files": files, "_deferred": {}, "path": self.path}

    def _file(self, name: str) -> bytes | None:
        if make := self._deferred.get(name):
            self._files = self._files | make()
            self._deferred = {n: each for n, each in self._deferred.items() if each is not make}
        return self._files.get(name)

    def _table(self, name: File) -> pd.DataFrame | None:
        return None if (content := self._file(name)) is None else parquet.to_frame(content)

    def show(self) -> None:
        """Print the verdict and the tables, as the command does."""
        from drofolio.reports.render.terminal import show

        # The warnings among them were printed when they arose.
        said = [each for each in self._opening() if not each.startswith(("Warning:", "Notice:"))]
        show([*self._as_display(said), *self._displays(brief=True)])

    def to_csv(self) -> str:
        """Return the summary as CSV that is safe to open in a spreadsheet."""
        return exports.to_csv(self.summary)

    def to_json(self) -> str:
        """Return the summary as a JSON list of rows."""
        return exports.to_json(self.summary)

    def to_markdown(self) -> str:
        """Return the verdict and the tables as Markdown."""
        return exports.to_markdown([*self._as_display(self._opening()), *self._displays()])

    def to_latex(self) -> str:
        """Return the tables as LaTeX, for the booktabs package."""
        return exports.to_latex(self._displays())

    def to_html(self) -> str:
        """Return the report, which is one page that needs no network."""
        from drofolio.reports.render.html.page import render

        page = self._page()
        return render(replace(page, title=self.manifest.get("title") or page.title), self.manifest)

    @property
    def charts(self) -> list[str]:
        """The titles of the report's charts, which `plot` takes."""
        return list(dict.fromkeys(chart.title for chart in self._charts))

    def plot(self, name: str | None = None, choice: str | None = None) -> Any:
        """Return one of the report's charts as a plotly figure, by its title or a part of it.

        `choice` is what the chart's menu offers in the report. By default, both are the first.
        """
        from drofolio.reports.render.html.plots import plotted

        return plotted(self._charts, name, choice)

    def save_charts(self, folder: str | os.PathLike[str], format: str = "pdf") -> list[Path]:
        """Write each of the report's charts as a PDF or PNG file, and return the files' paths.

        This needs the package kaleido, and Chrome or Chromium.
        """
        from drofolio.reports.render.html.plots import save_all

        return save_all(self._charts, Path(folder).expanduser(), format)

    def _as_display(self, sentences: list[str]) -> list[Display]:
        title = self.manifest.get("title")
        return [Display(title or "Verdict", [], [], sentences)] if sentences or title else []

    def _repr_html_(self) -> str:
        from drofolio.reports.render.html.page import for_notebook

        return for_notebook(self._opening(), self._displays(brief=True))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.manifest['name']}: {len(self.summary)} summary rows>"

    @cached_property
    def _charts(self) -> list["Chart"]:
        return [chart for section in self._page().sections for chart in section.charts]

    def _texts(self) -> dict[str, str]:
        """The CSV files."""
        return {File.CSV: self.to_csv()}

    def _opening(self) -> list[str]:
        """Any sentences that a notebook shows above the tables."""
        return []

    def _displays(self, brief: bool = False) -> list[Display]:
        """The tables to print. If `brief`, a long one is cut to what fits a screen or two."""
        raise NotImplementedError

    def _page(self) -> "Page":
        raise NotImplementedError


def default_folder(manifest: dict[str, Any]) -> Path:
    """A folder named after the run. The suffix keeps runs with other settings or data apart."""
    name = re.sub(r"[^\w.]+", "-", manifest["name"], flags=re.ASCII).strip("-.")[:80]
    return Path("results", f"{name}-{manifest['identity'][:8]}")
