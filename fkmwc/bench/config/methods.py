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

from fkmwc.bench.config.schema import Params
from fkmwc.bench.config.yamlfile import unknown
from fkmwc.bench.tags import input_tag
from fkmwc.exceptions import InputError, ParameterError
from fkmwc.io.dataset import METRIC_OF_KIND, Dataset, Kind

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
_PAIRWISE_METRICS = (METRIC_OF_KIND["distances"], METRIC_OF_KIND["graph"])
_LEAVE_OUT = "give the method `datasets:` without this one."


@dataclass(frozen=True)
class Method:
    key: str  # one of METHODS, or an import path
    cls: type

    @property
    def is_own(self) -> bool:
        """Whether this is fkmwc's code, which neither writes to X nor uses global generators."""
        return self.cls.__module__.partition(".")[0] == "fkmwc"

    @cached_property
    def takes_monitor(self) -> bool:
        """Whether `fit` can report each iteration."""
        fit = getattr(self.cls, "fit", None)
        return callable(fit) and "monitor" in inspect.signature(fit).parameters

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
        """Refuse what the constructor refuses, or `check_params` if the class has it."""
        for name, value in params.items():
            # All that fkmwc's own classes take as a long list is one value for each sample.
            if self.is_own and isinstance(value, list) and len(value) > 2:
                raise ParameterError(f"`{name}` cannot list samples: the rows are shuffled.", name)
        try:
            model = self._model(params)
            if hasattr(model, "check_params"):
                model.check_params()
        except ParameterError:
            raise
        except Exception as error:  # a user's constructor may raise anything
            raise ParameterError(str(error) or type(error).__name__) from None

    def check_data(self, params: Params, dataset: Dataset, gaps: bool) -> None:
        """Refuse a dataset that the method would misread, or says that it cannot take."""
        arguments = self.arguments(params, dataset.kind, n_classes=2)
        model = self._model(arguments)
        named = [metric for metric in _PAIRWISE_METRICS if metric in params.values()]
        pairwise = bool(named or input_tag(model, "pairwise"))
        # To scikit-learn, "precomputed" may also mean a graph.
        is_other_kind = self.is_own and named not in ([], [dataset.metric])
        if pairwise == (dataset.kind == "features") or is_other_kind:
            needs = "features" if not pairwise else f"{named[0] if named else 'pairwise'} values"
            raise InputError(
                f"With these parameters it needs {needs}, but the dataset's kind is "
                f"{dataset.kind}. Correct the dataset's `kind`, or {_LEAVE_OUT}"
            )
        if gaps and input_tag(model, "allow_nan") is False:
            raise InputError(f"It cannot take gaps. Fill them, or {_LEAVE_OUT}")
        count = params.get(self.count_parameter or "")
        if isinstance(count, int) and count > dataset.n_samples:
            raise InputError(
                f"{count} clusters are more than its {dataset.n_samples} samples. Ask for fewer."
            )
        if dataset.kind != "features":
            self.check(arguments)

    def arguments(self, params: Params, kind: Kind, n_classes: int) -> Params:
        """The parameters, with those that follow from the dataset.

        Distances and graphs are announced by `metric`, unless the method expects them already.
        """
        implied: Params = {self.count_parameter: n_classes} if self.count_parameter else {}
        if kind != "features" and "metric" in self.parameters and not self._is_pairwise(params):
            implied["metric"] = METRIC_OF_KIND[kind]
        return implied | params

    def seeded(self, seed: int) -> Params:
        return {"random_state": seed} if "random_state" in self.parameters else {}

    def _is_pairwise(self, params: Params) -> bool:
        is_named = any(metric in params.values() for metric in _PAIRWISE_METRICS)
        return is_named or bool(input_tag(self._model(params), "pairwise"))

    def _model(self, params: Params) -> Any:
        return self.cls(**self.arguments(params, "features", n_classes=2), **self.seeded(0))


def method_key(name: str) -> str:
    """One spelling for all the ways in which a config can name a method."""
    return name.replace(":", ".") if ":" in name or "." in name else name.lower()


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
