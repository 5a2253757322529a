"""From a config to the list of its runs. Whatever can be wrong is found here, before any fit."""

import inspect
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from fkmwc.bench.columns import Column, build_columns, find_dataset
from fkmwc.bench.config import Config, Params, load_config
from fkmwc.bench.datasets import class_numbers, describe, load_entry
from fkmwc.bench.fingerprint import code_digest, digest, library_versions
from fkmwc.bench.fit import Fit
from fkmwc.bench.methods import Method
from fkmwc.bench.prepare import Outliers, Problem, derive_seed
from fkmwc.bench.yamlfile import Document
from fkmwc.exceptions import InputError
from fkmwc.paper.datasets.catalogue import MissingDatasetError

_KEY_LENGTH = 16


@dataclass(frozen=True, eq=False, slots=True)
class Run:
    """One row of runs.csv."""

    dataset: str
    column: Column
    params: str
    repeat: int
    seed: int
    outliers: float


@dataclass(eq=False)
class Plan:
    config: Config
    columns: list[Column]
    problems: dict[str, Problem] = field(default_factory=dict)  # the datasets to run
    facts: dict[str, dict[str, Any]] = field(default_factory=dict)  # their entries in the manifest
    notes: list[str] = field(default_factory=list)  # what was read, and what was skipped
    _code: dict[type, str] = field(default_factory=dict)

    def runs(self, dataset: str) -> Iterator[Run]:
        """A dataset's runs in the config's order. This needs no data."""
        config = self.config
        seeds = [derive_seed(config.seed, dataset.casefold(), n) for n in range(config.repeats)]
        for column in self.columns:
            settings = column.settings.get(dataset, {})
            for params, share in itertools.product(settings, sorted(set(config.outliers))):
                for repeat, seed in enumerate(seeds):
                    yield Run(dataset, column, params, repeat, seed, float(share))

    def fit(self, run: Run, facts: dict[str, Any]) -> Fit:
        """The work behind a run, on the dataset that `facts` describe."""
        method, params = run.column.method, run.column.settings[run.dataset][run.params]
        arguments = method.arguments(params, facts["kind"], facts["n_classes"])
        arguments |= method.seeded(run.seed)
        outliers = Outliers()
        if run.outliers:
            outliers = Outliers(run.outliers, derive_seed(run.seed, "outliers"))
        record = tuple(sorted({x for x in self.config.record if _can_record(x, method, params)}))
        if method.cls not in self._code:
            self._code[method.cls] = digest(code_digest(method.cls), library_versions())
        data = self.data_identity(run.dataset, facts)
        key = digest(self._code[method.cls], data, arguments, run.seed, run.outliers, record)
        return Fit(key[:_KEY_LENGTH], arguments, run.seed, outliers, record, method.is_own)

    def data_identity(self, dataset: str, facts: dict[str, Any]) -> list[Any]:
        return [
            facts["checksum"],
            facts["kind"],
            facts["scale"],
            self.config.seed,
            dataset.casefold(),
        ]


def make_plan(path: Path, only: Sequence[str] | None = None, skip_missing: bool = False) -> Plan:
    """Check the whole config, and load its datasets, or those named in `only`."""
    config, document = load_config(path)
    plan = Plan(config, build_columns(config, document))
    names = [entry.name for entry in config.datasets]
    chosen = names if only is None else [find_dataset(name, names) for name in only]
    absent = []
    for at, entry in enumerate(config.datasets):
        if entry.name not in chosen or not any(entry.name in c.settings for c in plan.columns):
            continue
        try:
            dataset = load_entry(entry, path.parent)
        except MissingDatasetError as error:
            absent.append(str(error))
            plan.notes.append(f"Skipping {entry.name}: {error}")
            continue
        except (InputError, OSError) as error:
            document.object_to(("datasets", at), f"{entry.name}: {error}")
            continue
        facts = plan.facts[entry.name] = describe(dataset, entry.name, entry.scale or config.scale)
        plan.problems[entry.name] = Problem(
            digest(plan.data_identity(entry.name, facts)),
            dataset.X,
            class_numbers(dataset),
            dataset.kind,
            facts["scale"],
            derive_seed(config.seed, entry.name.casefold(), "rows"),
        )
        if entry.path is not None:
            plan.notes.append(f"{entry.name}: {' '.join(dataset.notes)}")
        _check_against_data(plan, entry.name, document)
    document.raise_problems()
    if absent and not (skip_missing and plan.problems):
        cure = ["Or run the other datasets with --skip-missing."] if plan.problems else []
        raise InputError("\n".join([*absent, *cure]))
    if not plan.problems:
        raise InputError(f"No method of {path} runs on {', '.join(chosen)}. Name other datasets.")
    return plan


def _check_against_data(plan: Plan, dataset: str, document: Document) -> None:
    facts = plan.facts[dataset]
    if facts["kind"] != "features" and any(plan.config.outliers):
        document.object_to(
            ("outliers",), f"Outliers need features, and the kind of {dataset} is {facts['kind']}."
        )
    for column in plan.columns:
        try:
            for params in column.settings.get(dataset, {}).values():
                column.method.check_kind(params, facts["kind"])
                count = params.get(column.method.count_parameter or "")
                if isinstance(count, int) and count > facts["n_samples"]:
                    raise InputError(
                        f"{count} clusters are more than its {facts['n_samples']} samples. "
                        "Ask for fewer."
                    )
        except InputError as error:
            document.object_to(column.place, f"{column.name} on {dataset}: {error}")


def _can_record(what: str, method: Method, params: Params) -> bool:
    if what == "centroid_form":
        return method.is_fkmwc and params.get("distance") == "sqeuclidean"
    fit = getattr(method.cls, "fit", None)
    return method.is_fkmwc and fit is not None and "monitor" in inspect.signature(fit).parameters
