"""What the harness is told of the paper: its datasets, and the check with explicit centroids."""

from dataclasses import dataclass
from pathlib import Path

from fkmwc.bench.catalogue import Probe
from fkmwc.io.dataset import Dataset
from fkmwc.io.options import ReadOptions
from fkmwc.paper import centroid_form
from fkmwc.paper.datasets import catalogue
from fkmwc.paper.datasets.sources import PAPER_DATASETS


@dataclass
class PaperCatalogue:
    probes: dict[str, Probe]

    def canonical_name(self, name: str) -> str:
        return catalogue.canonical_name(name)

    def load(self, name: str, path: Path | None, options: ReadOptions) -> Dataset:
        if path is None:
            return catalogue.load_dataset(name, options)
        if name in PAPER_DATASETS:
            return catalogue.read_copy(PAPER_DATASETS[name], path, options)
        return catalogue.read_file(path, options)

    def how_to_get(self, names: list[str]) -> str:
        folders = ", ".join(str(folder.absolute()) for folder in catalogue.search_folders())
        return (
            f"{catalogue.how_to_get(*names)}\nIf you have the .mat files, point FKMWC_DATA at "
            f"their folder. The folders searched are {folders}."
        )

    def is_stand_in(self, name: str) -> bool:
        return name in PAPER_DATASETS and PAPER_DATASETS[name].stand_in


CATALOGUE = PaperCatalogue({"centroid_form": Probe(centroid_form.COLUMNS, centroid_form.measure)})
