"""Find the runs that need no fitting: in the results folder, or in an extended config's."""

from collections.abc import Iterator
from pathlib import Path

from fkmwc._utils.escape import safe_filename
from fkmwc.bench.config.methods import method_key
from fkmwc.bench.locations import RESULTS, is_shipped_config, shipped_results
from fkmwc.bench.run.plan import Plan, Run
from fkmwc.bench.store.folder import readable_results
from fkmwc.bench.store.records import Record, load_record
from fkmwc.bench.store.results import Results, stored_config

DATA_FACTS = ("checksum", "kind", "scale", "n_classes")


def stored_runs(plan: Plan, folder: Path) -> dict[Run, Record]:
    """The record of each run that is stored. One from elsewhere has a `source` in its row."""
    found = {run: record for run in plan.runs if (record := load_record(folder, run.key))}
    for source, records in _from_bases(plan, folder):
        for run, record in records.items():
            if run not in found and record["row"]["status"] == "ok":
                found[run] = {**record, "row": {"source": source, **record["row"]}}
    return found


def matching_rows(results: Results, runs: list[Run]) -> dict[Run, Record]:
    """The rows of runs.csv with these runs' dataset, method, setting, seed and outliers."""
    methods = {e["name"]: method_key(e["method"]) for e in stored_config(results)["methods"]}
    stored = {}
    for record in results.records:
        row = record["row"]
        setting = methods.get(row["method"]), row["params"]
        stored[row["dataset"], *setting, row["seed"], row["outliers"]] = record
    found = {}
    for run in runs:
        share = float(f"{run.preparation.outliers:.8g}")  # as runs.csv has it
        identity = run.dataset, method_key(run.method.key), run.params, run.seed, share
        if identity in stored:
            found[run] = stored[identity]
    return found


def _from_bases(plan: Plan, folder: Path) -> Iterator[tuple[str, dict[Run, Record]]]:
    """The user's own results of each extended config, and then the shipped ones."""
    for path, name in plan.file.bases.items():
        own = RESULTS / safe_filename(name)
        for candidate in dict.fromkeys([own, folder.parent / own.name, path.parent / own]):
            if candidate.resolve() != folder.resolve():
                yield f"the results of {name}", _with_same_key(plan, candidate)
    for path, name in plan.file.bases.items():
        if is_shipped_config(path) and (results := readable_results(shipped_results() / name)):
            yield f"the shipped results of {name}", _with_same_inputs(plan, results)


def _with_same_key(plan: Plan, folder: Path) -> dict[Run, Record]:
    results = readable_results(folder)
    rows = {record["key"]: record for record in results.records} if results else {}
    found = {run: rows.get(run.key) or load_record(folder, run.key) for run in plan.runs}
    return {run: record for run, record in found.items() if record}


def _with_same_inputs(plan: Plan, results: Results) -> dict[Run, Record]:
    """Shipped runs stand for this release, so they hold whatever its libraries are here.

    Their keys are therefore not compared, and only the inherited columns may use them.
    """
    if set(plan.config.record) - set(results.manifest["config"].get("record", [])):
        return {}
    stored = results.manifest["datasets"]
    same_data = {
        name
        for name, facts in plan.facts.items()
        if all(stored.get(name, {}).get(fact) == facts[fact] for fact in DATA_FACTS)
    }
    inherited = {column.name for column in plan.file.columns if column.inherited}
    runs = [run for run in plan.runs if run.dataset in same_data and run.column in inherited]
    return matching_rows(results, runs)
