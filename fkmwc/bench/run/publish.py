"""Turn a plan's records into the folder's results, without losing any that were there."""

import math
import platform
from collections import Counter
from pathlib import Path
from typing import Any

from fkmwc import __version__
from fkmwc._utils.wording import listing
from fkmwc.bench import digests
from fkmwc.bench.config.schema import Config
from fkmwc.bench.data import Facts
from fkmwc.bench.run.fit import Run
from fkmwc.bench.run.plan import Plan
from fkmwc.bench.run.reuse import DATA_FACTS, RowFinder
from fkmwc.bench.store.folder import (
    Contents,
    has_results,
    readable_results,
    set_aside,
    stored_config,
    write_results,
    write_unfinished,
)
from fkmwc.bench.store.records import RUN_COLUMNS, Record
from fkmwc.bench.store.results import FORMAT_VERSION, Results
from fkmwc.bench.store.subsample import save_subsample
from fkmwc.metrics import SCORES


def publish(plan: Plan, records: dict[Run, Record], folder: Path) -> list[str]:
    """Write the records as the folder's results, and return notes on its earlier ones.

    Earlier runs on datasets that were not run this time stay in the results. If any other earlier
    score would be dropped or changed, the earlier files are first copied to superseded/.
    """
    earlier = readable_results(folder)
    contents = _gather(plan, records, earlier)
    notes = _describe_kept(contents)
    if loss := _describe_loss(folder, earlier, contents):
        notes.append(f"{loss} The earlier results are kept in {set_aside(folder)}.")
    write_results(folder, contents)
    for name, dataset in plan.datasets.items():
        save_subsample(folder, dataset, plan.facts[name])
    return notes


def publish_unfinished(
    plan: Plan, records: dict[Run, Record], pending: list[Run], folder: Path
) -> None:
    """Let `fkmwc table` show these records, and the `pending` runs once they are saved."""
    contents = _gather(plan, records, readable_results(folder))
    tried = _tried(plan)
    rows = [_identify(run) | tried[run.dataset, run.column] | {"key": run.key} for run in pending]
    write_unfinished(folder, contents, rows)


def _gather(plan: Plan, records: dict[Run, Record], earlier: Results | None) -> Contents:
    """The records, and the earlier runs on each dataset that this command did not run."""
    stored: dict[Run, Record] = {}
    facts: dict[str, Facts] = {}
    outdated = []  # datasets whose kept runs have other keys than they would get now
    for name in (entry.name for entry in plan.config.datasets):
        if name in plan.facts:
            facts[name] = plan.facts[name]
            stored |= {run: record for run, record in records.items() if run.dataset == name}
        elif earlier and (known := _earlier_facts(earlier, plan, name)):
            if kept := _earlier_runs(earlier, plan, name, known):
                facts[name] = known
                stored |= kept
            if any(r["key"] != run.key and "source" not in r["row"] for run, r in kept.items()):
                outdated.append(name)
    tried = _tried(plan)
    runs: list[Record] = []
    search: list[Record] = []
    for run, record in stored.items():
        row = record["row"] | _identify(run) | tried.get((run.dataset, run.column), {})
        (search if run.in_search else runs).append(record | {"row": row})
    probed = (name for probe in plan.probes.values() for name in probe.columns)
    return Contents(
        manifest=_manifest(plan, stored, facts, outdated),
        runs=runs,
        search=search,
        optional=[*plan.file.own_scores, "source", *probed],
        kept=[name for name in facts if name not in plan.facts],
    )


def _manifest(
    plan: Plan, records: dict[Run, Record], facts: dict[str, Facts], outdated: list[str]
) -> dict[str, Any]:
    wanted = {name for column in plan.file.columns for name in column.settings}
    return {
        "format_version": FORMAT_VERSION,
        "config": plan.config.resolved(),
        "datasets": facts,
        "missing": [e.name for e in plan.config.datasets if e.name in wanted - set(facts)],
        "outdated": outdated,
        "own_methods": _own_methods(plan),
        "failed_settings": _failed_settings(records),
        "n_runs": sum(not run.in_search for run in records),
        "versions": _versions(),
    }


