"""Find the runs that need no fitting, and give stored labels the scores that they lack."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from fkmwc._utils.types import Array
from fkmwc.bench import digests, plugins
from fkmwc.bench.catalogue import Catalogue
from fkmwc.bench.config.schema import DatasetEntry
from fkmwc.bench.data import checksum, load_entry
from fkmwc.bench.locations import is_shipped_config, results_of, shipped_results
from fkmwc.bench.run.fit import Run, score_labels
from fkmwc.bench.run.plan import Plan
from fkmwc.bench.store.folder import readable_results, stored_config
from fkmwc.bench.store.records import Record, as_stored, load_record
from fkmwc.bench.store.results import Results
from fkmwc.exceptions import InputError
from fkmwc.metrics import SCORES

# Two runs had the same data if these facts of their datasets agree.
DATA_FACTS = ("checksum", "kind", "scale", "n_classes")


class RowFinder:
    """Finds a run among stored rows by its dataset, method, setting, seed and outliers."""

    def __init__(self, results: Results, plan: Plan) -> None:
        self.results, self._plan = results, plan
        self._identities = {column.name: column.identity for column in plan.file.columns}
        config = stored_config(results)
        methods = {entry.name: entry.identity for entry in config.methods}
        self.facts = {config.first_name(n): f for n, f in results.manifest["datasets"].items()}
        self._rows = {}
        for record in results.records:
            row = record["row"]
            cell = config.first_name(row["dataset"]), methods.get(row["method"])
            self._rows[*cell, row["params"], row["seed"], row["outliers"]] = record

    def find(self, run: Run) -> Record | None:
        cell = self._plan.config.first_name(run.dataset), self._identities[run.column]
        share = as_stored(run.preparation.outliers)
        record = self._rows.get((*cell, run.params, run.seed, share))
        return None if record is None else record | {"labels": self.results.labels(record["key"])}


class StoredRuns:
    """The runs in the results folder, in the results of extended configs, and in shipped ones."""

    def __init__(self, plan: Plan, folder: Path) -> None:
        self._plan, self._folder = plan, folder
        self._inherited = {column.name for column in plan.file.columns if column.origin.inherited}
        self._opened: dict[Path, Results | None] = {}

    def find(self, runs: Iterable[Run]) -> dict[Run, Record]:
        """The record of each run that is stored. One from elsewhere has a `source` in its row."""
        found = {}
        for run in runs:
            usable = (record for record in self._candidates(run) if self._is_usable(run, record))
            if record := next(usable, None):
                found[run] = record
        return found

    def _candidates(self, run: Run) -> Iterator[Record]:
        """The run's stored records, in order of preference."""
        if record := load_record(self._folder, run.key):
            yield record
        yield from self._in_own_bases(run)
        if run.column in self._inherited:
            yield from self._in_shipped_bases(run)

    def _in_own_bases(self, run: Run) -> Iterator[Record]:
        """By key, from where the user ran an extended config: its records/, else its runs.csv."""
        for name, folder, rows in self._own_bases:
            record = load_record(folder, run.key)
            if not record and run.key in rows and (results := self._open(folder)):
                record = rows[run.key] | {"labels": results.labels(run.key)}
            if record:
                yield record | {"row": {"source": f"the results of {name}", **record["row"]}}

    def _in_shipped_bases(self, run: Run) -> Iterator[Record]:
        """Shipped runs stand for this release under any libraries, so keys are not compared."""
        needed = set(self._plan.probes) if run.probes else set()
        if run.trace:
            needed.add("trace")
        for name, finder in self._shipped_bases:
            facts = finder.facts.get(self._plan.config.first_name(run.dataset), {})
            same_data = all(facts.get(f) == self._plan.facts[run.dataset][f] for f in DATA_FACTS)
            recorded = set(finder.results.manifest["config"].get("record", []))
            if same_data and needed <= recorded and (record := finder.find(run)):
                marks = {"source": f"the shipped results of {name}", "machine": "shipped"}
                yield record | {"row": record["row"] | marks}

    def _is_usable(self, run: Run, record: Record) -> bool:
        """A run without labels is usable only if it has the scores that the config asks for."""
        select, own = self._plan.config.select, self._plan.file.own_scores
        needed = [select.by] if select and run.in_search else list(own)
        has_scores = all(name in record["row"] and name not in own for name in needed)
        return record["row"]["status"] == "ok" and (record.get("labels") is not None or has_scores)

    @cached_property
    def _own_bases(self) -> list[tuple[str, Path, dict[str, Record]]]:
        """Each place where the user may have run an extended config, with its rows by key."""
        bases = []
        for path, name in self._plan.file.bases.items():
            own = results_of(name)
            places = (own, self._folder.parent / own.name, path.parent / own)
            for folder in dict.fromkeys(place.resolve() for place in places):
                if folder != self._folder.resolve() and folder.is_dir():
                    records = results.records if (results := self._open(folder)) else []
                    bases.append((name, folder, {record["key"]: record for record in records}))
        return bases

    @cached_property
    def _shipped_bases(self) -> list[tuple[str, RowFinder]]:
        names = [name for path, name in self._plan.file.bases.items() if is_shipped_config(path)]
        found = {name: self._open(shipped_results() / name) for name in names}
        return [
            (name, RowFinder(results, self._plan)) for name, results in found.items() if results
        ]

    def _open(self, folder: Path) -> Results | None:
        if folder not in self._opened:
            self._opened[folder] = readable_results(folder)
        return self._opened[folder]


