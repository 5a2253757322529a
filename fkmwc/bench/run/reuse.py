"""Find the runs that need no fitting, and give stored labels the scores that they lack."""

import contextlib
import warnings
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cached_property
from pathlib import Path

import numpy as np

from fkmwc._utils.escape import safe_filename
from fkmwc.bench import digests, plugins
from fkmwc.bench.catalogue import Catalogue
from fkmwc.bench.data import checksum, load_entry
from fkmwc.bench.locations import RESULTS, is_shipped_config, shipped_results
from fkmwc.bench.run.fit import Run, score_labels
from fkmwc.bench.run.plan import Plan
from fkmwc.bench.store.folder import readable_results, stored_config
from fkmwc.bench.store.records import Record, load_record
from fkmwc.bench.store.results import Results
from fkmwc.exceptions import InputError
from fkmwc.metrics import SCORES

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
        share = float(f"{run.preparation.outliers:.8g}")  # as runs.csv has it
        record = self._rows.get((*cell, run.params, run.seed, share))
        return record and record | {"labels": self.results.labels(record["key"])}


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
            usable = (record for record in self._candidates(run) if self._serves(run, record))
            if record := next(usable, None):
                found[run] = record
        return found

    def _candidates(self, run: Run) -> Iterator[Record]:
        if record := load_record(self._folder, run.key):
            yield record
        for name, folder, rows in self._own_bases:
            record = load_record(folder, run.key)
            if not record and (record := rows.get(run.key)) and (results := self._open(folder)):
                record = record | {"labels": results.labels(run.key)}
            if record:
                yield record | {"row": {"source": f"the results of {name}", **record["row"]}}
        # Shipped runs stand for this release, so they hold whatever its libraries are here. Their
        # keys are therefore not compared, and only the inherited columns may use them.
        for name, finder in self._shipped_bases if run.column in self._inherited else []:
            facts = finder.facts.get(self._plan.config.first_name(run.dataset), {})
            same_data = all(facts.get(f) == self._plan.facts[run.dataset][f] for f in DATA_FACTS)
            recorded = set(finder.results.manifest["config"].get("record", []))
            needed = set(self._plan.probes if run.probes else []) | set(["trace"] * run.trace)
            if same_data and needed <= recorded and (record := finder.find(run)):
                marks = {"source": f"the shipped results of {name}", "machine": "shipped"}
                yield record | {"row": record["row"] | marks}

    def _serves(self, run: Run, record: Record) -> bool:
        """Without its labels, a run serves only if it has the scores that the config asks for."""
        select, own = self._plan.config.select, self._plan.file.own_scores
        needed = [select.by] if select and run.in_search else list(own)
        has_scores = all(name in record["row"] and name not in own for name in needed)
        return record["row"]["status"] == "ok" and (record.get("labels") is not None or has_scores)

    @cached_property
    def _own_bases(self) -> list[tuple[str, Path, dict[str, Record]]]:
        """Each place where the user may have run an extended config, with its rows by key."""
        bases = []
        for path, name in self._plan.file.bases.items():
            own = RESULTS / safe_filename(name)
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
    """Score the labels by whatever the record lacks, or has from other code.

    The user's own scores are never stored with the labels, so an edit to one always counts.
    """
    if (labels := record.get("labels")) is None:
        return record
    classes, row = np.asarray(plan.datasets[run.dataset].y), dict(record["row"])
    is_stale = record.get("scored_by", digests.scores_digest()) != digests.scores_digest()
    row |= score_labels(
        classes, labels, {n: f for n, f in SCORES.items() if is_stale or n not in row}
    )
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
    """The results with these scores for each run whose labels and dataset are at hand.

    The config's folder is not stored, so files are looked for here and above results/.
    """
    config, runs = stored_config(results), results.runs.copy()
    scores = {name: SCORES[name] for name in names}
    for entry in config.datasets:
        expected = results.manifest["datasets"].get(entry.name, {}).get("checksum")
        for folder in (Path(), results.folder.resolve().parent.parent):
            with contextlib.suppress(InputError, OSError), warnings.catch_warnings(action="ignore"):
                dataset = load_entry(entry, config.first_name(entry.name), folder, catalogue)
                if checksum(dataset) == expected:
                    break
        else:
            continue
        for at, key in runs.loc[runs["dataset"] == entry.name, "key"].items():
            if (labels := results.labels(key)) is not None:
                runs.loc[at, names] = list(
                    score_labels(np.asarray(dataset.y), labels, scores).values()
                )
    return replace(results, runs=runs)
