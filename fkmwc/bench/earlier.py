"""The results that a folder already holds: which of them stay, and whether any would be lost."""

import math
from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fkmwc.bench.csvfile import NUMBER_COLUMNS, TEXT_COLUMNS
from fkmwc.bench.fit import Record
from fkmwc.bench.plan import Plan, Run
from fkmwc.bench.probes import TRACE_COLUMNS
from fkmwc.bench.results import Results
from fkmwc.metrics import SCORES

_RUN = ("dataset", "method", "params", "repeat", "outliers")
_COMPARED = ("acc", "nmi", "purity")
_FACTS = {"checksum", "kind", "scale", "n_classes"}


@dataclass(frozen=True)
class Earlier:
    results: Results | None
    config: dict[str, Any]
    unreadable: bool = False  # runs.csv or the manifest is there, but they cannot be read

    def keep(self, plan: Plan, dataset: str) -> list[tuple[Run, Record]]:
        """The stored runs that the config still asks for, on a dataset that is not run now."""
        if not self._is_same_dataset(plan, dataset):
            return []
        methods = {e["name"]: _method_key(e["method"]) for e in self.config["methods"]}
        stored = {
            (methods.get(row["method"]), row["params"], row["seed"], row["outliers"]): row
            for row in self._rows
            if row["dataset"] == dataset
        }
        kept = []
        for run in plan.runs(dataset):
            share = float(f"{run.outliers:.8g}")
            if row := stored.get((_method_key(run.column.method.key), run.params, run.seed, share)):
                trace = self._traces.get(tuple(row[name] for name in _RUN), [])
                kept.append((run, {"key": row.get("key"), "row": row, "trace": trace}))
        return kept

    def facts(self, dataset: str, versions: dict[str, str]) -> dict[str, Any]:
        """A kept dataset's entry in the manifest, with its own versions if they differ."""
        assert self.results is not None
        manifest = self.results.manifest
        facts = {"versions": manifest.get("versions"), **manifest["datasets"][dataset]}
        return {name: v for name, v in facts.items() if (name, v) != ("versions", versions)}

    def loss(self, runs: list[tuple[Run, Record]]) -> str | None:
        """Why storing `runs` would lose results, or None if it would not."""
        if self.unreadable:
            return "The folder's runs.csv or manifest.json could not be read."
        written = {*TEXT_COLUMNS, *NUMBER_COLUMNS, *SCORES}
        if added := [name for row in self._rows[:1] for name in row if name not in written]:
            return f"The folder's runs.csv has a column {added[0]!r} that fkmwc does not write."
        now = {record["key"]: record for _, record in runs}
        n_lost = sum(
            row["status"] == "ok" and not _agree(row, now.get(row.get("key"), {}).get("row", {}))
            for row in self._rows
        )
        if not n_lost:
            return None
        return (
            f"{n_lost:,} of the folder's {len(self._rows):,} earlier runs are superseded: their "
            "settings, data, code, libraries or scores differ now, or the config dropped them."
        )

    def _is_same_dataset(self, plan: Plan, dataset: str) -> bool:
        """Whether both configs read and scale it alike. Its file may be absent, so is not read."""
        stored = self.results.manifest["datasets"] if self.results else {}
        if not _FACTS.issubset(stored.get(dataset, ())):
            return False
        first, second = (
            [{"scale": config["scale"], **e} for e in config["datasets"] if e["name"] == dataset]
            for config in (self.config, plan.config.resolved())
        )
        return first == second

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        rows = self.results.runs.to_dict("records") if self.results else []
        return [{"outliers": 0, **row} for row in rows]

    @cached_property
    def _traces(self) -> dict[tuple[Any, ...], list[list[float]]]:
        traces = defaultdict(list)
        if self.results is not None and self.results.traces is not None:
            for point in self.results.traces.to_dict("records"):
                run = tuple(point.get(name, 0) for name in _RUN)
                traces[run].append([point[name] for name in TRACE_COLUMNS])
        return traces


def _method_key(method: str) -> str:
    return method.replace(":", ".") if ":" in method or "." in method else method.lower()


def _agree(old: dict[str, Any], new: dict[str, Any]) -> bool:
    return all(math.isclose(old[name], new.get(name, math.nan), abs_tol=1e-7) for name in _COMPARED)
