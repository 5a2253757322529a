"""From a config to the list of its runs. Whatever can be wrong is found here, before any fit."""

import itertools
import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from fkmwc._utils.wording import listing
from fkmwc.bench.catalogue import Catalogue, Probe
from fkmwc.bench.config.columns import select_datasets
from fkmwc.bench.config.loading import ConfigFile, load_config
from fkmwc.bench.config.methods import Method
from fkmwc.bench.config.schema import Config, Params
from fkmwc.bench.run import sources
from fkmwc.bench.run.datasets import Facts, describe, has_gaps, load_entry
from fkmwc.bench.run.prepare import Preparation, derive_seed
from fkmwc.exceptions import InputError, MissingDatasetError
from fkmwc.io.dataset import Dataset

_KEY_LENGTH = 16


@dataclass(frozen=True, eq=False, slots=True)
class Run:
    """One row of runs.csv, with all that a worker needs to fit it, but for the data."""

    dataset: str
    column: str
    params: str  # the setting as the config gives it, in JSON
    repeat: int
    seed: int
    key: str  # a digest of all that decides its result
    method: Method
    arguments: Params
    preparation: Preparation
    trace: bool
    probes: tuple[Probe, ...]


@dataclass(eq=False)
class Plan:
    file: ConfigFile
    probes: dict[str, Probe]  # those that the config asks for
    datasets: dict[str, Dataset] = field(default_factory=dict)  # those to run now
    facts: dict[str, Facts] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)  # what was read, and what was skipped

    @property
    def config(self) -> Config:
        return self.file.config

    @cached_property
    def runs(self) -> list[Run]:
        return [run for name, facts in self.facts.items() for run in self.runs_on(name, facts)]

    def runs_on(self, dataset: str, facts: Facts) -> Iterator[Run]:
        """The runs on a dataset, in the config's order. This needs the facts, but not the data."""
        config, name = self.config, dataset.casefold()
        seeds = [derive_seed(config.seed, name, n) for n in range(config.repeats_on(dataset))]
        order_seed = derive_seed(config.seed, name, "rows")
        data = [facts["checksum"], facts["kind"], facts["scale"], order_seed]
        shares = sorted(map(float, set(config.outliers)))
        for column in self.file.columns:
            method, code = column.method, self._code[column.method]
            trace = "trace" in config.record and method.takes_monitor
            for text, params in column.settings.get(dataset, {}).items():
                setting = method.arguments(params, facts["kind"], facts["n_classes"])
                for share, (repeat, seed) in itertools.product(shares, enumerate(seeds)):
                    outlier_seed = derive_seed(seed, "outliers") if share else 0
                    key = sources.digest(code, data, setting, seed, share, trace, list(self.probes))
                    yield Run(
                        dataset=dataset,
                        column=column.name,
                        params=text,
                        repeat=repeat,
                        seed=seed,
                        key=key[:_KEY_LENGTH],
                        method=method,
                        arguments=setting | method.seeded(seed),
                        preparation=Preparation(
                            facts["checksum"], facts["scale"], order_seed, share, outlier_seed
                        ),
                        trace=trace,
                        probes=tuple(self.probes.values()),
                    )

    @cached_property
    def _code(self) -> dict[Method, str]:
        methods = {column.method for column in self.file.columns}
        return {method: self._code_digest(method.cls) for method in methods}

    def _code_digest(self, cls: type) -> str:
        modules = sources.defining_modules(cls)
        packages = {module.partition(".")[0] for module in modules} - {"fkmwc"}
        versions = {
            name: str(getattr(sys.modules.get(name), "__version__", "")) for name in packages
        }
        code = sources.code_digest(
            [*modules, *(p.measure.__module__ for p in self.probes.values())]
        )
        return sources.digest(
            cls.__module__, cls.__qualname__, code, versions | sources.library_versions()
        )


def make_plan(
    path: Path, catalogue: Catalogue, only: Sequence[str] | None = None, skip_missing: bool = False
) -> Plan:
    """Check the whole config, and load its datasets, or those that `only` selects."""
    file = load_config(path, catalogue)
    config, document = file.config, file.document
    plan = Plan(file, {name: p for name, p in catalogue.probes.items() if name in config.record})
    chosen = [entry.name for entry in config.datasets]
    if only is not None:
        chosen = [name for word in only for name in select_datasets(word, config, catalogue)]
    absent_names, absent_files = [], []
    for at, entry in enumerate(config.datasets):
        if entry.name not in chosen or not any(entry.name in c.settings for c in file.columns):
            continue
        try:
            dataset = plan.datasets[entry.name] = load_entry(entry, path.parent, catalogue)
        except MissingDatasetError as error:
            if entry.path is None:
                absent_names.append(entry.name)
            else:
                absent_files.append(str(error))
        except (InputError, OSError) as error:
            document.object_to(("datasets", at), f"{entry.name}: {error}")
        else:
            stand_in = catalogue.is_stand_in(entry.name)
            plan.facts[entry.name] = describe(dataset, entry.scale or config.scale, stand_in)
            if entry.path is not None:
                plan.notes.append(f"{entry.name}: {' '.join(dataset.notes)}")
            _check_against_data(plan, dataset)
    document.raise_problems()

    absent = list(dict.fromkeys(absent_files))
    if absent_names:
        absent.append(f"Not found: {listing(absent_names)}. {catalogue.how_to_get(absent_names)}")
    if absent and not (skip_missing and plan.datasets):
        others = (
            "the other datasets"
            if plan.datasets
            else "the datasets that you have, once there is one,"
        )
        raise InputError("\n".join([*absent, f"Or run {others} with --skip-missing."]))
    plan.notes += [f"Skipping what is missing. {cause}" for cause in absent]
    if not plan.runs:
        raise InputError(f"No method of {path} runs on {listing(chosen)}. Name other datasets.")
    return plan


def _check_against_data(plan: Plan, dataset: Dataset) -> None:
    document, gaps = plan.file.document, has_gaps(dataset)
    if any(plan.config.outliers) and (dataset.kind != "features" or dataset.categories or gaps):
        document.object_to(
            ("outliers",), f"Outliers need numeric features without gaps, unlike {dataset.name}."
        )
    for column in plan.file.columns:
        try:
            for params in column.settings.get(dataset.name, {}).values():
                column.method.check_data(params, dataset, gaps)
        except InputError as error:
            if column.inherited:  # its entry is in another file, which may not be the user's
                del column.settings[dataset.name]
                plan.notes.append(
                    f"{column.name} cannot take {dataset.name}, and is left out there."
                )
            else:
                document.object_to(column.place, f"{column.name} on {dataset.name}: {error}")
