"""How long the report takes to open in Chromium."""

import shutil
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from playwright.sync_api import Browser, sync_playwright

import drofolio
from benchmarks import markets
from benchmarks.timing import Result, in_turns

_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


def results() -> Iterator[Result]:
    """Seconds until a page has loaded, and until its first chart shows."""
    wide, _ = markets.synthetic_frames(1000, 2520)
    grid = {"k": np.linspace(0.02, 2, 100), "bandwidth": np.linspace(1, 5.5, 10)}
    studies = {
        "One run": drofolio.run(),
        "1,000 assets": drofolio.run("invvol", wide, window=250),
        "1,000 cells": drofolio.sweep("nwdro", **grid),
    }
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"), args=_QUIET)
        for name, study in studies.items():
            (path := Path(folder, "report.html")).write_text(study.to_html(), "utf-8")
            opened = (partial(_seconds, browser, path, charted) for charted in (False, True))
            loaded, charted = in_turns(5, *opened)
            detail = f"{path.stat().st_size / 1e6:.1f} MB; first chart at {charted:.1f} s"
            yield Result(name, detail, loaded, 2, at_most=True)


def _seconds(browser: Browser, path: Path, charted: bool) -> float:
    page = browser.new_page()
    start = time.perf_counter()
    page.goto(path.as_uri())
    if charted:
        page.wait_for_selector(".main-svg", state="attached")
    seconds = time.perf_counter() - start
    page.close()
    return seconds
