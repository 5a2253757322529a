"""From a config to the list of its runs. Whatever can be wrong is found here, before any fit."""

import inspect
import itertools
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from fkmwc._utils.wording import listing
from fkmwc.bench import digests
from fkmwc.bench.catalogue import Catalogue, Probe
from fkmwc.bench.config.columns import MethodColumn, select_datasets
from fkmwc.bench.config.loading import ConfigFile
from fkmwc.bench.config.schema import Config
from fkmwc.bench.data import (
    Facts,
    Preparation,
    derive_seed,
    describe,
    has_missing_values,
    load_entry,
)
from fkmwc.bench.methods import K_PLACEHOLDERS, Method
from fkmwc.bench.run.fit import Run
from fkmwc.bench.tables.notes import unequal_tuning
from fkmwc.exceptions import InputError, MissingDatasetError
from fkmwc.io.dataset import Dataset

_KEY_LENGTH = 16


@dataclass(frozen=True, eq=False)
class Cell:
    """One column on one dataset."""

    dataset: str
    column: MethodColumn
    facts: Facts

    @property
    def settings(self) -> list[str]:
        return list(self.column.settings[self.dataset])


@dataclass(eq=False)
class Plan:
    """A checked config with its datasets, from which the runs of each cell follow."""

    file: ConfigFile
    probes: dict[str, Probe]  # those that the config asks for
    datasets: dict[str, Dataset] = field(default_factory=dict)  # those to run now
    facts: dict[str, Facts] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # what was read, skipped, or looks unfair

    @property
    def config(self) -> Config:
        return self.file.config

    @cached_property
    def cells(self) -> list[Cell]:
        return [cell for name, facts in self.facts.items() for cell in self.cells_on(name, facts)]

    def cells_on(self, dataset: str, facts: Facts) -> list[Cell]:
        """In the config's order. This needs the dataset's facts, but not its data."""
        return [Cell(dataset, c, facts) for c in self.file.columns if dataset in c.settings]

    def search_runs(self, cell: Cell) -> list[Run]:
        """The runs by which `select` chooses the cell's setting; none if there is no choice.

        Their seeds derive from the config's seed minus one. A setting that won by luck therefore
        has no such luck in the reported runs.
        """
        config = self.config
        if config.select is None or len(cell.settings) == 1:
            return []
        repeats, shares = config.select.repeats, [min(config.outliers)]
        return self._runs(cell, cell.settings, config.seed - 1, repeats, shares, in_search=True)

    def reported_runs(self, cell: Cell, settings: Iterable[str]) -> list[Run]:
        """The runs that go to runs.csv: each setting, at each share of outliers, repeated."""
        config, repeats = self.config, self.config.repeats_on(cell.dataset)
        return self._runs(cell, settings, config.seed, repeats, config.outliers, in_search=False)

    def n_tried(self, cell: Cell) -> int | None:
        """Among how many settings the true labels choose; None if they chose in an earlier run."""
        chosen_earlier = self.config.first_name(cell.dataset) in cell.column.origin.chosen_on
        return None if chosen_earlier and len(cell.settings) == 1 else len(cell.settings)

    def describe(self) -> list[str]:
        """A line for each dataset."""
        return [
            f"{name}: {facts['n_samples']:,} × {facts['n_features']:,} {facts['kind']}, "
            f"{facts['n_classes']} classes, scale {facts['scale']}; settings: "
            + ", ".join(f"{c.column.name} {len(c.settings)}" for c in self.cells_on(name, facts))
            for name, facts in self.facts.items()
        ]

    def _runs(
        self,
        cell: Cell,
        settings: Iterable[str],
        base_seed: int,
        repeats: int,
        outliers: Iterable[float],
        in_search: bool,
    ) -> list[Run]:
        """A run for each setting, share of outliers and repeat.

        A seed depends only on `base_seed`, the dataset's name and the repeat, so that no other
        part of the config changes a run. A key covers the code, the data as they are fitted, the
        arguments, the seed, and what is recorded; it does not cover the column's name.
        """
        column, method, facts = cell.column, cell.column.method, cell.facts
        name = self.config.first_name(cell.dataset).casefold()
        seeds = [derive_seed(base_seed, name, repeat) for repeat in range(repeats)]
        order_seed = derive_seed(base_seed, name, "rows")
        code = self._code_digests[method]
        data = [facts["checksum"], facts["kind"], facts["scale"], order_seed]
        trace = "trace" in self.config.record and method.takes_monitor and not in_search
        probes = {} if in_search else self.probes
        probe_files = [Path(inspect.getfile(probe.measure)) for probe in probes.values()]
        recorded = trace, digests.files_digest(probe_files)
        shares = sorted(map(float, set(outliers)))
        runs = []
        for text in settings:
            params = column.settings[cell.dataset][text]
            setting = method.arguments(params, facts["kind"], facts["n_classes"])
            for share, (repeat, seed) in itertools.product(shares, enumerate(seeds)):
                outlier_seed = derive_seed(seed, "outliers") if share else 0
                key = digests.digest(code, data, setting, seed, share, recorded)
                run = Run(
                    dataset=cell.dataset,
                    column=column.name,
                    params=text,
                    repeat=repeat,
                    seed=seed,
                    key=key[:_KEY_LENGTH],
                    method=method,
                    arguments=method.seeded(setting, seed),
                    preparation=Preparation(
                        facts["checksum"], facts["scale"], order_seed, share, outlier_seed
                    ),
                    trace=trace,
                    probes=tuple(probes.values()),
                    timeout=column.timeout,
                    in_search=in_search,
                )
                runs.append(run)
        return runs

    @cached_property
    def _code_digests(self) -> dict[Method, str]:
        shared = digests.package_digest(), digests.library_versions()
        methods = {column.method for column in self.file.columns}
        return {method: digests.digest(method.code_digest(), *shared) for method in methods}


