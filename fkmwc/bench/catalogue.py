"""What the caller hands to the harness: datasets that have names, and extra measurements."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from fkmwc._utils.types import Matrix
from fkmwc.io.dataset import Dataset
from fkmwc.io.options import ReadOptions


class Probe(NamedTuple):
    """Further columns of runs.csv, which a config asks for with `record`."""

    columns: tuple[str, ...]
    measure: Callable[[Matrix, Any], dict[str, float]]  # of X and the fitted model; may give {}


class Catalogue(Protocol):
    probes: dict[str, Probe]

    def canonical_name(self, name: str) -> str:
        """The catalogue's spelling of a name. Raises InputError if it is unknown."""

    def load(self, name: str, path: Path | None, options: ReadOptions) -> Dataset:
        """The file at `path`, else the named dataset. Raises MissingDatasetError."""

    def how_to_get(self, names: list[str]) -> str:
        """The cure for named datasets that are missing."""

    def is_stand_in(self, name: str) -> bool:
        """Whether the dataset only stands in for one that is not to be had."""
