"""`fkmwc run`: run the experiment that a config describes."""

import errno
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fkmwc._utils.wording import counted
from fkmwc.cli.reading import say

if TYPE_CHECKING:
    from fkmwc.bench.runner import Work

_KINDS_SHOWN = 8


def _check_jobs(_context: click.Context, _option: click.Parameter, jobs: int | None) -> int | None:
    if jobs is not None and jobs < 1 and jobs != -1:
        raise click.BadParameter("give a positive number, or -1 for all cores.")
    return None if jobs == -1 else jobs


@click.command("run")
@click.argument("config", required=False)
@click.option(
    "--out",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="The results folder.  [default: results/<the config's name>]",
)
@click.option(
    "--jobs",
    type=int,
    callback=_check_jobs,
    metavar="N",
    help="Worker processes, at most one a core. Scores do not depend on it.  [default: all cores]",
)
@click.option("--datasets", metavar="A,B", help="Run only these. Stored runs of the others stay.")
@click.option("--skip-missing", is_flag=True, help="Go on without datasets that are not found.")
@click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
@click.option("--force", is_flag=True, help="Fit again even where a stored run could be reused.")
@click.option("--dry-run", is_flag=True, help="Check the config and data, and count the runs.")
def command(
    config: str | None,
    out: Path | None,
    jobs: int | None,
    datasets: str | None,
    skip_missing: bool,
    scheduler: str | None,
    force: bool,
    dry_run: bool,
) -> None:
    """Run an experiment and print its table of ACC.

    CONFIG is a YAML file, or the name of a shipped config such as `paper`. Without it, a small
    offline demo runs. After an interruption, the same command carries on.

    A config that names a method by import path runs that code.
    """
    from fkmwc._utils.escape import safe_filename
    from fkmwc.bench.config import find_config
    from fkmwc.bench.plan import make_plan
    from fkmwc.bench.records import Records
    from fkmwc.bench.results import remember_results
    from fkmwc.bench.runner import Work
    from fkmwc.bench.store import open_store
    from fkmwc.bench.tables.files import summary_table, write_tables
    from fkmwc.paper.experiment import PaperExperiment

    if jobs is not None and scheduler is not None:
        raise click.UsageError("Give --jobs or --scheduler: a cluster has its own workers.")
    if scheduler is not None and not scheduler.strip():
        raise click.UsageError("--scheduler is empty. Give the address that Dask printed.")
    only = None if datasets is None else [name.strip() for name in datasets.split(",")]
    plan = make_plan(find_config(config), only, skip_missing)
    folder = out or Path("results", safe_filename(plan.config.name))
    for note in plan.notes:
        say(note)
    if dry_run:
        work = Work.of(plan, None if force else Records(folder / "records"))
        click.echo("\n".join([*_describe_datasets(work), _describe_size(work)]))
        return
    try:
        with open_store(folder) as store:
            work = Work.of(plan, None if force else store.records)
            say(_describe_size(work))
            work.carry_out(store.records, jobs, scheduler, say)
            for note in store.publish(plan, work.finished()):
                say(note)
            remember_results(folder)
            experiment = PaperExperiment.load(folder)
            write_tables(experiment)
            click.echo(summary_table(experiment))
    except KeyboardInterrupt:
        again = "the same command without --force" if force else "the same command"
        say(f"\nInterrupted. The finished runs are saved, and {again} carries on.")
        raise click.exceptions.Exit(130) from None
    except OSError as error:
        if error.errno not in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
            raise
        raise click.ClickException(
            f"{error}. Earlier results are intact. Make room, and the same command carries on."
        ) from None
    say(f"Results are in {folder}")
    _report_problems(work)


def _describe_size(work: "Work") -> str:
    total, stored = len(work.runs), work.n_done
    runs = counted(total, "run")
    return f"{work.plan.config.name}: {runs}, {stored:,} stored, {total - stored:,} to do"


def _describe_datasets(work: "Work") -> list[str]:
    lines = []
    for name, facts in work.plan.facts.items():
        columns = (column for column in work.plan.columns if name in column.settings)
        lines.append(
            f"{name}: {facts['n_samples']:,} × {facts['n_features']:,} {facts['kind']}, "
            f"{facts['n_classes']} classes, scale {facts['scale']}; settings: "
            + ", ".join(f"{column.name} {len(column.settings[name])}" for column in columns)
        )
    return lines


def _report_problems(work: "Work") -> None:
    """Show one example of each kind of warning and failure, and exit non-zero after failures."""
    warned: dict[tuple[str, str], list[str]] = defaultdict(list)
    failed: dict[tuple[str, str], list[str]] = defaultdict(list)
    for run, fit in work.runs:
        record = work.done[fit.key]
        for kind, message in record.get("warnings", {}).items():
            warned[run.column.name, kind].append(f"{run.dataset}: {message}")
        if error := record["row"].get("error"):
            failed[run.column.name, error.partition(":")[0]].append(f"{run.dataset}: {error}")
    for verb, kinds in (("warned", warned), ("failed", failed)):
        for (method, _), messages in list(kinds.items())[:_KINDS_SHOWN]:
            say(f"{method} {verb} in {len(messages):,} of its runs, first on {messages[0]}")
        if len(kinds) > _KINDS_SHOWN:
            say(f"Others {verb} too: see runs.csv.")
    if failed:
        raise click.ClickException(
            f"{sum(map(len, failed.values())):,} of {len(work.runs):,} runs failed. They count in "
            "no mean, and the same command tries them again."
        )
