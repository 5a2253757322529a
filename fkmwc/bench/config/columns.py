"""A config's methods, each with its grids written out into the settings of every dataset."""

import contextlib
import itertools
import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any, TypeAlias

from fkmwc.bench.catalogue import Catalogue
from fkmwc.bench.config.schema import Config, MethodEntry, Params, Settings
from fkmwc.bench.config.yamlfile import Document, Place, unknown
from fkmwc.bench.methods import Method, find_method
from fkmwc.bench.programs import Program
from fkmwc.exceptions import InputError, ParameterError

MAX_RUNS = 1_000_000

# Every combination of one value for each parameter is a setting.
GridBlock: TypeAlias = dict[str, list[Any]]


@dataclass(frozen=True)
class Origin:
    """The config that a method was written in."""

    folder: Path
    shipped: bool
    inherited: bool = False  # it is one that this config extends
    # The datasets, by their first names, for which it says that true labels chose the settings.
    chosen_on: frozenset[str] = frozenset()


@dataclass(frozen=True)
class MethodColumn:
    """One entry of `methods`, which is one column of the tables."""

    name: str
    method: Method
    place: Place
    origin: Origin
    identity: str  # `MethodEntry.identity`
    timeout: float | None
    settings: dict[str, dict[str, Params]]  # by dataset, then by `params_text`


def params_text(params: Params) -> str:
    return json.dumps(params, sort_keys=True, separators=(",", ":"))


def select_datasets(word: str, config: Config, catalogue: Catalogue) -> list[str]:
    """The config's datasets that have this name, else those of this group or name pattern."""
    entries, folded = config.datasets, word.casefold()
    patterns = {folded}
    with contextlib.suppress(InputError):
        patterns.add(catalogue.canonical_name(word).casefold())

    def matches(name: str) -> bool:
        names = {name.casefold(), config.first_name(name).casefold()}
        return any(fnmatchcase(known, pattern) for known in names for pattern in patterns)

    found = (
        [entry.name for entry in entries if entry.name.casefold() == folded]
        or [entry.name for entry in entries if entry.group and entry.group.casefold() == folded]
        or [entry.name for entry in entries if matches(entry.name)]
    )
    if not found:
        groups = dict.fromkeys(entry.group for entry in entries if entry.group)
        raise InputError(unknown("dataset", word, [*groups, *(entry.name for entry in entries)]))
    return found


def build_columns(
    config: Config,
    origins: list[Origin],
    document: Document,
    catalogue: Catalogue,
    folders: list[Path],
) -> list[MethodColumn]:
    """Import each method, and write out and check its settings on each dataset.

    `origins` has one item for each method, and `folders` may hold users' modules.
    """
    readers = [
        _EntryReader(config, at, origin, document, catalogue) for at, origin in enumerate(origins)
    ]
    n_runs = sum(reader.count_runs() for reader in readers) * len(set(config.outliers))
    if n_runs > MAX_RUNS:
        size = f"{n_runs:,}" if n_runs < 10**15 else "over 10^15"
        raise InputError(
            f"{document.path} asks for {size} runs, and the limit is {MAX_RUNS:,}. "
            "Use smaller grids or fewer repeats."
        )
    columns = [column for reader in readers if (column := reader.column(folders)) is not None]
    document.raise_problems()
    return columns


class _EntryReader:
    """Reads one entry of `methods`, noting each problem in the document."""

    def __init__(
        self, config: Config, at: int, origin: Origin, document: Document, catalogue: Catalogue
    ) -> None:
        self.config, self.origin, self.document = config, origin, document
        self.entry: MethodEntry = config.methods[at]
        self.place: Place = ("methods", at)

        def select(word: str, place: Place) -> list[str]:
            # An inherited method may name datasets that this config has dropped.
            with contextlib.suppress(InputError) if origin.inherited else self._noting(place):
                return select_datasets(word, config, catalogue)
            return []

        self.datasets = [entry.name for entry in config.datasets]
        if words := self.entry.datasets:
            self.datasets = [n for word in words for n in select(word, (*self.place, "datasets"))]
        self.overrides: dict[str, tuple[Settings, Place]] = {}
        for word, settings in self.entry.per_dataset.items():
            place = (*self.place, "per_dataset", word)
            self.overrides |= dict.fromkeys(select(word, place), (settings, place))

    def count_runs(self) -> int:
        """Count without writing the settings out, since a grid may be too large for that."""
        total = 0
        for dataset in self.datasets:
            own, _ = self.overrides.get(dataset, (Settings(), ()))
            repeats = self.config.repeats_on(dataset)
            if self.config.select:
                total += repeats  # the winner's
                repeats = self.config.select.repeats
            for shared, special in itertools.product(_blocks(self.entry), _blocks(own)):
                total += math.prod(map(len, (shared | special).values())) * repeats
                if total > MAX_RUNS:
                    return total
        return total

    def column(self, folders: list[Path]) -> MethodColumn | None:
        with self._noting((*self.place, "method")):
            entry = self.entry
            if entry.command:
                method: Method = Program(entry.identity, tuple(entry.command), self.origin.folder)
            else:
                method = find_method(str(entry.method), folders)
            timeout, settings = entry.timeout or self.config.timeout, self._settings(method)
            return MethodColumn(
                entry.name, method, self.place, self.origin, entry.identity, timeout, settings
            )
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
        """Note a refused setting at the line where the parameter at fault is written."""
        try:
            method.check(params)
        except ParameterError as error:
            own, place = self.overrides.get(dataset, (Settings(), self.place))
            special = {name.casefold() for block in _blocks(own) for name in block}
            is_special = (error.parameter or "").casefold() in special
            self.document.add_problem(
                place if is_special else self.place, f"{self.entry.name}: {error}"
            )

    def _spelled(self, method: Method, settings: Settings, place: Place) -> list[GridBlock]:
        """The blocks with the method's own spelling, and without the names that it lacks."""

        def spelled(block: GridBlock, key: str) -> GridBlock:
            result: GridBlock = {}
            for name, values in block.items():
                with self._noting((*place, key, name)):
                    if (own := method.spell(name)) in result:
                        raise InputError(f"The parameter {own!r} is repeated. Keep one.")
                    result[own] = [method.normalise(value) for value in values]
            return result

        fixed = spelled({name: [value] for name, value in settings.params.items()}, "params")
        return [fixed | spelled(block, "grid") for block in settings.grid or [{}]]

    @contextlib.contextmanager
    def _noting(self, place: Place) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            self.document.add_problem(place, str(error))


def _blocks(settings: Settings) -> list[GridBlock]:
    fixed = {name: [value] for name, value in settings.params.items()}
    return [fixed | block for block in settings.grid or [{}]]


def _combinations(block: GridBlock) -> Iterator[Params]:
    return (dict(zip(block, values, strict=True)) for values in itertools.product(*block.values()))
