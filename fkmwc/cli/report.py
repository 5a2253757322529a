"""`fkmwc report`: build a page and figures from stored results."""

from pathlib import Path

import click


@click.command("report")
@click.option(
    "--results",
    "folder",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="A results folder.  [default: the last run made here, else results/paper]",
)
def command(folder: Path | None) -> None:
    """Write report.html and figures into a results folder.

    The page is one self-contained file. It is built from stored results alone, and from the
    neighbouring folders that the config names under `related`. Its path is printed.
    """
    from fkmwc.report.experiment import default_folder
    from fkmwc.report.page import write_report
    from fkmwc.report.study import Study

    if folder is None:
        folder = default_folder()
        click.echo(f"Results from {folder}", err=True)
    study = Study.load(folder)
    for problem in study.problems:
        click.echo(problem, err=True)
    click.echo(write_report(study))
