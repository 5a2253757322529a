"""`fkmwc datasets show`: how a file is read."""

import json
from typing import TYPE_CHECKING, Any

import click

from fkmwc._utils.wording import counted, listing, quoted
from fkmwc.cli import reading

if TYPE_CHECKING:
    from fkmwc.io.dataset import Dataset


@click.command("show")
@click.argument("file")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object.")
@reading.reading_flags
def command(file: str, as_json: bool, **flags: Any) -> None:
    """Show how a file, or a named dataset, is read.

    The layout is inferred; the options settle what is not. A column is a name, or a number
    counting from 1.
    """
    dataset = reading.read(file, flags)
    facts = _facts(dataset)
    if as_json:
        click.echo(json.dumps(facts, indent=2))
        return
    click.echo(reading.account(dataset))
    values = [f"{facts['min']:g} to {facts['max']:g}" if facts["min"] is not None else "none"]
    if facts["sparse"]:
        values.append("sparse")
    if facts["n_missing"]:
        values.append(counted(facts["n_missing"], "missing value"))
    click.echo(f"Values: {', '.join(values)}")
    if sizes := facts["class_sizes"]:
        click.echo(f"Class sizes: {listing(f'{quoted(y)} {n:,}' for y, n in sizes.items())}")


def _facts(dataset: "Dataset") -> dict[str, Any]:
    import numpy as np
    from scipy import sparse

    X, is_sparse = dataset.X, sparse.issparse(dataset.X)
    values = X.data if is_sparse else X
    # The zeros that a sparse matrix does not store count too; fmin and fmax ignore NaN.
    implicit = 0 if is_sparse and X.nnz < X.shape[0] * X.shape[1] else np.nan
    low, high = (float(f.reduce(values, None, initial=implicit)) for f in (np.fmin, np.fmax))
    labels, counts = np.unique([] if dataset.y is None else dataset.y, return_counts=True)
    return {
        "name": dataset.name,
        "kind": dataset.kind,
        "n_samples": dataset.n_samples,
        "n_features": dataset.n_features,
        "n_classes": dataset.n_classes,
        "n_missing": int(np.isnan(values).sum()),
        "class_sizes": dict(zip(map(str, labels.tolist()), counts.tolist(), strict=True)),
        "views": dataset.views,
        "id": dataset.id_name,
        "sparse": is_sparse,
        "min": None if np.isnan(low) else low,
        "max": None if np.isnan(high) else high,
        "notes": [reading.as_flags(note) for note in dataset.notes],
    }
