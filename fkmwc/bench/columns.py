"""A config's methods, each with its grids written out into the settings of every dataset."""

import contextlib
import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from fkmwc.bench.config import Config, MethodEntry, Params, Settings
from fkmwc.bench.methods import Method, find_method
from fkmwc.bench.yamlfile import Document, Place, unknown
from fkmwc.exceptions import InputError
from fkmwc.paper.datasets.catalogue import canonical_name

MAX_RUNS = 1_000_000

# Every combination of one value for each parameter is a setting.
Block: TypeAlias = dict[str, list[Any]]


@dataclass(frozen=True)
class Column:
    name: str
    method: Method
    place: Place
    settings: dict[str, dict[str, Params]]  # by dataset, then by `params_text`


def params_text(params: Params) -> str:
    return json.dumps(params, sort_keys=True, separators=(",", ":"))


def find_dataset(name: str, names: list[str]) -> str:
    """The config's spelling of one of its datasets."""
    known = {known.casefold(): known for known in names}
    if name.casefold() not in known:
        with contextlib.suppress(InputError):
            if canonical_name(name) in names:
                return canonical_name(name)
        raise InputError(unknown("dataset", name, names))
    return known[name.casefold()]


def build_columns(config: Config, document: Document) -> list[Column]:
    """Check every method, parameter and value, without touching the data."""
    names = [entry.name for entry in config.datasets]
    readers = [
        _Reader(entry, ("methods", at), names, document) for at, entry in enumerate(config.methods)
    ]
    n_settings = sum(reader.count() for reader in readers)
    n_runs = n_settings * config.repeats * len(set(config.outliers))
    if n_runs > MAX_RUNS:
        size = f"{n_runs:,}" if n_runs < 10**15 else "over 10^15"
        raise InputError(
            f"{document.path} asks for {size} runs, and the limit is {MAX_RUNS:,}. "
            "Use smaller grids or fewer repeats."
        )
    columns = [column for reader in readers if (column := reader.column()) is not None]
    document.raise_problems()
    return columns


class _Reader:
    """Reads one entry of `methods`, noting each problem in the document."""

    def __init__(
        self, entry: MethodEntry, place: Place, names: list[str], document: Document
    ) -> None:
        self.entry, self.place, self.document = entry, place, document
        self.overrides: dict[str, tuple[Settings, Place]] = {}
        self.datasets = [] if entry.datasets else names
        for name in entry.datasets or []:
            with self._noting((*place, "datasets")):
                self.datasets.append(find_dataset(name, names))
        for name, settings in entry.per_dataset.items():
            with self._noting(at := (*place, "per_dataset", name)):
                self.overrides[find_dataset(name, names)] = settings, at

    def count(self) -> int:
        """The number of settings, found without writing them out."""
        total = 0
        for dataset in self.datasets:
            own, _ = self.overrides.get(dataset, (Settings(), ()))
            for shared, special in itertools.product(_blocks(self.entry), _blocks(own)):
                total += math.prod(map(len, (shared | special).values()))
                if total > MAX_RUNS:
                    return total
        return total

    def column(self) -> Column | None:
        with self._noting((*self.place, "method")):
            method = find_method(self.entry.method, [self.document.path.parent, Path()])
            return Column(self.entry.name, method, self.place, self._settings(method))
        return None

    def _settings(self, method: Method) -> dict[str, dict[str, Params]]:
        shared = self._spelled(method, self.entry, self.place)
        special = {name: self._spelled(method, *found) for name, found in self.overrides.items()}
        settings: dict[str, dict[str, Params]] = {}
        checked: set[str] = set()
        for dataset in self.datasets:
            settings[dataset] = {
                params_text(params): params
                for first, second in itertools.product(shared, special.get(dataset, [{}]))
                for params in _combinations(first | second)
            }
            for text, params in settings[dataset].items():
                if text not in checked:
                    checked.add(text)
                    self._check(method, dataset, params)
        return settings

    def _check(self, method: Method, dataset: str, params: Params) -> None:
        try:
            method.check(params)
        except InputError as error:
            own, place = self.overrides.get(dataset, (Settings(), self.place))
            words = set(str(error).replace("=", " ").replace("'", " ").split())
            is_special = any(name in words for block in _blocks(own) for name in block)
            self.document.object_to(
                place if is_special else self.place, f"{self.entry.name}: {error}"
            )

    def _spelled(self, method: Method, settings: Settings, place: Place) -> list[Block]:
        """The blocks with the method's own spelling, and without the names that it lacks."""
        blocks: list[Block] = []
        for block in _blocks(settings):
            blocks.append({})
            for name, values in block.items():
                with self._noting((*place, "params" if name in settings.params else "grid", name)):
                    blocks[-1][method.spell(name)] = [method.normalise(value) for value in values]
        return blocks

    @contextlib.contextmanager
    def _noting(self, place: Place) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.document.object_to(place, str(error))


def _blocks(settings: Settings) -> list[Block]:
    fixed = {name: [value] for name, value in settings.params.items()}
    return [fixed | block for block in settings.grid or [{}]]


def _combinations(block: Block) -> Iterator[Params]:
    return (dict(zip(block, values, strict=True)) for values in itertools.product(*block.values()))
