"""`fkmwc report`: build a page and figures from stored results."""

from pathlib import Path

import click

from fkmwc.cli.table import results_folder, results_option


@click.command("report")
@results_option
def command(folder: Path | None) -> None:
    """Write report.html and figures into a results folder.

    The page is one self-contained file. It is built from stored results alone, and from the
    neighbouring folders that the config names under `related`. Its path is printed.
    """
    from fkmwc.paper.report.page import write_report
    from fkmwc.paper.study import Study

    study = Study.load(results_folder(folder))
    for notice in study.notices:
        click.echo(notice, err=True)
    click.echo(write_report(study, study.main.results.folder))
