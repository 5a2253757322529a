"""Read a config whole: with the configs that it extends, and its patterns written out."""

from dataclasses import dataclass
from pathlib import Path, PureWindowsPath
from typing import Any

from fkmwc.bench.catalogue import Catalogue
from fkmwc.bench.config.columns import MethodColumn, build_columns
from fkmwc.bench.config.patterns import matching_files, rebased
from fkmwc.bench.config.schema import Config, DatasetEntry, read_document, validate
from fkmwc.bench.config.yamlfile import Document, unknown
from fkmwc.bench.locations import find_config
from fkmwc.exceptions import InputError


@dataclass(frozen=True)
class ConfigFile:
    config: Config
    columns: list[MethodColumn]
    document: Document  # knows the line of each value
    bases: dict[Path, str]  # the file and the name of each config that it extends, nearest first


def load_config(path: Path, catalogue: Catalogue) -> ConfigFile:
    """Check every key, method, parameter and value, without touching the data."""
    config, document, bases, n_inherited = _read(path, catalogue, [])
    folders = [path.parent, *(base.parent for base in bases), Path()]
    columns = build_columns(config, document, catalogue, folders, n_inherited)
    return ConfigFile(config, columns, document, bases)


def _read(
    path: Path, catalogue: Catalogue, extending: list[Path]
) -> tuple[Config, Document, dict[Path, str], int]:
    """The config, its document, its bases, and how many of its first methods are theirs."""
    document = read_document(path)
    defaults: dict[str, Any] = {"name": path.stem}
    bases: dict[Path, str] = {}
    inherited = []
    if base_path := _base_path(document, [*extending, path.resolve()]):
        base, _, bases, _ = _read(base_path, catalogue, [*extending, path.resolve()])
        bases, inherited = {base_path: base.name, **bases}, base.methods
        defaults |= _inherited_keys(base, base_path.parent, path.parent)
    config = validate(document, defaults)
    datasets = _expand_datasets(config, document, catalogue)
    document.renumber("methods", [*[None] * len(inherited), *range(len(config.methods))])
    methods = [*inherited, *config.methods]
    config = config.model_copy(update={"datasets": datasets, "methods": methods})
    _check_names(config, document, catalogue)
    document.raise_problems()
    return config, document, bases, len(inherited)


def _base_path(document: Document, extending: list[Path]) -> Path | None:
    name = next((v for key, v in document.data.items() if key.lower() == "extends"), None)
    if not isinstance(name, str):
        return None  # the schema objects to anything but one name
    try:
        path = find_config(name, beside=document.path)
        if path.resolve() not in extending:
            return path
        document.object_to(("extends",), f"{name} extends this config in turn. Break the circle.")
    except InputError as error:
        document.object_to(("extends",), str(error))
    document.raise_problems()
    return None


def _inherited_keys(base: Config, base_folder: Path, folder: Path) -> dict[str, Any]:
    """The name is not inherited, or the new results would replace the base's."""
    keys = base.model_dump(exclude={"name", "description", "methods"}, exclude_defaults=True)
    if base_folder.resolve() != folder.resolve():
        for entry in keys["datasets"]:
            if "path" in entry:
                entry["path"] = rebased(entry["path"], base_folder)
    return keys


def _expand_datasets(
    config: Config, document: Document, catalogue: Catalogue
) -> list[DatasetEntry]:
    """One entry for each file or name. A file with an entry of its own is left out of patterns."""
    written = {entry.path for entry in config.datasets}
    entries, origins = [], []
    for at, entry in enumerate(config.datasets):
        changes: list[dict[str, str]] = [{}]
        if entry.path is None:
            try:
                changes = [{"name": catalogue.canonical_name(entry.name)}]
            except InputError as error:
                document.object_to(("datasets", at), str(error))
        elif files := matching_files(document.path.parent, entry.path):
            changes = [
                {"name": n, "path": path} for n, path in files.items() if path not in written
            ]
            if entry.name != PureWindowsPath(entry.path).stem:
                document.object_to(
                    ("datasets", at),
                    "The files of a pattern keep their own names. Write `group` for `name`.",
                )
        entries += [entry.model_copy(update=change) for change in changes]
        origins += [at] * len(changes)
    document.renumber("datasets", origins)
    return entries


def _check_names(config: Config, document: Document, catalogue: Catalogue) -> None:
    for section in ("datasets", "methods"):
        seen = set()
        if not getattr(config, section):
            document.object_to((section,), f"`{section}` is missing or empty. List at least one.")
        for at, entry in enumerate(getattr(config, section)):
            if entry.name.casefold() in seen:
                document.object_to(
                    (section, at),
                    f"Two {section} are named {entry.name!r}. Give each its own `name`.",
                )
            seen.add(entry.name.casefold())
    for role, folder in config.related.items():
        if PureWindowsPath(folder).name != folder or folder == "..":
            document.object_to(
                ("related", role), "Name a folder that lies beside the results, not a path."
            )
    for name in set(config.record) - set(known := ["trace", *catalogue.probes]):
        document.object_to(("record",), unknown("measurement", name, known))
