"""Which config, dataset file or results folder the user means by a name, a pattern or nothing."""

import contextlib
import os
import re
from collections import Counter
from pathlib import Path, PurePosixPath

from fkmwc._utils.escape import safe_filename
from fkmwc._utils.files import find_in_any_case, make_ignored_folder, write_atomically
from fkmwc.exceptions import InputError, MissingDatasetError

RESULTS = Path("results")
_LAST_RUN = Path(".fkmwc", "last-run")
_VARIABLE = re.compile(r"\$\{(\w+)\}")
_WILDCARD = re.compile(r"[*?]|\[.+\]")


def find_config(name: str, beside: Path | None = None) -> Path:
    """The file of that name, else the shipped config of that name.

    The file is looked for in the current folder, or `beside` another config, which it cannot be.
    """
    for suffix in ("", ".yaml", ".yml"):
        path = find_in_any_case(beside.parent if beside else Path(), name + suffix)
        if path and not path.is_dir() and not (beside and path.resolve() == beside.resolve()):
            return path
    shipped = {path.stem: path for path in sorted(_shipped("configs").glob("*.yaml"))}
    if name.lower() in shipped:
        return shipped[name.lower()]
    raise InputError(
        f"There is no config file {name}. Give the path of a YAML file, or the name of a shipped "
        f"config: {', '.join(shipped)}."
    )


def shipped_config(name: str) -> Path:
    return _shipped("configs") / f"{name}.yaml"


def is_shipped_config(path: Path) -> bool:
    return path.resolve().parent == _shipped("configs")


def find_dataset_file(folder: Path, written: str) -> Path:
    """The file that a config in `folder` means by a path."""
    if path := find_in_any_case(folder, expanded := _expand_variables(written)):
        return path
    cause = "No file matches" if _WILDCARD.search(written) else "There is no file"
    raise MissingDatasetError(
        f"{cause} {folder / expanded}. A path is relative to the config's folder."
    )


def matching_files(folder: Path, written: str) -> dict[str, str]:
    """By dataset name, the path of each file that a pattern matches; {} if it is no pattern.

    A path keeps the pattern's start as it was written, so that results hold no machine's folders.
    """
    parts = written.replace("\\", "/").split("/")
    first = next((at for at, part in enumerate(parts) if _WILDCARD.search(part)), None)
    if first is None or find_in_any_case(folder, written):
        return {}
    start, pattern = "".join(f"{part}/" for part in parts[:first]), "/".join(parts[first:])
    try:
        root = find_dataset_file(folder, start)
        files = [path for path in root.glob(_in_any_case(pattern)) if path.is_file()]
    except ValueError:  # a missing folder or a malformed pattern matches nothing
        return {}
    found = sorted(PurePosixPath(path.relative_to(root).as_posix()) for path in files)
    # Leave out hidden files, and the lock files of Microsoft Office.
    found = [path for path in found if not path.name.startswith((".", "~$"))]
    stems = Counter(path.stem.casefold() for path in found)
    return {
        path.stem if stems[path.stem.casefold()] == 1 else str(path): f"{start}{path}"
        for path in found
    }


def rebased(written: str, folder: Path) -> str:
    """A path written in a config in `folder`, as any other config would have to write it."""
    return written if written.startswith(("${", "~")) else str(folder.resolve() / written)


def results_of(name: str) -> Path:
    """The folder that a config of this name is run into, unless --out gives another."""
    return RESULTS / safe_filename(name)


def shipped_results() -> Path:
    """The folder of the results that come with fkmwc, one folder for each shipped config."""
    return _shipped("results")


def is_shipped(path: Path) -> bool:
    """Whether these results came with fkmwc. Inside a checkout, results/ is the user's own."""
    shipped = shipped_results()
    return path.resolve().parent == shipped and shipped != RESULTS.resolve()


def default_results(name: str) -> Path:
    """The last run made in the current folder, else results/`name`, else the shipped `name`."""
    for folder in (last_results(), RESULTS / name, shipped_results() / name):
        if folder is not None and folder.is_dir():
            return folder
    raise InputError(
        f"There are no results here: nothing was run in this folder, and {RESULTS / name} is "
        "absent. Make some with `fkmwc run`, or name a folder with --results."
    )


def named_results(given: Path) -> Path:
    """The folder given if it has results; else results/`given`; else the shipped ones so named."""
    if given not in (Path(given.name), RESULTS / given.name):
        return given
    candidates = (given, RESULTS / given.name, shipped_results() / given.name)
    marks = ("manifest.json", "runs.csv", "records")
    return next((c for c in candidates if any((c / mark).exists() for mark in marks)), given)


def last_results() -> Path | None:
    """The results folder of the last run made in the current folder, if it is still there."""
    try:
        folder = Path(os.fsdecode(_LAST_RUN.read_bytes()))
        return folder if folder.is_dir() else None
    except (OSError, ValueError):
        return None


def remember_results(folder: Path) -> None:
    """Make `folder` the answer of `last_results`."""
    folder, here = folder.resolve(), Path.cwd().resolve()
    if folder.is_relative_to(here):
        folder = folder.relative_to(here)
    with contextlib.suppress(OSError):  # a read-only working folder must not fail the run
        make_ignored_folder(_LAST_RUN.parent)
        write_atomically({_LAST_RUN: os.fsencode(folder)})


def _shipped(name: str) -> Path:
    """A folder that is inside the package in a wheel, and beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / name if (package / "configs").is_dir() else package.parent / name


def _expand_variables(written: str) -> str:
    for name in _VARIABLE.findall(written):
        if not os.environ.get(name):
            raise MissingDatasetError(f"Set the environment variable {name}, which a path needs.")
    return _VARIABLE.sub(lambda match: os.environ[match[1]], written)


def _in_any_case(pattern: str) -> str:
    """Such as [cC][sS][vV] for csv. `Path.glob` has no such option before Python 3.12."""
    return re.sub(
        r"\[.+?\]|([A-Za-z])", lambda m: f"[{m[1]}{m[1].swapcase()}]" if m[1] else m[0], pattern
    )
