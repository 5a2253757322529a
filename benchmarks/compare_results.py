"""Check a rerun of some datasets against committed results.

    fkmwc run configs/paper.yaml --datasets JAFFE,Yale --out build/rerun
    python benchmarks/compare_results.py build/rerun results/paper

Another CPU or BLAS rounds differently, which now and then sends a run to another local minimum.
So a few runs may differ, and a table's cell may move a little; a change of method moves most runs.
"""

from pathlib import Path

import click
import pandas as pd

from fkmwc.bench.store.results import SETTING, Results, load_results
from fkmwc.exceptions import InputError

METRICS = ["acc", "nmi", "purity"]
RUN = [*SETTING, "outliers", "repeat", "seed"]
SAME_SCORE = 1e-6


def compare_inputs(rerun: Results, committed: Results) -> list[str]:
    stored = committed.manifest["datasets"]
    return [
        f"{name}: the committed results are for other data, or lack it."
        for name, facts in rerun.manifest["datasets"].items()
        if facts["checksum"] != stored.get(name, {}).get("checksum")
    ]


def compare_runs(rerun: Results, committed: Results, least_equal: float) -> list[str]:
    old = committed.runs[committed.runs["dataset"].isin(rerun.runs["dataset"])]
    runs = rerun.runs.merge(old, on=RUN, how="outer", suffixes=("", "_old"))
    differences = [(runs[name] - runs[f"{name}_old"]).abs() for name in METRICS]
    runs["difference"] = pd.concat(differences, axis="columns").max(axis="columns")
    runs["equal"] = runs["difference"] <= SAME_SCORE
    click.echo(f"{runs['equal'].sum()} of {len(runs)} runs have the same scores.")
    unmatched = runs[runs["difference"].isna()].groupby(["dataset", "method"]).size()
    shares = runs.groupby("method")["equal"].mean()
    return [
        *(
            f"{method} on {dataset}: {count} runs failed, or have no match in settings and seed."
            for (dataset, method), count in unmatched.items()
        ),
        *(
            f"{method}: only {share:.0%} of its runs have the same scores."
            for method, share in shares[shares < least_equal].items()
        ),
    ]


def compare_tables(rerun: Results, committed: Results, tolerance: float) -> list[str]:
    problems, largest = [], 0.0
    for metric in METRICS:
        new, old = (read_table(results, metric) for results in (rerun, committed))
        for (dataset, method), value in new.items():
            expected = old.get((dataset, method), float("nan"))
            largest = max(largest, difference := abs(value - expected))
            if not difference <= tolerance:
                problems.append(f"{method} on {dataset}: {metric} {value:.4f}, not {expected:.4f}.")
    click.echo(f"The largest difference in a table is {largest:.4f}; {tolerance} is allowed.")
    return problems


def read_table(results: Results, metric: str) -> pd.Series:
    table = pd.read_csv(results.folder / f"{metric}.csv", dtype={"dataset": str})
    return table.set_index("dataset").stack().dropna()


@click.command(help=__doc__.replace("\n\n    ", "\n\n\b\n    "))
@click.argument("rerun", type=click.Path(path_type=Path))
@click.argument("committed", type=click.Path(path_type=Path))
@click.option("--tolerance", default=0.02, show_default=True, help="For each cell of the tables.")
@click.option(
    "--least-equal",
    default=0.5,
    show_default=True,
    help="The share of each method's runs that must have the same scores.",
)
def main(rerun: Path, committed: Path, tolerance: float, least_equal: float) -> None:
    if rerun.resolve() == committed.resolve():
        raise click.UsageError("Both are one folder. Make the rerun with another --out.")
    try:
        pair = load_results(rerun), load_results(committed)
        problems = [
            *compare_inputs(*pair),
            *compare_runs(*pair, least_equal),
            *compare_tables(*pair, tolerance),
        ]
    except (InputError, OSError) as error:
        raise click.ClickException(str(error)) from None
    if pair[0].runs.empty:
        problems.append(f"{rerun} has no runs.")
    if problems:
        raise click.ClickException("\n".join([f"{rerun} differs from {committed}.", *problems]))


if __name__ == "__main__":
    main()
