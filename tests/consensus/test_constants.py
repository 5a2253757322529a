"""The manual's count of the default's numbers is the true one."""

import ast
from pathlib import Path

from fkmwc.consensus import constants

FOLDER = Path(constants.__file__).parent


def numbers_in(path):
    nodes = ast.walk(ast.parse(path.read_text("utf-8")))
    values = (node.value for node in nodes if isinstance(node, ast.Constant))
    return [value for value in values if type(value) in (int, float)]


def test_the_manual_counts_the_constants():
    page = " ".join((Path(__file__).parents[2] / "docs" / "quality.md").read_text("utf-8").split())
    named = [name for name in vars(constants) if name.isupper()]
    others = [
        value
        for path in FOLDER.glob("*.py")
        if path.name != "constants.py"
        for value in numbers_in(path)
        if value not in (0, 1, 2)
    ]
    assert f"names {len(named)} constants" in page
    assert f"{len(others)} more numbers" in page
