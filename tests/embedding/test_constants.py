"""A constant of the default stays only with an ablation that the manual reports."""

import importlib
from pathlib import Path

from fkmwc.embedding import constants

ROOT = Path(__file__).parents[2]
VALUES = {name: value for name, value in vars(constants).items() if name.isupper()}


def test_the_ablation_changes_every_constant(monkeypatch):
    monkeypatch.syspath_prepend(ROOT)
    without = importlib.import_module("benchmarks.ablation").WITHOUT
    assert without.keys() == VALUES.keys()
    assert [name for name, value in VALUES.items() if without[name][0] == value] == []


def test_the_manual_says_what_each_constant_is_worth():
    page = (ROOT / "docs" / "default.md").read_text("utf-8")
    assert [name for name in VALUES if f"| `{name}` |" not in page] == []