def make_plan(
    file: ConfigFile,
    catalogue: Catalogue,
    only: Sequence[str] | None = None,
    skip_missing: bool = False,
) -> Plan:
    """Load a config's datasets, and check each method against them.

    Parameters
    ----------
    file : ConfigFile
        What `load_config` returned.
    catalogue : Catalogue
        Reads the datasets.
    only : sequence of str, optional
        The names, groups or patterns of the datasets to run. By default, all are run.
    skip_missing : bool
        Whether to go on without the datasets that are not found, if any other is.

    Raises
    ------
    InputError
        If a dataset is missing or unreadable, a method cannot take one, or nothing is left to run.
    """
    config = file.config
    plan = Plan(file, {name: p for name, p in catalogue.probes.items() if name in config.record})
    chosen = [entry.name for entry in config.datasets]
    if only is not None:
        chosen = [name for word in only for name in select_datasets(word, config, catalogue)]
    missing = _load_datasets(plan, chosen, catalogue)
    if missing and not (skip_missing and plan.datasets):
        others = "the datasets that you have, once there is one,"
        if plan.datasets:
            others = "the other datasets"
        raise InputError("\n".join([*missing, f"Or run {others} with --skip-missing."]))
    plan.notes += [f"Skipping what is missing. {cause}" for cause in missing]
    if not plan.cells:
        raise InputError(
            f"No method of {file.document.path} runs on {listing(chosen)}. Name other datasets."
        )
    plan.notes += [f"Warning: {text}" for text in _cautions(plan)]
    return plan


def _load_datasets(plan: Plan, chosen: list[str], catalogue: Catalogue) -> list[str]:
    """Add the chosen datasets to the plan, and return messages about those that are missing."""
    file, config, document = plan.file, plan.config, plan.file.document
    missing_names, missing_files = [], []
    for at, entry in enumerate(config.datasets):
        if entry.name not in chosen or not any(entry.name in c.settings for c in file.columns):
            continue
        known_as = config.first_name(entry.name)
        try:
            dataset = load_entry(entry, known_as, document.path.parent, catalogue)
        except MissingDatasetError as error:
            if entry.path is None:
                missing_names.append(known_as)
            else:
                missing_files.append(str(error))
        except (InputError, OSError) as error:
            document.add_problem(("datasets", at), f"{entry.name}: {error}")
        else:
            scale = entry.scale or config.scale
            plan.datasets[entry.name] = dataset
            plan.facts[entry.name] = describe(dataset, scale, catalogue.is_stand_in(known_as))
            if entry.path is not None:
                plan.notes.append(f"{entry.name}: {' '.join(dataset.notes)}")
            _check_against_data(plan, dataset)
    document.raise_problems()

    missing = list(dict.fromkeys(missing_files))
    if missing_names:
        missing.append(
            f"Not found: {listing(missing_names)}. {catalogue.how_to_get(missing_names)}"
        )
    return missing


def _check_against_data(plan: Plan, dataset: Dataset) -> None:
    """Note each method that cannot take the dataset. An inherited one is left out instead."""
    document, has_missing = plan.file.document, has_missing_values(dataset)
    takes_outliers = dataset.kind == "features" and not dataset.categories and not has_missing
    if any(plan.config.outliers) and not takes_outliers:
        document.add_problem(
            ("outliers",),
            f"Outliers need numeric features with no missing value, unlike {dataset.name}.",
        )
    for column in plan.file.columns:
        try:
            for params in column.settings.get(dataset.name, {}).values():
                column.method.check_data(params, dataset, has_missing)
        except InputError as error:
            if column.origin.inherited:  # its entry is in another file, which may not be the user's
                del column.settings[dataset.name]
                plan.notes.append(
                    f"{column.name} cannot take {dataset.name}, and is left out there."
                )
            else:
                document.add_problem(column.place, f"{column.name} on {dataset.name}: {error}")


def _cautions(plan: Plan) -> list[str]:
    """What the config allows, but its writer may not mean."""
    columns = plan.file.columns
    tried = {(cell.dataset, cell.column.name): plan.n_tried(cell) for cell in plan.cells}
    cautions = unequal_tuning(tried, {column.name: column.identity for column in columns})
    for column in columns:
        settings = [params for found in column.settings.values() for params in found.values()]
        is_told = column.method.count_parameter or any(
            K_PLACEHOLDERS[0] in params.values() for params in settings
        )
        if not is_told and column.method.parameters and not column.origin.shipped:
            cautions.append(
                f"{column.name} has no `n_clusters`, so it is not told K. If another parameter "
                'takes K, such as k, write `params: {k: "{K}"}`.'
            )
    if "trace" in plan.config.record and not any(c.method.takes_monitor for c in columns):
        cautions.append("No method takes a `monitor`, so `record: [trace]` records nothing.")
    return cautions
