"""The notes under a table. Each names the cells that it is true of."""

from collections import Counter
from collections.abc import Iterable, Mapping

from fkmwc._utils.wording import counted, listing
from fkmwc.bench.store.results import kept_datasets
from fkmwc.bench.tables.experiment import CellName, Experiment, metric_title

# These have no parameter worth tuning, so it is fair to give them one setting.
_NOTHING_TO_TUNE = ("kmeans++", "ksumx", "cdkm")
_MOST_METHODS = 30


def reading_notes(experiment: Experiment) -> list[str]:
    """What holds for every table of an experiment."""
    notes = [*tuning_notes(experiment), *experiment.caveats]
    if experiment.results.manifest.get("unfinished"):
        notes.insert(0, "The experiment has not finished, and is shown as far as it got.")
    shares = sorted(experiment.runs["outliers"].unique())
    if any(shares):
        notes.append(f"Only the runs with {shares[0] * 100:g}% added outliers are shown.")
    if experiment.stand_ins:
        names = ", ".join(experiment.stand_ins)
        notes.append(f"† A stand-in for a file that the paper does not identify: {names}.")
    if experiment.missing:
        notes.append(f"Missing, because not found or not run: {listing(experiment.missing)}.")
    if own := [d for d in experiment.datasets if experiment.entry(d).get("repeats")]:
        counts = ", ".join(f"{dataset} {experiment.repeats(dataset)}" for dataset in own)
        notes.append(f"Datasets with their own number of repeats: {counts}.")
    if noisy := [d for d in experiment.datasets if experiment.facts(d).get("n_noise")]:
        notes.append(f"Samples labelled as noise are fitted but not scored: {listing(noisy)}.")
    notes += _source_notes(experiment)
    if kept := kept_datasets(experiment.results):
        notes.append(f"Skipped by the last run, and shown from an earlier one: {listing(kept)}.")
    if outdated := experiment.results.manifest.get("outdated"):
        notes.append(f"Kept from other code or library versions: {', '.join(outdated)}.")
    if experiment.problems:
        notes.append(_problem_note(experiment.problems))
    return notes


def tuning_notes(experiment: Experiment) -> list[str]:
    """How the true labels chose, among how many settings, and which methods went untuned."""
    tried = experiment.tried
    tuned = [cell for cell, count in tried.items() if count != 1]
    if not tuned:
        return []
    notes, select = [], experiment.config.get("select")
    earlier = [cell for cell in tuned if cell in experiment.chosen_earlier]
    if len(earlier) < len(tuned):
        how = "mean ACC in these very runs, which flatters it"
        if select:
            runs = counted(select["repeats"], "run")
            how = f"mean {metric_title(select['by'])} in {runs} on other seeds"
        but = ", except as the next note says" if any(tried[cell] for cell in earlier) else ""
        notes.append(f"True labels chose the setting wherever several were tried, by {how}{but}.")
    if earlier:
        cells = name_cells(earlier, tried)
        notes.append(f"True labels chose the settings in an earlier search: {cells}.")
    if any(tried[cell] for cell in tuned):
        counts = (_settings_tried(method, tried) for method in experiment.methods)
        notes.append(f"Settings tried on each dataset: {', '.join(filter(None, counts))}.")
    keys = {method: str(experiment.method_key(method)).lower() for method in experiment.methods}
    notes += unequal_tuning(tried, keys)
    if failed := experiment.failed_settings:
        parts = (f"{count} of {method} on {dataset}" for (dataset, method), count in failed.items())
        notes.append(f"Settings tried that had a failed run: {listing(parts)}.")
    return notes


def unequal_tuning(tried: Mapping[CellName, int | None], keys: Mapping[str, str]) -> list[str]:
    """A note on the cells with one setting that meet a tuned rival, if there are any."""
    with_tuned = {dataset for (dataset, _), count in tried.items() if count != 1}
    untuned = [
        (dataset, method)
        for (dataset, method), count in tried.items()
        if count == 1 and dataset in with_tuned and keys[method] not in _NOTHING_TO_TUNE
    ]
    cells = name_cells(untuned, tried)
    return [f"Untuned methods that meet tuned rivals: {cells}."] if untuned else []


def metric_notes(experiment: Experiment, metric: str) -> list[str]:
    """What holds for the table of one metric."""
    chosen, notes = experiment.chosen, []
    if (is_lacking := chosen[metric].isna()).any():
        cells = name_cells(experiment.cells_of(chosen[is_lacking]), experiment.tried)
        notes.append(f"n/a: stored without {metric_title(metric)}, which a new run gives: {cells}.")
    if metric == "seconds" and (mixed := experiment.timed_apart):
        notes.append(f"Timed on more than one machine, and so not compared: {listing(mixed)}.")
    return notes


def name_cells(cells: Iterable[CellName], among: Iterable[CellName]) -> str:
    """Such as "A, B; C on iris". A method stands alone if all its cells are meant."""
    datasets: dict[str, list[str]] = {}
    for dataset, method in cells:
        datasets.setdefault(method, []).append(dataset)
    totals = Counter(method for _, method in among)
    methods: dict[str, list[str]] = {}
    for method, on in datasets.items():
        where = "" if len(on) == totals[method] else f" on {listing(on)}"
        methods.setdefault(where, []).append(method)
    return "; ".join(listing(names, _MOST_METHODS) + where for where, names in methods.items())


def _settings_tried(method: str, tried: Mapping[CellName, int | None]) -> str:
    """Such as "Ksum 8", or "Ksum 8 (1 on cells)"."""
    datasets: dict[str, list[str]] = {}
    for (dataset, name), count in tried.items():
        if name == method:
            datasets.setdefault(str(count or "unrecorded"), []).append(dataset)
    if not datasets:
        return ""
    usual, *others = sorted(datasets, key=lambda count: -len(datasets[count]))
    exceptions = "; ".join(f"{count} on {listing(datasets[count])}" for count in others)
    return f"{method} {usual}" + (f" ({exceptions})" if others else "")


def _source_notes(experiment: Experiment) -> list[str]:
    """Which cells were taken from other results, in whole or in part."""
    runs = experiment.main_runs
    if "source" not in runs:
        return []
    notes = []
    for source in filter(None, runs["source"].dropna().unique()):
        taken = experiment.cells_of(runs[runs["source"] == source])
        mixed = set(experiment.cells_of(runs[runs["source"] != source]))
        for how, is_mixed in (("Taken", False), ("Partly taken", True)):
            if cells := [cell for cell in taken if (cell in mixed) == is_mixed]:
                names = name_cells(cells, experiment.tried)
                notes.append(f"{how} from {source}, not fitted here: {names}.")
    return notes


def _problem_note(problems: Mapping[CellName, str]) -> str:
    datasets: dict[tuple[str, str], list[str]] = {}
    for (dataset, method), what in problems.items():
        datasets.setdefault((method, what), []).append(dataset)
    parts = [f"{method} on {', '.join(on)}: {what}" for (method, what), on in datasets.items()]
    note = f"‡ {'; '.join(parts)}."
    if any("failed" in what for what in problems.values()):
        note += " Failed runs are never averaged in."
    if any("broke down" in what for what in problems.values()):
        note += " A run that broke down is scored by its last finite memberships."
    return note
