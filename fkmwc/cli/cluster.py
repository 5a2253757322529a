"""`fkmwc cluster`: from a file to memberships."""

from pathlib import Path
from typing import Any, Literal

import click

from fkmwc.cli import reading
from fkmwc.cli.reading import say


def _count(_context: click.Context, _option: click.Parameter, text: str) -> int | str:
    if text.lower() == "auto":
        return "auto"
    if not text.isdecimal() or len(text) > 12 or int(text) < 1:
        raise click.BadParameter(f"{text!r} is neither a positive whole number nor `auto`.")
    return int(text)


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
@click.option(
    "-o",
    "--out",
    type=click.Path(path_type=Path),
    metavar="OUT.csv",
    help="Where the table goes: CSV, .tsv or .xlsx.  [default: standard output]",
)
@click.option(
    "--plot",
    type=click.Path(path_type=Path),
    metavar="OUT.png",
    help="Draw the samples in 2-D, shaded by membership: .png, .pdf or .svg.",
)
@click.option(
    "--seed",
    type=click.IntRange(0, 2**32 - 1),
    default=0,
    metavar="S",
    help="Seeds the start.  [default: 0]",
)
@click.option(
    "--scale",
    type=click.Choice(["auto", "none", "minmax", "standard", "l2"], case_sensitive=False),
    default="auto",
    show_default=True,
    help="`auto` maps each column to 0..1 if they are many or their ranges differ tenfold.",
)
@click.option(
    "--fuzziness",
    type=click.FloatRange(0, 1, max_open=True),
    metavar="F",
    help="0 gives hard clusters; nearer 1 they overlap more.",
)
@click.option(
    "--distance",
    type=click.Choice(["auto", "sqeuclidean", "knn", "butterworth", "kernel"], False),
    default="auto",
    show_default=True,
    help="The distance between features. For a matrix of distances or a graph, see --kind.",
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
    plot: Path | None,
    seed: int,
    scale: str,
    fuzziness: float | None,
    distance: str,
    k_range: tuple[int, int] | None,
    **flags: Any,
) -> None:
    """Find soft clusters in a file.

    FILE is CSV, TSV, .xlsx, .mat, .npy, .npz or HDF5, or a dataset's name such as `iris`. It holds
    features, distances or a graph. Its layout is inferred and reported; the options from --kind on
    settle what is not. A column is a name, or a number counting from 1.

    The table has a row for each sample, in input order: its id, its cluster and its memberships.
    True labels only score the result.
    """
    from fkmwc.explain import destinations

    if k_range and (n_clusters != "auto" or k_range[0] > k_range[1]):
        raise click.UsageError("--k-range goes with `-k auto`, and takes the lower number first.")
    out = None if str(out) == "-" else out
    destinations.check(reading.source_file(file), out, plot)
    dataset = reading.read(file, flags)
    say(reading.account(dataset))

    from fkmwc.explain import fitting, summary, table

    table.check_room(dataset, out)
    X, scaling_note = fitting.scaled(dataset, scale)
    if scaling_note:
        say(f"  {scaling_note}")
    model = fitting.fit(dataset, X, n_clusters, seed, distance, fuzziness, k_range)
    content = table.render(dataset, model.labels_, model.membership_, out)
    if out is None:
        click.echo(content, nl=False)
    else:
        destinations.write(out, content)
    click.echo(summary.summarize(dataset, model), err=out is None)
    if plot is not None:
        from fkmwc.explain.plot import draw

        destinations.write(plot, draw(dataset, X, model.membership_, plot.suffix, seed))
    if written := [str(path) for path in (out, plot) if path is not None]:
        say(f"Wrote {' and '.join(written)}")
