"""What an editor, a type checker and a newcomer see."""

import doctest
import importlib
import inspect
import subprocess
import sys
import typing
from pathlib import Path

import pytest
from helpers import ROOT
from release.surface import PACKAGES

import drofolio
from drofolio.datasets.settings import DataSettings
from drofolio.strategies import presets
from drofolio.studies.plan import config

MODULES = [importlib.import_module(f"drofolio{package}") for package in PACKAGES]
PUBLIC = {name: getattr(module, name) for module in MODULES for name in module.__all__}


def typed_keywords(function):
    hints, (*_, last) = typing.get_type_hints(function), inspect.signature(function).parameters
    return set(typing.get_type_hints(typing.get_args(hints[last])[0]))


@pytest.mark.parametrize("name", PUBLIC)
def test_each_public_name_has_an_example_that_runs(name, monkeypatch):
    monkeypatch.setenv("BACKTEST_DATA_DIR", str(ROOT / "tests/release/format_1/invented"))
    names = dict(vars(sys.modules[PUBLIC[name].__module__]))
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, names, name, None, 0)
    failed, tried = doctest.DocTestRunner().run(example)[:2]
    assert (failed, bool(tried)) == (0, True)


@pytest.mark.parametrize(
    "study", ["run", "sweep", "allocate", "compare", "newsvendor", "reproduce"]
)
def test_a_studys_typed_keywords_are_its_declared_options(study, monkeypatch):
    def stop(_, known):
        raise LookupError(set(known))

    monkeypatch.setattr(config, "_read", stop)
    function = getattr(drofolio, study)
    with pytest.raises(LookupError) as declared:
        function(config="any.toml")
    assert typed_keywords(function) == declared.value.args[0] - {"strategy", "covariates"}


def test_the_other_typed_keywords_are_too():
    assert typed_keywords(drofolio.read_returns) == set(DataSettings.names())
    for preset in presets.PRESETS:
        assert typed_keywords(preset.__init__) == set(preset.traits.options)


@pytest.mark.slow
def test_mypy_rejects_a_misspelt_keyword_and_no_right_one():
    lines = ["import drofolio", "drofolio.sweep(k=[0.1, 'auto'], window=60, cost_bps='0,5')"]
    lines += ["drofolio.run(windw=60)", "drofolio.NWDRO(kk=1)", "drofolio.SAA(k=1)"]
    Path("mine.py").write_text("\n".join(lines))
    mypy = [sys.executable, "-m", "mypy", "--follow-imports=silent", Path("mine.py").resolve()]
    said = subprocess.run(mypy, cwd=ROOT, capture_output=True, text=True).stdout
    assert [line.split(":")[1] for line in said.splitlines() if "error:" in line] == list("345")


@pytest.mark.parametrize("command", ["run", "sweep", "allocate"])
def test_the_short_help_fits_one_screen_and_the_long_one_has_all(backtest, command, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    short, long = (backtest(command, flag).out for flag in ("-h", "--help"))
    assert len(short.splitlines()) <= 24
    assert short.count(f"  backtest {command} --") == 2
    assert "--max-leverage" in long and "--max-leverage" not in short
