"""Read a config whole: with the configs that it extends, and its patterns written out."""

import contextlib
from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath
from typing import Any, TypeAlias, TypeVar

from fkmwc.bench import plugins
from fkmwc.bench.catalogue import Catalogue
from fkmwc.bench.config.columns import MethodColumn, Origin, build_columns, select_datasets
from fkmwc.bench.config.schema import Config, DatasetEntry, MethodEntry, read_document, validate
from fkmwc.bench.config.yamlfile import Document, Place, unknown
from fkmwc.bench.locations import find_config, is_shipped_config, matching_files, rebased
from fkmwc.bench.store.records import RESERVED_COLUMNS
from fkmwc.exceptions import InputError
from fkmwc.metrics import SCORES

Entry = TypeVar("Entry", DatasetEntry, MethodEntry)
Listed: TypeAlias = list[tuple[Entry, Place]]  # entries, each with where it was written

_INHERITED: Place = ("extends",)
# With the base's name, the new results would replace the base's.
_NOT_INHERITED = {"name", "title", "description", "datasets", "methods", "rename", "related"}


@dataclass(frozen=True)
class ConfigFile:
    """A checked config, with its methods and scores imported."""

    config: Config
    columns: list[MethodColumn]
    own_scores: dict[str, Callable[[Any, Any], float]]  # from `metrics`, by name
    document: Document  # knows the line of each value
    bases: dict[Path, str]  # the file and the name of each config that it extends, nearest first


@dataclass(frozen=True)
class _Merged:
    """A config with all that it inherits."""

    config: Config
    origins: list[Origin]  # of its methods
    document: Document
    bases: dict[Path, str]


@dataclass(frozen=True)
class _Inheritance:
    """What a config starts from, after `without` and `rename`."""

    datasets: Listed[DatasetEntry]
    methods: Listed[MethodEntry]
    origins: dict[str, Origin]  # by method
    rename: dict[str, str]  # from each first name to the present one


def load_config(path: Path, catalogue: Catalogue) -> ConfigFile:
    """Read a config, and check every key, method, parameter and value. No dataset is read.

    The modules that it names are imported. They are looked for among installed packages, beside
    the config and those that it extends, and in the current folder.

    Raises
    ------
    InputError
        With the file and line of each problem.
    """
    merged = _read(path, catalogue, [])
    config, document = merged.config, merged.document
    folders = [path.parent, *(base.parent for base in merged.bases), Path()]
    scores = _own_scores(config, document, folders)
    if config.select:
        names = {name.casefold(): name for name in (*SCORES, *scores)}
        if (by := names.get(config.select.by.casefold())) is None:
            document.add_problem(
                ("select", "by"), unknown("score", config.select.by, names.values())
            )
        config = config.model_copy(update={"select": config.select.model_copy(update={"by": by})})
    columns = build_columns(config, merged.origins, document, catalogue, folders)
    return ConfigFile(config, columns, scores, document, merged.bases)


def _read(path: Path, catalogue: Catalogue, extending: list[Path]) -> _Merged:
    """Inherit, then drop, rename, and last add or replace.

    `extending` has the configs that led to this one, so that a circle is noticed.
    """
    document, extending = read_document(path), [*extending, path.resolve()]
    base_path = _base_path(document, extending)
    base = _read(base_path, catalogue, extending) if base_path else None
    own = validate(document, {"name": path.stem} | (_inherited_keys(base.config) if base else {}))
    listed = _expand(own, "datasets", document, catalogue)
    start = _Inheritance(datasets=listed, methods=[], origins={}, rename={})
    if base:
        start = _inherit(base, own, listed, document, catalogue)
    elif own.without or own.rename:
        key = "without" if own.without else "rename"
        document.add_problem((key,), f"`{key}` changes what is inherited, so it needs `extends`.")

    more = _expand(own, "more_datasets", document, catalogue)
    datasets = _overlay(start.datasets, more)
    methods = _overlay(start.methods, [(e, ("methods", at)) for at, e in enumerate(own.methods)])
    replaced = {e.name.casefold() for e in own.methods} | {e.name.casefold() for e, _ in more}
    config = own.model_copy(
        update={
            "datasets": [entry for entry, _ in datasets],
            "methods": [entry for entry, _ in methods],
            "rename": {k: new for k, new in start.rename.items() if new.casefold() not in replaced},
            "without": [],
            "more_datasets": [],
        }
    )
    document.renumber("datasets", [place for _, place in datasets])
    document.renumber("methods", [place for _, place in methods])
    _check_names(config, document, catalogue)
    document.raise_problems()

    # An inherited `labels_chose_settings` is not true of the methods that this file adds.
    says_chosen = own.labels_chose_settings and _written_value(document, "labels_chose_settings")
    chosen_on = frozenset(config.first_name(e.name) for e in config.datasets if says_chosen)
    here = Origin(path.parent.resolve(), is_shipped_config(path), chosen_on=chosen_on)
    origins = [start.origins[e.name] if place == _INHERITED else here for e, place in methods]
    bases = {base_path: base.config.name, **base.bases} if base and base_path else {}
    return _Merged(config, origins, document, bases)