def _earlier_facts(earlier: Results, plan: Plan, dataset: str) -> Facts | None:
    """A dataset's stored facts, if both configs treat it alike. Its file is not read."""

    def treatment(config: Config) -> list[dict[str, Any]]:
        entries = (entry for entry in config.resolved()["datasets"] if entry["name"] == dataset)
        shared = {"scale": config.scale, "select": config.select}
        return [{**shared, **entry, "group": None, "repeats": None} for entry in entries]

    # Runs that stay from other library versions keep those versions among their facts.
    facts = {"versions": earlier.manifest.get("versions")}
    facts |= earlier.manifest["datasets"].get(dataset, {})
    if facts["versions"] == _versions():
        del facts["versions"]
    is_alike = treatment(stored_config(earlier)) == treatment(plan.config)
    return facts if is_alike and set(DATA_FACTS) <= set(facts) else None


def _earlier_runs(earlier: Results, plan: Plan, dataset: str, facts: Facts) -> dict[Run, Record]:
    finder, runs = RowFinder(earlier, plan), []
    for cell in plan.cells_on(dataset, facts):
        runs += [*plan.reported_runs(cell, cell.settings), *plan.search_runs(cell)]
    return {run: record for run in runs if (record := finder.find(run))}


def _describe_loss(folder: Path, earlier: Results | None, contents: Contents) -> str:
    """Why storing `contents` would lose results, or "" if it would not."""
    if earlier is None:
        return "The folder's earlier files could not be read." if has_results(folder) else ""
    written = (*RUN_COLUMNS, *contents.optional, "key")
    if added := [name for name in earlier.runs if name not in written]:
        return f"The folder's runs.csv has a column {added[0]!r} that this run does not write."
    now = {record["key"]: record["row"] for record in (*contents.search, *contents.runs)}
    n_lost = sum(
        old["row"]["status"] == "ok" and not _agree(old["row"], now.get(old["key"], {}))
        for old in earlier.records
    )
    if not n_lost:
        return ""
    return (
        f"{n_lost:,} of the folder's {len(earlier.records):,} earlier runs are superseded: their "
        "settings, data, code, libraries or scores differ now, or the config dropped them."
    )


def _agree(old: dict[str, Any], new: dict[str, Any]) -> bool:
    scores = (name for name in SCORES if name in old)
    return all(math.isclose(old[name], new.get(name, math.nan), abs_tol=1e-7) for name in scores)


def _identify(run: Run) -> dict[str, Any]:
    return {
        "dataset": run.dataset,
        "method": run.column,
        "params": run.params,
        "repeat": run.repeat,
        "seed": run.seed,
        "outliers": run.preparation.outliers,
    }


def _tried(plan: Plan) -> dict[tuple[str, str], dict[str, int | None]]:
    return {(cell.dataset, cell.column.name): {"tried": plan.n_tried(cell)} for cell in plan.cells}


def _own_methods(plan: Plan) -> list[str]:
    """The columns that the user added, their own code first. The report opens with them."""
    columns = [column for column in plan.file.columns if not column.origin.shipped]
    if len(columns) == len(plan.file.columns):  # no column comes from a shipped config
        columns = [column for column in columns if not column.method.is_builtin]

    def is_library(modules: list[str]) -> bool:
        return bool(modules) and not digests.user_files(modules)

    columns.sort(key=lambda column: (column.origin.inherited, is_library(column.method.modules)))
    return [column.name for column in columns]


def _failed_settings(records: dict[Run, Record]) -> dict[str, dict[str, int]]:
    """By dataset and method, how many settings had a run that failed in the search."""
    failed = (run for run, record in records.items() if record["row"]["status"] != "ok")
    settings = dict.fromkeys((r.dataset, r.column, r.params) for r in failed if r.in_search)
    counts: dict[str, dict[str, int]] = {}
    for (dataset, method), count in Counter(setting[:2] for setting in settings).items():
        counts.setdefault(dataset, {})[method] = count
    return counts


def _describe_kept(contents: Contents) -> list[str]:
    notes = []
    if contents.kept:
        count = sum(record["row"]["dataset"] in contents.kept for record in contents.runs)
        notes.append(f"Kept {count:,} earlier runs on {listing(contents.kept)}, not run this time.")
    if outdated := contents.manifest["outdated"]:
        notes.append(
            f"Those on {listing(outdated)} come from other code or library versions. "
            "Run those datasets to renew them."
        )
    return notes


def _versions() -> dict[str, str]:
    return {"fkmwc": __version__, "python": platform.python_version(), **digests.library_versions()}
