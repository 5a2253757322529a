"""Imports point down the table in docs/architecture.md."""

import ast
from pathlib import Path

import fkmwc

# From the top down; the parts in one string are level.
LAYERS = [
    "__init__ __main__",
    "cli",
    "report",
    "experiment",
    "data metrics",
    "baselines",
    "estimator _distance_table _parameters",
    "auto",
    "solvers",
    "distances",
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer.split()}
PACKAGE = Path(fkmwc.__file__).parent


def imported_parts(path):
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                words = f"{getattr(node, 'module', '')}.{alias.name}".strip(".").split(".")
                if words[0] == "fkmwc" and len(words) > 1:
                    yield "estimator" if words[1] == "FKMWC" else words[1]


def test_no_import_points_up():
    def depth(part):
        return DEPTH.get(part, len(LAYERS))

    imports = [
        (path.relative_to(PACKAGE), part)
        for path in PACKAGE.rglob("*.py")
        for part in imported_parts(path)
    ]
    assert imports
    assert [
        (str(path), part)
        for path, part in imports
        if depth(part) < depth(path.parts[0].removesuffix(".py"))
    ] == []