def _inherit(
    base: _Merged,
    own: Config,
    datasets: Listed[DatasetEntry],
    document: Document,
    catalogue: Catalogue,
) -> _Inheritance:
    """The base's methods and, unless `datasets` replaces them, its datasets."""
    methods: Listed[MethodEntry] = [(entry, _INHERITED) for entry in base.config.methods]
    origins = dict(zip((entry.name for entry, _ in methods), base.origins, strict=True))
    datasets = datasets or _inherited_datasets(base, document.path.parent)
    dropped = _names_to_drop(own, base.config, datasets, document, catalogue)
    datasets = [item for item in datasets if item[0].name not in dropped]
    methods = [item for item in methods if item[0].name not in dropped]
    places = {e.name: place for e, place in datasets} | {e.name: place for e, place in methods}
    names = {name: name for name in places} | _new_names(own, list(places), document)
    first = {n: base.config.first_name(n) if at == _INHERITED else n for n, at in places.items()}
    return _Inheritance(
        datasets=_renamed(datasets, names),
        methods=_renamed(methods, names),
        origins={names[e.name]: replace(origins[e.name], inherited=True) for e, _ in methods},
        rename={first[old]: new for old, new in names.items() if first[old] != new},
    )


def _written_value(document: Document, key: str) -> Any:
    """What the file itself gives for a top-level key."""
    return next((value for name, value in document.data.items() if name.lower() == key), None)


def _base_path(document: Document, extending: list[Path]) -> Path | None:
    name = _written_value(document, "extends")
    if not isinstance(name, str):
        return None  # the schema objects to anything but one name
    try:
        path = find_config(name, beside=document.path)
        if path.resolve() not in extending:
            return path
        document.add_problem(_INHERITED, f"{name} extends this config in turn. Break the circle.")
    except InputError as error:
        document.add_problem(_INHERITED, str(error))
    document.raise_problems()
    return None


def _inherited_keys(base: Config) -> dict[str, Any]:
    """The base's keys. Of `related` only `tune` is inherited, since it chose the settings."""
    keys = base.model_dump(exclude=_NOT_INHERITED, exclude_defaults=True)
    return keys | ({"related": {"tune": base.related["tune"]}} if "tune" in base.related else {})


def _inherited_datasets(base: _Merged, folder: Path) -> Listed[DatasetEntry]:
    entries, base_folder = base.config.datasets, base.document.path.parent
    if base_folder.resolve() != folder.resolve():
        entries = [
            entry.model_copy(update={"path": entry.path and rebased(entry.path, base_folder)})
            for entry in entries
        ]
    return [(entry, _INHERITED) for entry in entries]


def _names_to_drop(
    own: Config,
    base: Config,
    datasets: Listed[DatasetEntry],
    document: Document,
    catalogue: Catalogue,
) -> set[str]:
    """The methods that `without` names, and the datasets of its names, groups and patterns."""
    everything = base.model_copy(update={"datasets": [*base.datasets, *(e for e, _ in datasets)]})
    dropped: set[str] = set()
    for at, word in enumerate(own.without):
        names = [entry.name for entry in base.methods if entry.name.casefold() == word.casefold()]
        with contextlib.suppress(InputError):
            names = names or select_datasets(word, everything, catalogue)
        if not names:
            known = [entry.name for entry in base.methods] + [e.name for e in base.datasets]
            document.add_problem(("without", at), unknown("inherited name", word, known))
        dropped.update(names)
    return dropped