def with_scores(plan: Plan, run: Run, record: Record) -> Record:
    """The record with the scores that it lacks, or that other code of `fkmwc.metrics` gave.

    The user's own scores are never stored with the labels, so an edit to one always counts.
    """
    if (labels := record.get("labels")) is None:
        return record
    classes, row = np.asarray(plan.datasets[run.dataset].y), dict(record["row"])
    is_stale = record.get("scored_by", digests.scores_digest()) != digests.scores_digest()
    needed = {name: score for name, score in SCORES.items() if is_stale or name not in row}
    row |= score_labels(classes, labels, needed)
    for name, function in plan.file.own_scores.items():
        try:
            row |= score_labels(classes, labels, {name: function})
        except Exception as error:
            raise InputError(
                f"{plugins.format_traceback(error)}The score {name} failed for {run.column} on "
                f"{run.dataset} with {plugins.describe_error(error)}. It must return one number. "
                "The finished runs are saved."
            ) from None
    return record | {"row": row, "labels": None if run.in_search else labels}


def rescored(results: Results, names: list[str], catalogue: Catalogue) -> Results:
    """The results with these scores for each run whose labels and dataset are at hand."""
    config, runs = stored_config(results), results.runs.copy()
    scores = {name: SCORES[name] for name in names}
    for entry in config.datasets:
        classes = _true_classes(results, entry, config.first_name(entry.name), catalogue)
        if classes is None:
            continue
        for at, key in runs.loc[runs["dataset"] == entry.name, "key"].items():
            if (labels := results.labels(key)) is not None:
                runs.loc[at, names] = list(score_labels(classes, labels, scores).values())
    return replace(results, runs=runs)


def _true_classes(
    results: Results, entry: DatasetEntry, known_as: str, catalogue: Catalogue
) -> Array | None:
    """The classes of a dataset of the results, if it is found with the stored checksum.

    The config's folder is not stored, so a file is looked for here and above results/.
    """
    expected = results.manifest["datasets"].get(entry.name, {}).get("checksum")
    for folder in (Path(), results.folder.resolve().parent.parent):
        with contextlib.suppress(InputError, OSError), warnings.catch_warnings(action="ignore"):
            dataset = load_entry(entry, known_as, folder, catalogue)
            if checksum(dataset) == expected:
                return np.asarray(dataset.y)
    return None
