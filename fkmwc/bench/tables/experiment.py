"""One results folder, seen as a table of datasets and methods."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, Self, TypeAlias

import pandas as pd

from fkmwc.bench.locations import shipped_results
from fkmwc.bench.store.records import RUN_COLUMNS
from fkmwc.bench.store.results import Results, chosen_runs, load_latest, load_results
from fkmwc.exceptions import InputError, UniformMembershipWarning
from fkmwc.metrics import SCORES

CellName: TypeAlias = tuple[str, str]  # a dataset and a method

CELL = ["dataset", "method"]
METRICS = (*SCORES, "seconds")
_TITLES = {"nmi_max": "NMI (max)", "fscore": "F-score"}


def metric_title(metric: str) -> str:
    """A user's own score keeps its function's name."""
    if metric not in METRICS:
        return metric
    return _TITLES.get(metric) or (metric.upper() if len(metric) <= 4 else metric.capitalize())


@dataclass(frozen=True)
class Experiment:
    """The questions that tables and reports ask of stored results.

    The runs narrow in three steps: `runs` has them all, `clean` those with the fewest added
    outliers, and `chosen` the successful ones of each cell's best setting.

    The stored config is read as plain values, not through its schema: results of any release must
    open, and quickly.
    """

    results: Results
    own_first: bool = False  # whether the user's methods lead the columns

    @classmethod
    def load(cls, folder: Path) -> Self:
        return cls(load_latest(folder))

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
    def related(self) -> dict[str, str]:
        """The names of the folders that its report draws on, by role."""
        return dict(self.config.get("related") or {})

    @property
    def missing(self) -> list[str]:
        return list(self.results.manifest.get("missing") or [])

    @property
    def own_scores(self) -> list[str]:
        paths = (path for path in self.config.get("metrics") or [] if path.lower() not in SCORES)
        return [path.replace(":", ".").rpartition(".")[2] for path in paths]

    @cached_property
    def runs(self) -> pd.DataFrame:
        """Every run, with `uniform`: whether it warned that all its memberships are 1/K."""
        runs = self.results.runs
        absent = [name for name in (*RUN_COLUMNS, *self.own_scores) if name not in runs]
        runs = runs.reindex(columns=[*runs.columns, *absent])  # older results have fewer
        warned = [UniformMembershipWarning.__name__ in str(text) for text in runs["warnings"]]
        machines = [text if isinstance(text, str) else "" for text in runs["machine"]]
        sources = runs.get("source", [""] * len(runs))  # older results name no machine
        return runs.assign(
            outliers=runs["outliers"].fillna(0.0),
            machine=[name or source for name, source in zip(machines, sources, strict=True)],
            uniform=pd.array(warned, dtype=bool),
        )

    @cached_property
    def ok(self) -> pd.DataFrame:
        return self.runs[self.runs["status"] == "ok"]

    @cached_property
    def main_runs(self) -> pd.DataFrame:
        """The runs with the fewest added outliers, which are the ones that tables show."""
        return self.runs[self.runs["outliers"] == self.runs["outliers"].min()]

    @cached_property
    def chosen(self) -> pd.DataFrame:
        """The runs behind the table's cells: successful, and of each cell's best setting."""
        if any(count > 1 for count in self._n_settings.values()):
            return chosen_runs(self.main_runs)
        return self.main_runs[self.main_runs["status"] == "ok"]

    @cached_property
    def outlier_runs(self) -> pd.DataFrame:
        """The successful runs, at every share of outliers, of the settings that the table shows."""
        return self.ok.merge(self.chosen[[*CELL, "params"]].drop_duplicates())

    @cached_property
    def settings(self) -> dict[CellName, str]:
        """The parameters behind each cell that has a score, as JSON."""
        return {(d, m): params for d, m, params in _rows(self.chosen, *CELL, "params")}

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
        present = [*self.runs["dataset"].unique(), *self.missing]
        if self.results.manifest.get("unfinished"):
            present += self.results.manifest["datasets"]
        return _ordered(self.config.get("datasets"), present)

    @cached_property
    def methods(self) -> list[str]:
        present = list(self.runs["method"].unique())
        if self.results.manifest.get("unfinished"):
            present += [entry["name"] for entry in self.config["methods"]]
        methods = _ordered(self.config.get("methods"), present)
        return list(dict.fromkeys([*self.own_methods, *methods])) if self.own_first else methods

    @cached_property
    def own_methods(self) -> list[str]:
        """The columns that the user added. Older results know them only by an import path."""
        present = list(self.runs["method"].unique())
        imported = [m for m in present if set(":.") & set(self.method_key(m) or "")]
        return [m for m in self.results.manifest.get("own_methods", imported) if m in present]

    @property
    def caveats(self) -> list[str]:
        """Further notes for every table, from what a subclass knows of the data and methods."""
        return []

    @cached_property
    def tried(self) -> dict[CellName, int | None]:
        """Among how many settings the true labels chose each cell's; None if it is not recorded."""
        tried = self._tried_here()
        if self.chosen_earlier:
            searched = self._earlier_search()
            # Older results say that labels chose for all cells, even those never searched.
            absent = 1 if searched and "tried" not in self.results.runs else None
            for dataset, method in self.chosen_earlier:
                first_names = self.first_name(dataset), self.first_name(method)
                tried[dataset, method] = searched.get(first_names, absent)
        return tried

    @cached_property
    def chosen_earlier(self) -> set[CellName]:
        """The cells whose one setting, says the config, was chosen in an earlier search."""
        if not self.config.get("labels_chose_settings"):
            return set()
        uncounted = self.cells_of(self.main_runs[self.main_runs["tried"].isna()])
        return {cell for cell in uncounted if self._n_settings[cell] == 1}

    @property
    def labels_chose_settings(self) -> bool:
        return any(count != 1 for count in self.tried.values())

    @cached_property
    def failed_settings(self) -> dict[CellName, int]:
        """How many of the settings that a cell chose among had a failed run."""
        searched = self.results.manifest.get("failed_settings") or {}
        counts = {(d, m): n for d, by_method in searched.items() for m, n in by_method.items()}
        failed = _count_settings(self.main_runs[self.main_runs["status"] != "ok"])
        return counts | {cell: n for cell, n in failed.items() if self._n_settings[cell] > 1}

    @cached_property
    def problems(self) -> dict[CellName, str]:
        """For each cell with failed, degenerate or too few runs, a text that says so."""
        runs: dict[CellName, list[tuple[Any, ...]]] = {}
        columns = (*CELL, "params", "status", "stop_reason", "uniform", "n_clusters")
        for dataset, method, params, *ending in _rows(self.main_runs, *columns):
            if self.settings.get((dataset, method), params) == params:
                runs.setdefault((dataset, method), []).append(tuple(ending))
        found = {cell: self._describe_problems(cell[0], endings) for cell, endings in runs.items()}
        return {cell: text for cell, text in found.items() if text}

    @cached_property
    def timed_apart(self) -> list[str]:
        """The datasets whose runs were not all timed on one machine."""
        counts = self.chosen.groupby("dataset")["machine"].nunique()
        return [dataset for dataset in self.datasets if counts.get(dataset, 0) > 1]

    def facts(self, dataset: str) -> Mapping[str, Any]:
        return (self.results.manifest.get("datasets") or {}).get(dataset) or {}

    @cached_property
    def stand_ins(self) -> list[str]:
        return [dataset for dataset in self.datasets if self.facts(dataset).get("stand_in")]

    def entry(self, dataset: str) -> Mapping[str, Any]:
        """What the config says of a dataset."""
        return _named(self.config.get("datasets"), dataset)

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

    def first_name(self, name: str) -> str:
        """What a dataset or method was called before the config's `rename`."""
        renamed = self.config.get("rename") or {}
        return next((old for old, new in renamed.items() if new == name), name)

    def method_key(self, method: str) -> str | None:
        """The algorithm behind a column, such as `fkmwc` or `fcm`; None for a `command`."""
        return _named(self.config.get("methods"), method).get("method")

    def params(self, method: str) -> dict[str, Any]:
        """The parameters that all the runs of a column share."""
        texts = self.runs.loc[self.runs["method"] == method, "params"].unique()
        first, *others = [json.loads(text) for text in texts] or [{}]
        return {key: v for key, v in first.items() if all(o.get(key) == v for o in others)}

    def statistic(self, metric: str, how: str = "mean") -> pd.DataFrame:
        """`mean`, `std`, `max`, `min` or `median` of each cell, datasets by methods."""
        groups = self._by_cell[metric]
        values = groups.agg(how)
        if self.chosen[metric].isna().any():
            # If some of a cell's runs lack the score, the mean of the others would mislead.
            values = values.where(groups.count() == groups.size())
        found = values.to_dict()
        cells = [[found.get((d, m)) for m in self.methods] for d in self.datasets]
        return pd.DataFrame(cells, self.datasets, self.methods, dtype=float)

    @staticmethod
    def cells_of(runs: pd.DataFrame) -> list[CellName]:
        return list(dict.fromkeys((dataset, method) for dataset, method in _rows(runs, *CELL)))

    @cached_property
    def _by_cell(self) -> Any:
        return self.chosen.groupby(CELL, sort=False)

    @cached_property
    def _n_settings(self) -> dict[CellName, int]:
        return _count_settings(self.main_runs)

    def _tried_here(self) -> dict[CellName, int | None]:
        stored = {(d, m): n for d, m, n in _rows(self.main_runs, *CELL, "tried") if pd.notna(n)}
        return {
            cell: None if cell in self.chosen_earlier else max(count, int(stored.get(cell, 0)))
            for cell, count in self._n_settings.items()
        }

    def _earlier_search(self) -> dict[CellName, int | None]:
        """The settings tried in each cell of the `tune` results, if they are at hand."""
        if not (name := self.related.get("tune")):
            return {}
        beside = self.results.folder.resolve().parent / name
        try:
            search = load_results(beside if beside.is_dir() else shipped_results() / name)
        except InputError:
            return {}
        return Experiment(search)._tried_here()

    def _describe_problems(self, dataset: str, endings: list[tuple[Any, ...]]) -> str:
        statuses, reasons, uniform, n_clusters = zip(*endings, strict=True)
        counts = {
            "failed": len(statuses) - statuses.count("ok"),
            "broke down": reasons.count("breakdown"),
            "ended with uniform memberships": sum(uniform),
        }
        n_classes = self.facts(dataset).get("n_classes")
        if n_classes and (other := [n for n in n_clusters if pd.notna(n) and n != n_classes]):
            found = " to ".join(dict.fromkeys(f"{n:,.0f}" for n in (min(other), max(other))))
            noun = "cluster" if found == "1" else "clusters"
            counts[f"gave {found} {noun}, not {n_classes}"] = len(other)
        parts = [
            f"{count} of {len(endings)} runs {what}" for what, count in counts.items() if count
        ]
        if len(endings) < (repeats := self.repeats(dataset)):
            parts.append(f"only {len(endings)} of {repeats} runs were made")
        return ", ".join(parts)


