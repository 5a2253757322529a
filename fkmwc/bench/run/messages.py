"""What `fkmwc run` says of a plan before it starts, and of the runs when it ends."""

from collections import Counter, defaultdict

from fkmwc._utils.wording import counted
from fkmwc.bench.run.plan import Plan, Run
from fkmwc.bench.store.records import Record

_KINDS_SHOWN = 8


def describe_datasets(plan: Plan) -> list[str]:
    lines = []
    for name, facts in plan.facts.items():
        columns = (column for column in plan.file.columns if name in column.settings)
        lines.append(
            f"{name}: {facts['n_samples']:,} × {facts['n_features']:,} {facts['kind']}, "
            f"{facts['n_classes']} classes, scale {facts['scale']}; settings: "
            + ", ".join(f"{column.name} {len(column.settings[name])}" for column in columns)
        )
    return lines


def describe_size(plan: Plan, stored: dict[Run, Record]) -> list[str]:
    total = len(plan.runs)
    sources = Counter(record["row"].get("source") for record in stored.values())
    return [
        *(
            f"Taking {counted(count, 'run')} from {source}; --force would fit them here."
            for source, count in sources.items()
            if source
        ),
        f"{plan.config.name}: {counted(total, 'run')}, {len(stored):,} stored, "
        f"{total - len(stored):,} to do",
    ]


def describe_problems(plan: Plan, records: dict[Run, Record]) -> list[str]:
    """One example of each kind of warning and failure."""
    warned: dict[tuple[str, str], list[str]] = defaultdict(list)
    failed: dict[tuple[str, str], list[str]] = defaultdict(list)
    for run in plan.runs:
        for kind, message in records[run].get("warnings", {}).items():
            warned[run.column, kind].append(f"{run.dataset}: {message}")
        if error := records[run]["row"].get("error"):
            failed[run.column, error.partition(":")[0]].append(f"{run.dataset}: {error}")
    lines = []
    for verb, kinds in (("warned", warned), ("failed", failed)):
        for (method, _), cases in list(kinds.items())[:_KINDS_SHOWN]:
            lines.append(f"{method} {verb} in {len(cases):,} of its runs, first on {cases[0]}")
        if len(kinds) > _KINDS_SHOWN:
            lines.append(f"Others {verb} too: see runs.csv.")
    return lines
