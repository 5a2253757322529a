"""`fkmwc report`: build a page and figures from stored results."""

from pathlib import Path

import click

from fkmwc.cli.table import results_folder, results_option

_FOR_SHIPPED = Path("fkmwc-report")


@click.command("report")
@results_option
@click.option(
    "--out",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help=f"Where to write.  [default: the results folder; for shipped results, {_FOR_SHIPPED}]",
)
def command(folder: Path | None, out: Path | None) -> None:
    """Write report.html and figures from stored results.

    The page is one self-contained file. It also draws on the neighbouring folders that the config
    names under `related`. Its path is printed.
    """
    from fkmwc.bench.locations import is_shipped
    from fkmwc.paper.report.page import write_report
    from fkmwc.paper.study import Study

    folder = results_folder(folder)
    study = Study.load(folder)
    for problem in study.problems:
        click.echo(problem, err=True)
    click.echo(write_report(study, out or (_FOR_SHIPPED if is_shipped(folder) else folder)))
