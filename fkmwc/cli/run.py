"""`fkmwc run`: run the experiment that a config describes."""

import errno
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

from fkmwc.cli.reading import say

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
    from fkmwc._utils.escape import safe_filename
    from fkmwc.bench import locations
    from fkmwc.bench.run.plan import make_plan
    from fkmwc.bench.run.runner import Runner
    from fkmwc.bench.store.folder import locked
    from fkmwc.bench.store.results import FAILURES
    from fkmwc.bench.tables.formats import summary_table, write_tables
    from fkmwc.paper.harness import CATALOGUE
    from fkmwc.paper.study import PaperExperiment

    if jobs is not None and scheduler is not None:
        raise click.UsageError("Give --jobs or --scheduler: a cluster has its own workers.")
    if scheduler is not None and not scheduler.strip():
        raise click.UsageError("--scheduler is empty. Give the address that Dask printed.")
    path = locations.shipped_config("demo") if config is None else locations.find_config(config)
    only = None if datasets is None else [name.strip() for name in datasets.split(",")]
    plan = make_plan(path, CATALOGUE, only, skip_missing)
    folder = out or locations.RESULTS / safe_filename(plan.config.name)
    _say_all(plan.notes)
    if dry_run:
        click.echo("\n".join([*plan.describe(), *Runner(plan, folder, force).describe_size()]))
        return
    with _explaining_stops(force), locked(folder):
        locations.remember_results(folder)
        runner = Runner(plan, folder, force)
        _say_all(runner.describe_size())
        runner.fit(jobs, scheduler, say)
        _say_all(runner.publish())
        experiment = PaperExperiment.load(folder)
        write_tables(experiment)
        click.echo(summary_table(experiment))
    _say_all([f"Results are in {folder}", *runner.describe_problems()])
    if n_failed := sum(record["row"]["status"] != "ok" for record in runner.records.values()):
        details = f" The tracebacks are in {folder / FAILURES}." * (folder / FAILURES).is_file()
        raise click.ClickException(
            f"{n_failed:,} of {len(runner.records):,} runs failed. They count in no mean, and the "
            f"same command tries them again.{details}"
        )


def _say_all(lines: list[str]) -> None:
    for line in lines:
        say(line)


@contextmanager
def _explaining_stops(force: bool) -> Iterator[None]:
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
