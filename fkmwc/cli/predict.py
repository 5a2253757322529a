"""`fkmwc predict`: assign new rows to the clusters of a saved model."""

from pathlib import Path
from typing import Any

import click

from fkmwc.cli import reading
from fkmwc.cli.cluster import missing_flag, table_flags
from fkmwc.cli.reading import say


@click.command("predict")
@click.argument(
    "model_file", metavar="MODEL", type=click.Path(exists=True, dir_okay=False, path_type=Path)
)
@click.argument("file")
@table_flags
@missing_flag(default=None, show_default="as in the fit")
@reading.reading_flags
def command(
    model_file: Path,
    file: str,
    out: Path | None,
    with_input: bool,
    missing: str | None,
    **flags: Any,
) -> None:
    """Assign new rows to the clusters of a saved model.

    MODEL comes from `fkmwc cluster --save`. It is a Python pickle, and loading one runs code:
    load only a model that you trust.

    FILE may have any format that `cluster` reads. The model's columns are found by name, in any
    order, and a level not seen before counts as missing. For a model of distances or of a network,
    FILE compares the new samples with the fitted ones.

    The table is that of `cluster`: a row for each sample, with its id, cluster and memberships.
    """
    from fkmwc.explain import destinations

    out = None if str(out) == "-" else out
    destinations.check({"input file": reading.source_file(file), "model": model_file}, {"-o": out})

    from fkmwc.explain.saved import Assignment, SavedModel
    from fkmwc.explain.summary import summarize_assignment
    from fkmwc.io import writers

    model = SavedModel.load(model_file)
    matched = reading.read_like(file, flags, model.schema, verbatim=with_input)
    dataset, n_clusters = matched.dataset, model.estimator.n_clusters_
    say(reading.account(dataset))
    if with_input:
        columns = writers.input_columns(dataset, matched.table)
    else:
        columns = writers.id_column(dataset)
    output = destinations.TableOutput(out, columns, dataset.n_samples)
    output.check_room(n_clusters)
    assignment = Assignment(model, matched, missing)
    for note in assignment.notes:
        say(f"  {note}")
    output.write(assignment.rows, assignment.blocks(), n_clusters)

    classes = None if dataset.y is None else dataset.y[assignment.rows]
    click.echo(summarize_assignment(assignment.labels, n_clusters, classes), err=out is None)
    if out is not None:
        say(f"Wrote {out}")
