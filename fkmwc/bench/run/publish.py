"""Turn a plan's records into the folder's results, without losing any that were there."""

import math
import platform
from collections import Counter
from pathlib import Path
from typing import Any

from fkmwc import __version__
from fkmwc._utils.wording import listing
from fkmwc.bench.run.datasets import Facts
from fkmwc.bench.run.plan import Plan, Run
from fkmwc.bench.run.reuse import DATA_FACTS, matching_rows
from fkmwc.bench.run.sources import library_versions
from fkmwc.bench.store.csvfile import RUN_COLUMNS
from fkmwc.bench.store.folder import has_results, readable_results, set_aside, write_results
from fkmwc.bench.store.records import Record
from fkmwc.bench.store.results import FORMAT_VERSION, Results, stored_config
from fkmwc.metrics import SCORES


def publish(plan: Plan, records: dict[Run, Record], folder: Path) -> list[str]:
    """Write the results, and return what the user should know about the earlier ones."""
    earlier = readable_results(folder)
    stored: dict[Run, Record] = {}
    facts, outdated = {}, []
    for name in (entry.name for entry in plan.config.datasets):
        if name in plan.facts:
            facts[name] = plan.facts[name]
            stored |= {run: records[run] for run in plan.runs if run.dataset == name}
        elif earlier and (known := _earlier_facts(earlier, plan, name)):
            if kept := matching_rows(earlier, list(plan.runs_on(name, known))):
                facts[name] = known
                stored |= kept
            if any(r["key"] != run.key and "source" not in r["row"] for run, r in kept.items()):
                outdated.append(name)
    wanted = {name for column in plan.file.columns for name in column.settings}
    manifest = {
        "format_version": FORMAT_VERSION,
        "config": plan.config.resolved(),
        "datasets": facts,
        "missing": [e.name for e in plan.config.datasets if e.name in wanted - set(facts)],
        "outdated": outdated,
        "n_runs": len(stored),
        "versions": _versions(),
    }
    kept_runs = Counter(run.dataset for run in stored if run.dataset not in plan.facts)
    notes = _describe_kept(kept_runs, outdated)
    rows = [{**record, "row": record["row"] | _identify(run)} for run, record in stored.items()]
    optional = ["source", *(name for probe in plan.probes.values() for name in probe.columns)]
    if earlier:
        loss = _loss(earlier, rows, optional)
    else:
        loss = "The folder's runs.csv or manifest.json could not be read." * has_results(folder)
    if loss:
        notes.append(f"{loss} The earlier results are kept in {set_aside(folder)}.")
    write_results(folder, manifest, rows, optional, list(kept_runs))
    return notes


def _earlier_facts(earlier: Results, plan: Plan, dataset: str) -> Facts | None:
    """A dataset's stored facts, if both configs read and scale it alike. Its file is not read."""

    def reading(config: dict[str, Any]) -> list[dict[str, Any]]:
        entries = (entry for entry in config["datasets"] if entry["name"] == dataset)
        return [{"scale": config["scale"], **e, "group": None, "repeats": None} for e in entries]

    facts = {"versions": earlier.manifest.get("versions")}
    facts |= earlier.manifest["datasets"].get(dataset, {})
    if facts["versions"] == _versions():
        del facts["versions"]
    is_alike = reading(stored_config(earlier)) == reading(plan.config.resolved())
    return facts if is_alike and set(DATA_FACTS) <= set(facts) else None


def _loss(earlier: Results, records: list[Record], optional: list[str]) -> str:
    """Why storing `records` would lose results, or "" if it would not."""
    if added := [name for name in earlier.runs if name not in (*RUN_COLUMNS, *optional, "key")]:
        return f"The folder's runs.csv has a column {added[0]!r} that this run does not write."
    now = {record["key"]: record["row"] for record in records}
    n_lost = sum(
        old["row"]["status"] == "ok" and not _agree(old["row"], now.get(old["key"], {}))
        for old in earlier.records
    )
    if not n_lost:
        return ""
    return (
        f"{n_lost:,} of the folder's {len(earlier.runs):,} earlier runs are superseded: their "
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


def _describe_kept(kept: Counter[str], outdated: list[str]) -> list[str]:
    notes = []
    if kept:
        notes.append(f"Kept {kept.total():,} earlier runs on {listing(kept)}, not run this time.")
    if outdated:
        notes.append(
            f"Those on {listing(outdated)} come from other code or library versions. "
            "Run those datasets to renew them."
        )
    return notes


def _versions() -> dict[str, str]:
    return {"fkmwc": __version__, "python": platform.python_version(), **library_versions()}