def _new_names(own: Config, names: list[str], document: Document) -> dict[str, str]:
    """`rename`, with each old name in its own spelling."""
    spellings, new_names = {name.casefold(): name for name in names}, {}
    for old, new in own.rename.items():
        if old.casefold() in spellings:
            new_names[spellings[old.casefold()]] = new
        else:
            document.add_problem(("rename", old), unknown("inherited name", old, names))
    return new_names


def _renamed(entries: Listed[Entry], new_names: dict[str, str]) -> Listed[Entry]:
    return [
        (entry.model_copy(update={"name": new_names[entry.name]}), place)
        for entry, place in entries
    ]


def _overlay(entries: Listed[Entry], added: Listed[Entry]) -> Listed[Entry]:
    """An added entry takes the place of an inherited one of its name, or else comes last."""
    merged = list(entries)
    places = {e.name.casefold(): at for at, (e, place) in enumerate(entries) if place == _INHERITED}
    for item in added:
        if (at := places.pop(item[0].name.casefold(), None)) is None:
            merged.append(item)
        else:
            merged[at] = item
    return merged


def _expand(
    config: Config, key: str, document: Document, catalogue: Catalogue
) -> Listed[DatasetEntry]:
    """One entry for each file or name. A file with an entry of its own is left out of patterns."""
    written = {entry.path for entry in (*config.datasets, *config.more_datasets)}
    entries: Listed[DatasetEntry] = []
    for at, entry in enumerate(getattr(config, key)):
        changes: list[dict[str, str]] = [{}]
        if entry.path is None:
            try:
                changes = [{"name": catalogue.canonical_name(entry.name)}]
            except InputError as error:
                document.add_problem((key, at), str(error))
        elif files := matching_files(document.path.parent, entry.path):
            changes = [
                {"name": n, "path": path} for n, path in files.items() if path not in written
            ]
            if entry.name != PureWindowsPath(entry.path).stem:
                document.add_problem(
                    (key, at),
                    "The files of a pattern keep their own names. Write `group` for `name`.",
                )
        entries += [(entry.model_copy(update=change), (key, at)) for change in changes]
    return entries


def _own_scores(
    config: Config, document: Document, folders: list[Path]
) -> dict[str, Callable[[Any, Any], float]]:
    """The functions that `metrics` names. Naming one of fkmwc's changes nothing: all are kept."""
    scores: dict[str, Callable[[Any, Any], float]] = {}
    for at, path in enumerate(config.metrics):
        if path.lower() in SCORES:
            continue
        try:
            key, function = plugins.import_object(path, folders)
            name = key.partition(":")[2]
            if not callable(function):
                raise InputError(f"{path} is not a function of (y_true, y_pred).")
            if name.casefold() in map(str.casefold, (*RESERVED_COLUMNS, *scores)):
                raise InputError(f"The results have a column {name!r} already. Rename the score.")
            scores[name] = function
        except InputError as error:
            document.add_problem(("metrics", at), str(error))
    return scores


def _check_names(config: Config, document: Document, catalogue: Catalogue) -> None:
    for section in ("datasets", "methods"):
        seen = set()
        if not getattr(config, section):
            document.add_problem((section,), f"`{section}` is missing or empty. List at least one.")
        for at, entry in enumerate(getattr(config, section)):
            if entry.name.casefold() in seen:
                document.add_problem(
                    (section, at),
                    f"Two {section} are named {entry.name!r}. Give each its own `name`.",
                )
            seen.add(entry.name.casefold())
    for role, folder in config.related.items():
        if PureWindowsPath(folder).name != folder or folder == "..":
            document.add_problem(
                ("related", role), "Name a folder that lies beside the results, not a path."
            )
    known = ["trace", *catalogue.probes]
    for name in set(config.record) - set(known):
        document.add_problem(("record",), unknown("measurement", name, known))
