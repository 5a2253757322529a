"""`fkmwc run`: run the experiment that a config describes."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import click

from fkmwc.bench import locations
from fkmwc.cli.reading import say

if TYPE_CHECKING:
    from fkmwc.bench.run.fit import Run
    from fkmwc.bench.store.records import Record

_CURES = {
    **dict.fromkeys((errno.ENOSPC, errno.EDQUOT, errno.EFBIG), "Make room"),
    errno.EACCES: "Close the file if a program has it open, or allow writing to it",
}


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
@click.option(
    "--datasets",
    metavar="A,B",
    help="Run only these names, groups or patterns. Stored runs of the others stay.",
)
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

    A config that names a method by import path or by command runs that code.
    """
    if jobs is not None and scheduler is not None:
        raise click.UsageError("Give --jobs or --scheduler: a cluster has its own workers.")
    if scheduler is not None and not scheduler.strip():
        raise click.UsageError("--scheduler is empty. Give the address that Dask printed.")
    run_experiment(
        locations.shipped_config("demo") if config is None else locations.find_config(config),
        out=out,
        only=None if datasets is None else [name.strip() for name in datasets.split(",")],
        skip_missing=skip_missing,
        jobs=jobs,
        scheduler=scheduler,
        force=force,
        dry_run=dry_run,
    )


def run_experiment(
    path: Path,
    *,
    out: Path | None,
    only: list[str] | None,
    skip_missing: bool,
    jobs: int | None,
    scheduler: str | None,
    force: bool,
    dry_run: bool,
) -> None:
    """Config, plan, fit, store and table: the five steps that `fkmwc.bench` describes."""
    from fkmwc.bench.config.loading import load_config
    from fkmwc.bench.run.plan import make_plan
    from fkmwc.bench.run.publish import publish
    from fkmwc.bench.run.runner import Runner
    from fkmwc.bench.store.folder import locked
    from fkmwc.bench.tables.formats import summary_table, write_tables
    from fkmwc.paper.harness import CATALOGUE
    from fkmwc.paper.study import PaperExperiment

    config_file = load_config(path, CATALOGUE)

    plan = make_plan(config_file, CATALOGUE, only, skip_missing)
    folder = out or locations.results_of(plan.config.name)
    _say_all(plan.notes)
    if dry_run:
        click.echo("\n".join([*plan.describe(), *Runner(plan, folder, force).describe()]))
        return

    with _explaining_stops(force), locked(folder):
        locations.remember_results(folder)
        runner = Runner(plan, folder, force)
        _say_all(runner.describe())
        records = runner.fit(jobs, scheduler, say)

        _say_all(publish(plan, records, folder))

        experiment = PaperExperiment.load(folder)
        write_tables(experiment)
        click.echo(summary_table(experiment))
    _report_outcome(records, folder)


def _report_outcome(records: "dict[Run, Record]", folder: Path) -> None:
    """Name the folder and what went wrong, and end with an error if any run failed."""
    from fkmwc.bench.run.progress import describe_problems
    from fkmwc.bench.store.results import FAILURES

    _say_all([f"Results are in {folder}", *describe_problems(records)])
    if n_failed := sum(record["row"]["status"] != "ok" for record in records.values()):
        failures = folder / FAILURES
        details = f" The tracebacks are in {failures}." if failures.is_file() else ""
        raise click.ClickException(
            f"{n_failed:,} of {len(records):,} runs failed. They count in no mean, and the "
            f"same command tries them again.{details}"
        )


def _say_all(lines: list[str]) -> None:
    for line in lines:
        say(line)


@contextmanager
def _explaining_stops(force: bool) -> Iterator[None]:
    """After Ctrl-C, a full disk or a locked file, tell the user how to carry on."""
    again = "the same command without --force" if force else "the same command"
    try:
        yield
    except KeyboardInterrupt:
        say(f"\nInterrupted. `fkmwc table` shows the finished runs, and {again} carries on.")
        raise click.exceptions.Exit(130) from None
    except OSError as error:
        if error.errno not in _CURES:
            raise
        raise click.ClickException(
            f"{error}. No results are lost. {_CURES[error.errno]}, and {again} carries on."
        ) from None
