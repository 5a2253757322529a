"""`fkmwc table`: print the scores of stored results."""

import re
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fkmwc._utils.wording import did_you_mean

if TYPE_CHECKING:
    from fkmwc.paper.study import PaperExperiment

_BEST_SCORE = re.compile(r"(?<=[ ‡])\*-?\d+(\.\d+)?\b")


class _Metrics(click.ParamType):
    """Names with commas between. They are checked later, since results may have their own."""

    name = "metrics"

    @property
    def choices(self) -> tuple[str, ...]:
        from fkmwc.bench.tables.experiment import METRICS

        return METRICS

    def convert(self, value: Any, param: Any, ctx: Any) -> list[str]:
        return [word.strip() for word in value.split(",")] if isinstance(value, str) else value


results_option = click.option(
    "--results",
    "folder",
    type=click.Path(path_type=Path),
    metavar="DIR",
    help="A results folder, or the name of an experiment such as paper.  [default: the last run "
    "made here, else results/paper, else the shipped paper]",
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
    elif folder != given:
        click.echo(f"Results from {folder}", err=True)
    return folder


@click.command("table")
@click.option(
    "--metric",
    "metrics",
    type=_Metrics(),
    metavar="NAME[,NAME]",
    default="acc",
    show_default=True,
    help="acc, nmi, nmi_max, purity, ari, ami, fscore, precision, recall, seconds, or one of the "
    "config's own. Several share one table.",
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
@click.option("--against", metavar="NAME", help="Test each other method against this one.")
@click.option("--params", is_flag=True, help="Add each cell's setting, and how many were tried.")
@click.option("--percent", is_flag=True, help="Show scores times 100.")
@click.option(
    "--digits",
    type=click.IntRange(0, 8),
    metavar="N",
    help="Decimals.  [default: 4, or 2 with --percent]",
)
@click.option("--transpose", is_flag=True, help="Put the methods in rows.")
def command(
    metrics: list[str],
    folder: Path | None,
    format_name: str,
    vs_paper: bool,
    against: str | None,
    **flags: Any,
) -> None:
    """Print a table of mean scores, datasets by methods."""
    from fkmwc._utils.escape import one_line
    from fkmwc.bench.tables.experiment import METRICS
    from fkmwc.bench.tables.formats import FORMATS
    from fkmwc.bench.tables.scores import Options, score_table
    from fkmwc.paper.comparison import paper_reference
    from fkmwc.paper.study import PaperExperiment

    experiment = PaperExperiment.load(results_folder(folder))
    known = [*METRICS, *experiment.own_scores]
    metrics = list(dict.fromkeys(_spelled(name, known, "--metric") for name in metrics))
    experiment = _with_scores(experiment, metrics)
    if against is not None:
        against = _spelled(against, experiment.methods, "--against")
    reference_for = partial(paper_reference, experiment) if vs_paper else None
    table = score_table(experiment, metrics, Options(against=against, **flags), reference_for)
    text = FORMATS[format_name](table)
    if format_name == "text":
        # Click drops the bold again when the output is not a terminal.
        text = _BEST_SCORE.sub(lambda score: click.style(score[0], bold=True), text)
    click.echo(text, nl=False)
    if format_name == "csv":
        for note in table.notes:
            click.echo(one_line(note.lstrip("†‡ ")), err=True)


def _spelled(name: str, known: list[str], flag: str) -> str:
    """The known name that the user typed, in whichever letter case."""
    found = next((word for word in known if word.casefold() == name.strip().casefold()), None)
    if found is None:
        problem = f"{name!r} is not one of {', '.join(known)}.{did_you_mean(name, known)}"
        raise click.BadParameter(problem, param_hint=flag)
    return found


def _with_scores(experiment: "PaperExperiment", metrics: list[str]) -> "PaperExperiment":
    """Score stored labels by those of fkmwc's metrics that are newer than the results."""
    from fkmwc.metrics import SCORES

    results, runs = experiment.results, experiment.ok
    lacking = [name for name in metrics if name in SCORES and runs[name].isna().any()]
    if not lacking or all(results.labels(key) is None for key in runs.get("key", [])):
        return experiment
    # These load scikit-learn, which a table does not otherwise need.
    from fkmwc.bench.run.reuse import rescored
    from fkmwc.paper.harness import CATALOGUE

    return type(experiment)(rescored(results, lacking, CATALOGUE))
