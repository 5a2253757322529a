"""One results folder, seen as a grid of datasets and methods."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self

import pandas as pd

from fkmwc.bench.store.csvfile import RUN_COLUMNS
from fkmwc.bench.store.results import Results, chosen_runs, load_results
from fkmwc.exceptions import UniformMembershipWarning
from fkmwc.metrics import SCORES

CELL = ["dataset", "method"]
_TITLES = {"purity": "Purity", "nmi_max": "NMI (max)", "seconds": "Seconds"}
METRIC_NAMES = {name: _TITLES.get(name, name.upper()) for name in (*SCORES, "seconds")}


@dataclass(frozen=True)
class Experiment:
    results: Results

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(load_results(folder))

    @property
    def config(self) -> Mapping[str, Any]:
        return self.results.manifest.get("config") or {}

    @property
    def name(self) -> str:
        return str(self.config.get("name") or self.results.folder.resolve().name)

    @property
    def description(self) -> str:
        return str(self.config.get("description") or "").strip()

    @property
    def missing(self) -> list[str]:
        return list(self.results.manifest.get("missing") or [])

    @cached_property
    def runs(self) -> pd.DataFrame:
        """Every run, with `uniform`: whether it warned that all its memberships are 1/K."""
        runs = self.results.runs
        absent = [name for name in RUN_COLUMNS if name not in runs]  # as in older results
        runs = runs.reindex(columns=[*runs.columns, *absent]).fillna({"outliers": 0.0})
        warned = runs["warnings"].map(str).str.contains(UniformMembershipWarning.__name__)
        return runs.assign(uniform=warned.astype(bool))

    @cached_property
    def ok(self) -> pd.DataFrame:
        return self.runs[self.runs["status"] == "ok"]

    @cached_property
    def clean(self) -> pd.DataFrame:
        """The runs with the fewest added outliers, which are the ones that tables show."""
        return self.runs[self.runs["outliers"] == self.runs["outliers"].min()]

    @cached_property
    def chosen(self) -> pd.DataFrame:
        """The runs behind the table's cells: successful, and of each cell's best setting."""
        return chosen_runs(self.clean)

    @cached_property
    def traces(self) -> dict[int, pd.DataFrame]:
        """The recorded iterations of each successful run, by its index in `runs`."""
        traces = self.results.traces
        if traces is None:
            return {}
        keys = [key for key in (*CELL, "params", "repeat", "outliers") if key in traces]
        points = traces.merge(self.ok[keys].reset_index(names="run"), on=keys)
        return dict(iter(points.sort_values("iteration").groupby("run")))

    @cached_property
    def datasets(self) -> list[str]:
        present = [*self.runs["dataset"], *self.missing]
        return _ordered(self.config.get("datasets"), present)

    @cached_property
    def methods(self) -> list[str]:
        present = list(self.runs["method"])
        return _ordered(self.config.get("methods"), present)

    @cached_property
    def searched(self) -> bool:
        """Whether some cell is the best of several settings."""
        return bool((self.clean.groupby(CELL)["params"].nunique() > 1).any())

    @property
    def labels_chose_settings(self) -> bool:
        return self.searched or bool(self.config.get("labels_chose_settings"))

    def facts(self, dataset: str) -> Mapping[str, Any]:
        return (self.results.manifest.get("datasets") or {}).get(dataset) or {}

    @cached_property
    def stand_ins(self) -> list[str]:
        return [dataset for dataset in self.datasets if self.facts(dataset).get("stand_in")]

    def entry(self, dataset: str) -> Mapping[str, Any]:
        """What the config says of a dataset."""
        entries = self.config.get("datasets") or []
        return next((e for e in entries if isinstance(e, dict) and e.get("name") == dataset), {})

    def repeats(self, dataset: str) -> int:
        return int(self.entry(dataset).get("repeats") or self.config.get("repeats") or 0)

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """The datasets of each group that the config names."""
        groups: dict[str, list[str]] = {}
        for dataset in self.datasets:
            if group := self.entry(dataset).get("group"):
                groups.setdefault(group, []).append(dataset)
        return groups

    def label(self, dataset: str) -> str:
        return f"{dataset}†" if dataset in self.stand_ins else dataset

    def method_key(self, method: str) -> str | None:
        """The algorithm behind a column, such as `fkmwc` or `fcm`."""
        entries = self.config.get("methods") or []
        keys = (e.get("method") for e in entries if isinstance(e, dict) and e.get("name") == method)
        return next(keys, None)

    def params(self, method: str) -> dict[str, Any]:
        """The parameters that all the runs of a column share."""
        texts = self.runs.loc[self.runs["method"] == method, "params"].unique()
        first, *others = [json.loads(text) for text in texts] or [{}]
        return {key: v for key, v in first.items() if all(o.get(key) == v for o in others)}

    def statistic(self, metric: str, how: str = "mean") -> pd.DataFrame:
        """`mean`, `std`, `max`, `min` or `count` of each cell, datasets by methods."""
        values = self.chosen[metric].astype(float)
        cells = values.groupby([self.chosen[key] for key in CELL]).agg(how).unstack()
        return cells.reindex(index=self.datasets, columns=self.methods).astype(float)


def _ordered(entries: Iterable[Any] | None, present: list[str]) -> list[str]:
    """The names that are present, in the config's order."""
    listed = [entry.get("name") if isinstance(entry, dict) else entry for entry in entries or []]
    known = set(present)
    return list(dict.fromkeys(name for name in (*listed, *present) if name in known))
