"""Imports point down the table in docs/architecture.md."""

import ast
from importlib.util import resolve_name
from pathlib import Path

import fkmwc

# From the top down; the parts in one string are level.
LAYERS = [
    "__init__ __main__",
    "cli",
    "paper explain",
    "bench _render",
    "io metrics",
    "baselines",
    "estimator transformer",
    "consensus",
    "fitted auto",
    "inputs",
    "solvers",
    "distances",
    "neighbors",
    "_utils",
    "exceptions __version__",
]
DEPTH = {part: depth for depth, layer in enumerate(LAYERS) for part in layer.split()}
PACKAGE = Path(fkmwc.__file__).parent


def imported_parts(source, package):
    """The top-level parts of fkmwc that a module of `package` imports."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            continue
        for top, *rest in (name.split(".") for name in names):
            if top == "fkmwc" and rest:
                yield "estimator" if rest[0] in fkmwc.__all__ else rest[0]


def test_relative_and_absolute_imports_are_seen():
    source = "from ..cli import main\nfrom .. import FKMWC\nfrom . import rows\nimport fkmwc.io.x"
    assert list(imported_parts(source, "fkmwc.solvers")) == ["cli", "estimator", "solvers", "io"]


def test_every_part_has_a_layer():
    parts = {Path(path.relative_to(PACKAGE).parts[0]).stem for path in PACKAGE.rglob("*.py")}
    assert parts | {"__version__"} == DEPTH.keys()


def test_no_import_points_up():
    upward = []
    for path in PACKAGE.rglob("*.py"):
        place = path.relative_to(PACKAGE).with_suffix("").parts
        package = ".".join(["fkmwc", *place[:-1]])
        upward += [
            ("/".join(place), part)
            for part in imported_parts(path.read_text("utf-8"), package)
            if DEPTH[part] < DEPTH[place[0]]
        ]
    assert upward == []
