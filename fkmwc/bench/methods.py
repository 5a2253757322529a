"""The clusterers that a config can name: by key, or by import path."""

import importlib
import inspect
import os
import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from sklearn.base import DensityMixin
from sklearn.utils import get_tags

from fkmwc.bench.config import Params
from fkmwc.bench.yamlfile import unknown
from fkmwc.exceptions import InputError

METHODS = {
    "fkmwc": "fkmwc.estimator:FKMWC",
    "kmeans++": "fkmwc.baselines.kmeanspp:KMeansPlusPlus",
    "ksum": "fkmwc.baselines.ksum:Ksum",
    "ksumx": "fkmwc.baselines.ksumx:Ksumx",
    "rkm": "fkmwc.baselines.rkm:RKM",
    "cdkm": "fkmwc.baselines.cdkm:CDKM",
    "msfcm": "fkmwc.baselines.msfcm:MSFCM",
    "ulge": "fkmwc.baselines.ulge:ULGE",
    "fcm": "fkmwc.baselines.fcm:FuzzyCMeans",
    "rsfkm": "fkmwc.baselines.rsfkm:RSFKM",
    "spectral": "fkmwc.baselines.spectral:Spectral",
}
# What FKMWC calls a dataset that is not a table of features.
_DISTANCE_OF_KIND = {"distances": "precomputed", "graph": "adjacency"}


@dataclass(frozen=True)
class Method:
    key: str  # one of METHODS, or an import path
    cls: type

    @property
    def is_own(self) -> bool:
        """Whether this is fkmwc's code, which neither writes to X nor uses global generators."""
        return self.cls.__module__.partition(".")[0] == "fkmwc"

    @property
    def is_fkmwc(self) -> bool:
        return any(base.__module__ == "fkmwc.estimator" for base in self.cls.__mro__)

    @cached_property
    def parameters(self) -> list[str]:
        """The constructor's keywords, and those that it passes on to its bases."""
        names = []
        for base in self.cls.__mro__[:-1]:
            if "__init__" in vars(base):
                own = _keywords(base)
                names += [p.name for p in own if p.kind is not p.VAR_KEYWORD]
                if not any(p.kind is p.VAR_KEYWORD for p in own):
                    break
        return list(dict.fromkeys(names))

    @cached_property
    def count_parameter(self) -> str | None:
        """The parameter that takes the number of clusters, if there is one."""
        name = "n_components" if issubclass(self.cls, DensityMixin) else "n_clusters"
        return name if name in self.parameters else None

    def spell(self, name: str) -> str:
        """The class's own spelling of a parameter's name."""
        alike = [known for known in self.parameters if known.casefold() == name.casefold()]
        name = name if name in alike or not alike else alike[0]
        if name == "random_state":
            raise InputError("Each run gets its own random_state. Set the config's `seed` instead.")
        if not alike and not any(p.kind is p.VAR_KEYWORD for p in _keywords(self.cls)):
            known = (known for known in self.parameters if known != "random_state")
            raise InputError(unknown(f"{self.key} parameter", name, known))
        return name

    def normalise(self, value: Any) -> Any:
        """fkmwc's own options are all in lower case."""
        return value.strip().lower() if self.is_own and isinstance(value, str) else value

    def check(self, params: Params) -> None:
        if self.is_own and isinstance(params.get("init"), list):
            raise InputError("`init` cannot list a start here, because the rows are shuffled.")
        try:
            model = self.cls(**self.arguments(params, "features", n_classes=2), **self.seeded(0))
            if hasattr(model, "check_params"):
                model.check_params()
        except Exception as error:  # a user's constructor may raise anything
            raise InputError(str(error) or type(error).__name__) from None

    def check_kind(self, params: Params, kind: str) -> None:
        """Refuse to read features as pairwise values, or the reverse."""
        if self.is_fkmwc:
            distance = params.get("distance", "auto")
            pairwise = distance in _DISTANCE_OF_KIND.values()
            fits = distance == "auto" or distance == _DISTANCE_OF_KIND.get(kind, distance)
            fits &= kind != "features" or not pairwise
        else:
            model = self.cls(**self.arguments(params, kind, n_classes=2), **self.seeded(0))
            pairwise = "precomputed" in params.values() or _is_pairwise(model)
            fits = pairwise == (kind != "features")
        if not fits:
            needs = "a matrix of distances or a graph" if pairwise else "features"
            raise InputError(
                f"With these parameters it needs {needs}, but the dataset's kind is {kind}. "
                "Correct the dataset's `kind`, or give the method `datasets:` without this one."
            )

    def arguments(self, params: Params, kind: str, n_classes: int) -> Params:
        """The parameters, with those that follow from the dataset."""
        arguments = {self.count_parameter: n_classes} if self.count_parameter else {}
        if self.is_fkmwc and kind in _DISTANCE_OF_KIND:
            return {**arguments, **params, "distance": _DISTANCE_OF_KIND[kind]}
        return {**arguments, **params}

    def seeded(self, seed: int) -> Params:
        return {"random_state": seed} if "random_state" in self.parameters else {}


def find_method(name: str, folders: Sequence[Path]) -> Method:
    """Look up a key, or import `module:Class`; `folders` are searched after installed packages."""
    if name.lower() in METHODS:
        module, _, attribute = METHODS[name.lower()].partition(":")
        return Method(name.lower(), getattr(importlib.import_module(module), attribute))
    module, _, attribute = name.rpartition(":" if ":" in name else ".")
    if not module:
        raise InputError(f"{unknown('method', name, METHODS)} Or give a class as module:Class.")
    if not all(part.isidentifier() for part in (*module.split("."), attribute)):
        raise InputError(f"{name!r} is not an import path. For Mine in mine.py, write mine:Mine.")
    cls = getattr(_import(module, folders), attribute, None)
    if cls is None:
        raise InputError(f"The module {module} has no {attribute!r}. Check the class's name.")
    if not inspect.isclass(cls) or not callable(getattr(cls, "fit_predict", None)):
        raise InputError(f"{name} is not a class with a fit_predict method, so it cannot be run.")
    return Method(f"{module}:{attribute}", cls)


def _import(module: str, folders: Sequence[Path]) -> Any:
    for folder in folders:
        if os.fspath(folder.resolve()) not in sys.path:
            sys.path.append(os.fspath(folder.resolve()))  # workers inherit the path
    importlib.invalidate_caches()
    # Bytecode is matched to its source by the second, and would hide a quick edit.
    before, sys.dont_write_bytecode = sys.dont_write_bytecode, True
    try:
        return importlib.import_module(module)
    except (Exception, SystemExit) as error:
        absent = isinstance(error, ModuleNotFoundError)
        cure = " Install it, or put it beside the config." if absent else ""
        raise InputError(
            f"Importing {module} failed with {type(error).__name__}: {error}.{cure}"
        ) from None
    finally:
        sys.dont_write_bytecode = before


def _keywords(cls: type) -> list[inspect.Parameter]:
    parameters = inspect.signature(cls).parameters.values()
    return [p for p in parameters if p.kind not in (p.VAR_POSITIONAL, p.POSITIONAL_ONLY)]


def _is_pairwise(model: Any) -> bool:
    try:
        return bool(get_tags(model).input_tags.pairwise)
    except AttributeError:  # not built on scikit-learn's base class
        return False
