"""`fkmwc cluster`: from a file to memberships."""

import shlex
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, Literal

import click
from click.core import ParameterSource

from fkmwc.cli import LazyChoice, reading
from fkmwc.cli.reading import say


def _count(_context: click.Context, _option: click.Parameter, text: str) -> int | str:
    if text.lower() == "auto":
        return "auto"
    if not text.isdecimal() or len(text) > 12 or int(text) < 1:
        raise click.BadParameter(f"{text!r} is neither a positive whole number nor `auto`.")
    return int(text)


def table_flags(function: Callable[..., None]) -> Callable[..., None]:
    """The flags on the table of memberships."""
    out = click.option(
        "-o",
        "--out",
        type=click.Path(path_type=Path),
        metavar="OUT.csv",
        help="Where the table goes: CSV, .tsv or .xlsx.  [default: standard output]",
    )
    with_input = click.option(
        "--with-input",
        is_flag=True,
        help="Write the file's own columns, then the cluster and the memberships.",
    )
    return out(with_input(function))


missing_flag = partial(
    click.option,
    "--missing",
    type=click.Choice(["fill", "drop", "refuse"], case_sensitive=False),
    help="Cluster rows with missing values on what is known, leave them out, or stop.",
)


@click.command("cluster")
@click.argument("file")
@click.option(
    "-k",
    "--clusters",
    "n_clusters",
    required=True,
    callback=_count,
    metavar="K|auto",
    help="The number of clusters, or `auto` to choose it.",
)
@table_flags
@click.option(
    "--save",
    type=click.Path(path_type=Path),
    metavar="MODEL",
    help="Keep the model, with how the file's columns were read, for `fkmwc predict`. It is a "
    "Python pickle, and loading one runs code.",
)
@click.option(
    "--plot",
    type=click.Path(path_type=Path),
    metavar="OUT.png",
    help="Draw the samples in 2-D, shaded by membership: .png, .pdf or .svg.",
)
@click.option(
    "--report",
    type=click.Path(path_type=Path),
    metavar="OUT.html",
    help="Write one page on what was found, to read in a browser or send on.",
)
@missing_flag(default="fill", show_default=True)
@click.option(
    "--metric",
    metavar="M",
    help="How two rows of features are compared: cosine, manhattan, correlation or another of "
    "scikit-learn's names.  [default: euclidean]",
)
@click.option(
    "--seed",
    type=click.IntRange(0, 2**32 - 1),
    default=0,
    metavar="S",
    help="Seeds the start under the paper's distances, and the samples drawn for the summary and "
    "the picture. The default distance's clusters do not depend on it.  [default: 0]",
)
@click.option(
    "--scale",
    type=click.Choice(["auto", "none", "minmax", "standard", "l2"], case_sensitive=False),
    default="auto",
    show_default=True,
    help="`auto` leaves scaling to the default distance. For the others it maps columns of "
    "unlike ranges to 0..1.",
)
@click.option(
    "--fuzziness",
    type=click.FloatRange(0, 1, max_open=True),
    metavar="F",
    help="0 gives hard clusters; nearer 1 they overlap more.",
)
@click.option(
    "--distance",
    type=LazyChoice("fkmwc.distances.catalogue:DISTANCES"),
    metavar="NAME",  # listing the choices would import them
    default="auto",
    show_default=True,
    help="`auto` suits any file. The others are the paper's, such as `sqeuclidean` and `knn`; "
    "`precomputed` and `adjacency` take distances or a graph as they are. A wrong name lists all.",
)
@click.option(
    "--k-range",
    type=click.IntRange(1),
    nargs=2,
    metavar="LOW HIGH",
    help="The numbers of clusters that `-k auto` tries.",
)
@reading.reading_flags
def command(
    file: str,
    n_clusters: int | Literal["auto"],
    out: Path | None,
    with_input: bool,
    save: Path | None,
    plot: Path | None,
    report: Path | None,
    missing: str,
    metric: str | None,
    seed: int,
    scale: str,
    fuzziness: float | None,
    distance: str,
    k_range: tuple[int, int] | None,
    **flags: Any,
) -> None:
    """Find soft clusters in a file.

    FILE holds features, distances or a graph, or is a dataset's name such as `iris`. Its format and
    layout are inferred and reported; the options from --kind on settle what is not. A column is a
    name, or a number counting from 1.

    The table has a row for each sample, in input order: its id, its cluster and its memberships.
    True labels only score the result.
    """
    from fkmwc.explain import destinations

    if k_range and (n_clusters != "auto" or k_range[0] > k_range[1]):
        raise click.UsageError("--k-range goes with `-k auto`, and takes the lower number first.")
    out = None if str(out) == "-" else out
    outputs = {"-o": out, "--save": save, "--plot": plot, "--report": report}
    destinations.check({"input file": reading.source_file(file)}, outputs)
    dataset = reading.read(file, flags)
    account = reading.account(dataset)
    say(account)

    from fkmwc.explain.findings import describe_fit
    from fkmwc.explain.fitting import fit, plan
    from fkmwc.explain.summary import summarize
    from fkmwc.io import writers

    if with_input:
        columns = writers.input_columns(dataset, reading.read_table(file, flags, dataset))
    else:
        columns = writers.id_column(dataset)
    output = destinations.TableOutput(out, columns, dataset.n_samples)
    job = plan(
        dataset,
        missing,
        scale,
        n_clusters=n_clusters,
        distance=distance,
        metric=metric and metric.lower(),
        fuzziness=fuzziness,
        cluster_range=k_range,
        random_state=seed,
        verbose=sys.stderr.isatty(),
    )
    output.check_room(job.model.cluster_range[1] if n_clusters == "auto" else n_clusters)
    for note in job.notes:
        say(f"  {note}")
    warnings = fit(job)
    output.write(job.rows, [job.model.membership_], job.model.n_clusters_)
    if save:
        from fkmwc.explain.saved import SavedModel

        model = SavedModel.of(job, dataset, reading.to_options(flags), missing)
        destinations.write(save, model.dumps())

    findings = describe_fit(job, warnings, seed)
    click.echo(summarize(findings), err=out is None)
    for warning in findings.warnings:
        say(f"Warning: {warning}")
    if plot or report:
        from fkmwc.explain.layout import lay_out
        from fkmwc.explain.plot import picture_file
        from fkmwc.explain.report import report_page

        layout = lay_out(job, seed)
        if plot:
            destinations.write(plot, picture_file(job, layout, plot.suffix))
        if report:
            notes = [*account.split("\n  "), *job.notes]
            destinations.write(report, report_page(findings, layout, notes, _as_typed(file)))
    if written := [str(path) for path in outputs.values() if path is not None]:
        say(f"Wrote {', '.join(written)}")


def _as_typed(file: str) -> str:
    """The command with the options that were given, less all folders and output files."""
    context = click.get_current_context()
    words = ["fkmwc", "cluster", Path(file).name]
    for option in context.command.params:
        name = str(option.name)
        is_given = context.get_parameter_source(name) is ParameterSource.COMMANDLINE
        if is_given and name not in ("file", "out", "with_input", "save", "plot", "report"):
            for value in context.params[name] if option.multiple else [context.params[name]]:
                words += [option.opts[0], *map(str, value if option.nargs > 1 else [value])]
    return shlex.join(words)
