"""The examples run, and so do the commands and code in the README and the docs.

Blocks marked `sh` and `python` are run in order, and a block that starts with a file's name is
saved under that name. Those marked `bash` need a clone or a cluster.
"""

import importlib
import re
import runpy
import shlex
from pathlib import Path

import click
import pytest
from helpers import ROOT

from drofolio.cli.commands import backtest as command

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
BLOCK = re.compile(r"^```(sh|python|toml|csv)\n(.*?)^```", re.DOTALL | re.MULTILINE)


def text_of(page):
    return page.read_text("utf-8")


@pytest.mark.parametrize("example", sorted(ROOT.glob("examples/*.py")), ids=lambda path: path.name)
def test_example(example, capsys):
    runpy.run_path(str(example), run_name="__main__")
    printed = capsys.readouterr().out
    assert re.search(r"\d\.\d", printed)
    assert "nan" not in printed


@pytest.mark.parametrize(
    "page", [p for p in PAGES if BLOCK.search(text_of(p))], ids=lambda p: p.name
)
def test_page(page, backtest, request, monkeypatch):
    if page.name == "reproduction.md":
        monkeypatch.setenv("BACKTEST_DATA_DIR", str(request.getfixturevalue("french")))
    if "import HierarchicalRiskParity" in text_of(page):
        request.getfixturevalue("skfolio")
    names = {}
    for language, block in BLOCK.findall(text_of(page)):
        if language == "python" and (file := re.match(r"# (\w+\.py)\n", block)):
            Path(file[1]).write_text(block)
            importlib.invalidate_caches()
        elif language == "python":
            exec(block, names)
        elif language == "sh":
            for line in block.replace("\\\n", "").splitlines():
                program, *arguments = shlex.split(line, comments=True)
                done = backtest(*arguments)
                assert (program, done.status) == ("backtest", 0), done.err
        else:
            Path(block.split()[1] if language == "toml" else "holdings.csv").write_text(block)


def test_every_flag_is_documented():
    documented = set(re.findall(r"--[a-z-]+", " ".join(map(text_of, PAGES))))
    for study in command.commands.values():
        flags = {
            option.opts[0]
            for option in study.params
            if isinstance(option, click.Option) and not option.hidden
        }
        assert flags <= documented


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", text_of(target), re.MULTILINE)
            assert anchor in [heading.lower().replace(" ", "-") for heading in headings]
