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

    The page is one self-contained file, and its path is printed. It is about your experiment; for
    the paper's own configs, it judges the paper.
    """
    from fkmwc.bench.locations import is_shipped
    from fkmwc.bench.report import page as own_page
    from fkmwc.paper.report import page as paper_page
    from fkmwc.paper.study import PaperExperiment, Study

    experiment = PaperExperiment.load(results_folder(folder))
    folder = experiment.results.folder
    out = out or (_FOR_SHIPPED if is_shipped(folder) else folder)
    if not experiment.is_reproduction:
        click.echo(own_page.write_report(experiment, out))
        return
    study = Study.around(experiment)
    for problem in study.problems:
        click.echo(problem, err=True)
    click.echo(paper_page.write_report(study, out))
