"""Time FKMWC beside its peers: `python -m benchmarks.speed [TABLE ...]`, or `make bench`.

Each figure is the mean wall time of whole fits, distances included, with compiled code warm
and the same threads for both sides. Run it on an otherwise idle machine.
"""

import platform
import warnings
from importlib.metadata import distributions
from pathlib import Path

import click

from benchmarks import dense_rule, kmeans, limits, processes, recall
from benchmarks.timing import print_table
from fkmwc._utils.parallel import allowed_threads

TABLES = {
    "kmeans": ("Beside k-means", kmeans.HEADER, kmeans.rows),
    "large": ("Ten million samples", processes.LARGE_HEADER, processes.large_rows),
    "first": ("The first fit", processes.FIRST_HEADER, processes.first_fit_rows),
    "rule": ("Beside the authors' rule", dense_rule.HEADER, dense_rule.rows),
    "recall": ("The approximate search", recall.HEADER, recall.rows),
    "limits": ("The inner loops", limits.HEADER, limits.rows),
}
_LIBRARIES = ("numpy", "scikit-learn", "numba", "faiss-cpu", "evoc", "scikit-fuzzy")


def processor() -> str:
    listing = Path("/proc/cpuinfo")
    lines = listing.read_text().splitlines() if listing.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return names[0] if names else platform.processor()


@click.command(help=__doc__)
@click.argument("tables", nargs=-1, type=click.Choice(list(TABLES)))
@click.option(
    "--only",
    multiple=True,
    metavar="TEXT",
    help="Run only the rows whose names hold this text, and their yardstick. May be repeated.",
)
def main(tables: tuple[str, ...], only: tuple[str, ...]) -> None:
    def wanted(*names: str) -> bool:
        return all(text.lower() in " ".join(names).lower() for text in only)

    warnings.simplefilter("ignore")
    found = {one.name: one.version for name in _LIBRARIES for one in distributions(name=name)}
    print(f"{processor()}, {allowed_threads()} threads, Python {platform.python_version()}")
    print(", ".join(f"{name} {version}" for name, version in found.items()))
    for name in tables or TABLES:
        title, header, rows = TABLES[name]
        print_table(title, header, rows(wanted))


if __name__ == "__main__":
    main()
