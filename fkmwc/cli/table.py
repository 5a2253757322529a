"""`fkmwc table`: print one metric of stored results."""

import re
from pathlib import Path

import click

from fkmwc.cli.lazy_choice import LazyChoice

_LEADING_SCORE = re.compile(r"(?<=[ ‡])\*-?\d+\.\d{4}\b")

results_option = click.option(
    "--results",
    "folder",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="A results folder, or the name of shipped results.  [default: the last run made here, "
    "else results/paper, else the shipped paper]",
)


def results_folder(given: Path | None) -> Path:
    """The folder that was given, else the default one, which is then named to the user."""
    from fkmwc.bench.locations import default_results, is_shipped, named_results

    folder = default_results("paper") if given is None else named_results(given)
    if is_shipped(folder):
        click.echo(
            f"These are the shipped results of {folder.name}, not a run of yours. "
            f"`fkmwc run {folder.name}` makes them anew.",
            err=True,
        )
    elif given is None:
        click.echo(f"Results from {folder}", err=True)
    return folder


@click.command("table")
@click.option(
    "--metric",
    type=LazyChoice("fkmwc.bench.tables.experiment:METRIC_NAMES"),
    metavar="NAME",
    default="acc",
    show_default=True,
    help="A score such as nmi or ari, or seconds. The best mean ACC picks a cell's setting.",
)
@results_option
@click.option(
    "--format",
    "format_name",
    type=click.Choice(["text", "markdown", "latex", "csv"], case_sensitive=False),
    default="text",
    show_default=True,
    help="LaTeX needs booktabs. With CSV the notes go to standard error.",
)
@click.option("--std", is_flag=True, help="Add the standard deviation over repeats.")
@click.option("--best", is_flag=True, help="Add the best single run beside each mean.")
@click.option("--mean", is_flag=True, help="Add the mean over the datasets, and over each group.")
@click.option("--rank", is_flag=True, help="Add the mean rank over the datasets, and each group.")
@click.option(
    "--vs-paper",
    is_flag=True,
    help="Add the paper's values, the differences, and how many cells agree.",
)
def command(
    metric: str,
    folder: Path | None,
    format_name: str,
    std: bool,
    best: bool,
    mean: bool,
    rank: bool,
    vs_paper: bool,
) -> None:
    """Print a table of mean scores, datasets by methods."""
    from fkmwc._utils.escape import one_line
    from fkmwc.bench.tables.formats import FORMATS
    from fkmwc.bench.tables.scores import score_table
    from fkmwc.paper.experiment import PaperExperiment
    from fkmwc.paper.reference import paper_reference

    experiment = PaperExperiment.load(results_folder(folder))
    reference = paper_reference(experiment, metric) if vs_paper else None
    table = score_table(
        experiment, metric, std=std, best=best, mean=mean, rank=rank, reference=reference
    )
    text = FORMATS[format_name](table)
    if format_name == "text":
        # Click drops the bold again when the output is not a terminal.
        text = _LEADING_SCORE.sub(lambda score: click.style(score[0], bold=True), text)
    click.echo(text, nl=False)
    if format_name == "csv":
        for note in table.notes:
            click.echo(one_line(note.lstrip("†‡ ")), err=True)
