"""From the results of a search over grids to a config with one setting for each cell."""

import json
import warnings
from typing import Any

from fkmwc.bench.config.schema import Config, Params, Settings
from fkmwc.bench.config.yamlfile import to_yaml, unknown
from fkmwc.bench.store.folder import stored_config
from fkmwc.bench.store.results import Results, chosen_runs
from fkmwc.bench.tables.experiment import metric_title
from fkmwc.exceptions import InputError

HEADER = "# Written by `fkmwc choose`."


def chosen_config(
    tuning: Results, name: str, repeats: int, own_repeats: dict[str, int], seed: int | None
) -> str:
    """The text of a config that runs each cell's best setting on other seeds than the tuning.

    `own_repeats` are by dataset. The tuning's repeats are not carried over.
    """
    stored = stored_config(tuning)
    config = stored.resolved()
    by = metric_title(stored.select.by if stored.select else "acc")
    seed = config["seed"] + 1 if seed is None else seed
    if seed == stored.seed or (stored.select and seed == stored.seed - 1):
        raise InputError(
            f"The tuning used seed {seed}, so its luck would count twice. Give another --seed."
        )
    if name.casefold() == config["name"].casefold():
        raise InputError(f"The tuning is named {name} too, and has that folder. Use another name.")
    best = _best_settings(tuning)
    scored = {dataset for by_dataset in best.values() for dataset in by_dataset}
    datasets = [entry for entry in config["datasets"] if entry["name"] in scored]
    _set_repeats(datasets, own_repeats)
    _restore_catalogue_names(datasets, best, stored)
    chosen: dict[str, Any] = {
        "name": name,
        "description": f"Each cell has the setting with the best mean {by} in {config['name']}, "
        "and is run here on other seeds.",
        "repeats": repeats,
        "seed": seed,
        "scale": config["scale"],
        **{str(key): config[key] for key in ("title", "timeout", "metrics") if key in config},
        "labels_chose_settings": True,
        "related": {**config["related"], "tune": tuning.folder.resolve().name},
        "datasets": [entry if len(entry) > 1 else entry["name"] for entry in datasets],
        "methods": [
            _method(entry, best[entry["name"]], len(datasets))
            for entry in config["methods"]
            if entry["name"] in best
        ],
    }
    return f"{HEADER} To change a setting, change its grid and choose again.\n{to_yaml(chosen)}"


def _set_repeats(datasets: list[dict[str, Any]], repeats: dict[str, int]) -> None:
    entries = {entry["name"].casefold(): entry for entry in datasets}
    for entry in datasets:
        entry.pop("repeats", None)
    for name, count in repeats.items():
        if name.casefold() not in entries:
            raise InputError(unknown("dataset", name, (entry["name"] for entry in datasets)))
        entries[name.casefold()]["repeats"] = count


def _restore_catalogue_names(
    datasets: list[dict[str, Any]], best: dict[str, dict[str, Params]], config: Config
) -> None:
    """Undo `rename` for the datasets that have no path: the catalogue knows no other name."""
    for entry in datasets:
        name, first = entry["name"], config.first_name(entry["name"])
        if "path" not in entry and first != name:
            entry["name"] = first
            for settings in best.values():
                if name in settings:
                    settings[first] = settings.pop(name)


def _best_settings(tuning: Results) -> dict[str, dict[str, Params]]:
    """By method, then by dataset. Warns of whatever has no score to choose by."""
    best: dict[str, dict[str, Params]] = {}
    for cell in chosen_runs(tuning.runs).drop_duplicates(["dataset", "method"]).itertuples():
        best.setdefault(cell.method, {})[cell.dataset] = json.loads(cell.params)
    if not best:
        raise InputError(f"No run in {tuning.folder} succeeded, so there is nothing to choose.")
    cells = tuning.runs[["method", "dataset"]].drop_duplicates().itertuples(index=False)
    absent = [
        *(f"{dataset}, which was not run" for dataset in tuning.manifest.get("missing", [])),
        *(f"{m} on {d}, where every run failed" for m, d in cells if d not in best.get(m, {})),
    ]
    for what in absent:
        warnings.warn(f"The config leaves out {what}.", stacklevel=3)
    return best


def _method(entry: dict[str, Any], best: dict[str, Params], n_datasets: int) -> dict[str, Any]:
    """An entry of `methods`. What all datasets share goes under `params`."""
    first, *others = best.values()
    shared = {k: v for k, v in first.items() if all(k in o and o[k] == v for o in others)}
    per_dataset = {}
    for dataset, params in best.items():
        if own := {name: value for name, value in params.items() if name not in shared}:
            is_ambiguous = any(name.lower() in Settings.model_fields for name in own)
            per_dataset[dataset] = {"params": own} if is_ambiguous else own
    method = {
        "name": entry["name"],
        **{key: entry.get(key) for key in ("method", "command", "timeout")},
        "datasets": list(best) if len(best) < n_datasets else None,
        "params": shared,
        "per_dataset": per_dataset,
    }
    return {key: value for key, value in method.items() if value}