def complete_block(means: pd.DataFrame) -> pd.DataFrame:
    """The part of a table without missing values, so that methods are compared on the same data.

    That is the datasets which all methods share; if there is none, the methods that have them all.
    """
    scored = means.dropna(axis=1, how="all").dropna(how="all")
    return scored.dropna(axis=1) if scored.dropna().empty else scored.dropna()


def mean_ranks(scores: pd.DataFrame) -> pd.Series:
    """1 is the highest score. Scores that agree to four decimals share their ranks."""
    return scores.round(4).rank(axis=1, ascending=False).mean()


def _rows(runs: pd.DataFrame, *columns: str) -> Iterable[tuple[Any, ...]]:
    return zip(*(runs[name].tolist() for name in columns), strict=True)


def _count_settings(runs: pd.DataFrame) -> dict[CellName, int]:
    counts: dict[CellName, int] = {}
    for dataset, method, _ in dict.fromkeys(_rows(runs, *CELL, "params")):
        counts[dataset, method] = counts.get((dataset, method), 0) + 1
    return counts


def _named(entries: Iterable[Any] | None, name: str) -> Mapping[str, Any]:
    return next((e for e in entries or [] if isinstance(e, dict) and e.get("name") == name), {})


def _ordered(entries: Iterable[Any] | None, present: list[str]) -> list[str]:
    """The names that are present, in the config's order."""
    listed = [entry.get("name") if isinstance(entry, dict) else entry for entry in entries or []]
    known = set(present)
    return list(dict.fromkeys(name for name in (*listed, *present) if name in known))
