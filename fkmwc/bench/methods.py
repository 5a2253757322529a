"""What a config can name as a method, and how a Python class or function is called as one."""

import inspect
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from sklearn.base import DensityMixin
from sklearn.utils import get_tags

from fkmwc.bench import digests, plugins
from fkmwc.bench.config.schema import Params
from fkmwc.bench.config.yamlfile import unknown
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
# As a parameter's value, the number of classes. Without quotes, YAML reads it as a mapping.
K_PLACEHOLDERS = ("{K}", {"K": None})

_PAIRWISE_METRICS = (METRIC_OF_KIND["distances"], METRIC_OF_KIND["graph"])
_LEAVE_OUT = "give the method `datasets:` without this one."
_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
_BY_NAME = (inspect.Parameter.KEYWORD_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)


class Fitted(NamedTuple):
    answer: Any  # labels or memberships, not yet checked
    model: Any = None
    overhead: float = 0.0  # seconds of the call that are not the method's


@dataclass(frozen=True)
class Method(ABC):
    """A clusterer. Subclasses say which parameters it has and how it is called."""

    key: str  # one of METHODS, an import path, or a command line

    def __reduce__(self) -> tuple[Any, ...]:
        # A worker imports the code by its name, so it need not be picklable.
        return type(self), tuple(getattr(self, field.name) for field in fields(self))

    @abstractmethod
    def fit(self, X: Any, arguments: Params, monitor: Callable[..., None] | None) -> Fitted:
        """Cluster X: features of shape (N, D), or distances or a graph of shape (N, N).

        The answer should be N labels, or memberships of shape (N, K). A `monitor` is given only if
        the method takes one, and is called with (iteration, memberships, objective).
        """

    @abstractmethod
    def code_digest(self) -> str:
        """Of its code outside fkmwc."""

    @property
    @abstractmethod
    def parameters(self) -> list[str]:
        """The names of those that it declares."""

    @property
    @abstractmethod
    def takes_any_parameter(self) -> bool:
        """Whether it takes undeclared ones too, as through `**kwargs`."""

    @property
    @abstractmethod
    def count_parameter(self) -> str | None:
        """The parameter that takes the number of clusters, if there is one."""

    @property
    def modules(self) -> list[str]:
        """The Python modules that define it."""
        return []

    @property
    def is_builtin(self) -> bool:
        """Whether this is fkmwc's code, which neither writes to X nor uses global generators."""
        return False

    @property
    def takes_monitor(self) -> bool:
        """Whether it can report each iteration."""
        return False

    def input_tag(self, name: str, arguments: Params) -> bool | None:
        """One of scikit-learn's input tags, such as `pairwise`; None if it has no tags."""
        return None

    def check(self, params: Params) -> None:  # noqa: B027 (most methods refuse nothing unfitted)
        """Raise ParameterError for a setting that can be refused without data."""

    def spell(self, name: str) -> str:
        """The method's own spelling of a parameter's name."""
        alike = [known for known in self.parameters if known.casefold() == name.casefold()]
        name = name if name in alike or not alike else alike[0]
        if name == "random_state" or (name == "seed" and not isinstance(self, Estimator)):
            raise InputError(f"Each run gets its own {name}. Set the config's `seed` instead.")
        if not alike and not self.takes_any_parameter:
            known = (known for known in self.parameters if known != "random_state")
            raise InputError(unknown(f"{self.key} parameter", name, known))
        return name

    def normalise(self, value: Any) -> Any:
        """One spelling for a parameter's value. fkmwc's own options are all in lower case."""
        if value in K_PLACEHOLDERS:
            return K_PLACEHOLDERS[0]
        return value.strip().lower() if self.is_builtin and isinstance(value, str) else value

    def arguments(self, params: Params, kind: Kind, n_classes: int) -> Params:
        """The parameters, with those that follow from the dataset.

        Distances and graphs are announced by `metric`, unless the method expects them already.
        """
        given: Params = {self.count_parameter: n_classes} if self.count_parameter else {}
        given |= {name: n_classes if v in K_PLACEHOLDERS else v for name, v in params.items()}
        if kind != "features" and "metric" in self.parameters and not self._is_pairwise(given):
            return {"metric": METRIC_OF_KIND[kind]} | given
        return given

    def seeded(self, arguments: Params, seed: int) -> Params:
        """The arguments, with the seed under whichever name the method takes it."""
        seeds = {name: seed for name in ("random_state", "seed") if name in self.parameters}
        return seeds | arguments

    def check_data(self, params: Params, dataset: Dataset, has_missing: bool) -> None:
        """Refuse a dataset that the method would misread, or says that it cannot take."""
        arguments = self.arguments(params, dataset.kind, n_classes=2)
        named = [metric for metric in _PAIRWISE_METRICS if metric in params.values()]
        # A function that has a `metric` is trusted to take pairwise values. A class must say so
        # in its tags, unless the config itself names the metric.
        declared = params if isinstance(self, Estimator) else arguments
        pairwise = self._is_pairwise(declared) or bool(self.input_tag("pairwise", arguments))
        # Only fkmwc's classes are held to the kind: to others, "precomputed" may mean a graph.
        is_other_kind = self.is_builtin and named not in ([], [dataset.metric])
        if pairwise == (dataset.kind == "features") or is_other_kind:
            needs = "features" if not pairwise else f"{named[0] if named else 'pairwise'} values"
            raise InputError(
                f"With these parameters it needs {needs}, but the dataset's kind is "
                f"{dataset.kind}. Correct the dataset's `kind`, or {_LEAVE_OUT}"
            )
        if has_missing and self.input_tag("allow_nan", arguments) is False:
            raise InputError(f"It cannot take missing values. Fill them, or {_LEAVE_OUT}")
        count = params.get(self.count_parameter or "")
        if isinstance(count, int) and count > dataset.n_samples:
            raise InputError(
                f"{count} clusters are more than its {dataset.n_samples} samples. Ask for fewer."
            )
        if dataset.kind != "features":
            self.check(arguments)

    def _is_pairwise(self, params: Params) -> bool:
        is_named = any(metric in params.values() for metric in _PAIRWISE_METRICS)
        return is_named or bool(self.input_tag("pairwise", params))


class _PythonMethod(Method):
    @property
    def import_path(self) -> str:
        return METHODS.get(self.key, self.key)

    @cached_property
    def target(self) -> Any:
        """The class or the function, which is imported when first needed."""
        return plugins.import_object(self.import_path, [])[1]

    @property
    def modules(self) -> list[str]:
        parts = getattr(self.target, "__mro__", [self.target])
        names = [self.import_path.partition(":")[0]]
        names += [getattr(part, "__module__", None) or "builtins" for part in parts]
        return [name for name in names if name.partition(".")[0] not in sys.stdlib_module_names]

    @property
    def takes_any_parameter(self) -> bool:
        return any(p.kind is p.VAR_KEYWORD for p in _signature(self.target))

    def code_digest(self) -> str:
        return digests.digest(self.import_path, digests.plugin_digest(self.modules))

    def _trial_arguments(self, params: Params) -> Params:
        """Complete arguments for checking a setting before any dataset is known."""
        return self.seeded(self.arguments(params, "features", n_classes=2), 0)


class Estimator(_PythonMethod):
    """A class with `fit_predict(X)`."""

    @property
    def is_builtin(self) -> bool:
        return bool(self.target.__module__.partition(".")[0] == "fkmwc")

    @cached_property
    def takes_monitor(self) -> bool:
        return any(p.name == "monitor" for p in _signature(getattr(self.target, "fit", None)))

    @cached_property
    def parameters(self) -> list[str]:
        """The constructor's keywords, and those that it passes on to its bases."""
        names = []
        for base in self.target.__mro__[:-1]:
            if "__init__" in vars(base):
                own = _signature(base)
                names += [p.name for p in own if p.kind in _BY_NAME]
                if not any(p.kind is p.VAR_KEYWORD for p in own):
                    break
        return list(dict.fromkeys(names))

    @cached_property
    def count_parameter(self) -> str | None:
        name = "n_components" if issubclass(self.target, DensityMixin) else "n_clusters"
        return name if name in self.parameters else None

    def fit(self, X: Any, arguments: Params, monitor: Callable[..., None] | None) -> Fitted:
        model = self.target(**arguments)
        if monitor is None:
            return Fitted(model.fit_predict(X), model)
        model.fit(X, monitor=monitor)
        if hasattr(model, "labels_"):
            return Fitted(model.labels_, model)
        return self.fit(X, arguments, None)  # only `fit_predict` gives its labels

    def input_tag(self, name: str, arguments: Params) -> bool | None:
        if not hasattr(self.target, "__sklearn_tags__"):
            return None
        try:
            return bool(getattr(get_tags(self._unfitted(arguments)).input_tags, name))
        except AttributeError:  # it has a mixin of scikit-learn's, but not the base class
            return None

    def check(self, params: Params) -> None:
        """Refuse what the constructor refuses, or `check_params` if the class has it."""
        for name, value in params.items():
            # All that fkmwc's own classes take as a long list is one value for each sample.
            if self.is_builtin and isinstance(value, list) and len(value) > 2:
                raise ParameterError(f"`{name}` cannot list samples: the rows are shuffled.", name)
        try:
            model = self._unfitted(params)
            if hasattr(model, "check_params"):
                model.check_params()
        except ParameterError:
            raise
        except Exception as error:  # a user's constructor may raise anything
            cause = str(error) or type(error).__name__
            raise ParameterError(cause + plugins.user_line(error)) from None

    def _unfitted(self, params: Params) -> Any:
        return self.target(**self._trial_arguments(params))


class Function(_PythonMethod):
    """A function `f(X, n_clusters, **params)`."""

    @cached_property
    def count_parameter(self) -> str | None:
        """`n_clusters` wherever it stands, else the second parameter under any name."""
        after_samples = _signature(self.target)[1:]
        if any(p.name == "n_clusters" for p in after_samples):
            return "n_clusters"
        return next((p.name for p in after_samples if p.kind in _POSITIONAL), None)

    @cached_property
    def parameters(self) -> list[str]:
        named = (p.name for p in _signature(self.target)[1:] if p.kind in _BY_NAME)
        return [name for name in named if name != "monitor"]

    @cached_property
    def takes_monitor(self) -> bool:
        return any(p.name == "monitor" for p in _signature(self.target))

    def fit(self, X: Any, arguments: Params, monitor: Callable[..., None] | None) -> Fitted:
        named = arguments | ({"monitor": monitor} if monitor else {})
        is_positional = self.count_parameter not in self.parameters
        count = [named.pop(str(self.count_parameter))] if is_positional else []
        return Fitted(self.target(X, *count, **named))

    def check(self, params: Params) -> None:
        given = self._trial_arguments(params)
        for p in _signature(self.target)[1:]:
            if p.kind in _BY_NAME and p.default is p.empty and p.name not in given:
                cure = "Give it a default" if p.name == "monitor" else "Set it under `params`"
                raise ParameterError(f"The parameter {p.name!r} has no value. {cure}.")


def find_method(name: str, folders: Sequence[Path]) -> Method:
    """Look up a key, or import `module:name`; `folders` are searched after installed packages."""
    if name.lower() in METHODS:
        return Estimator(name.lower())
    if ":" not in name and "." not in name:
        raise InputError(f"{unknown('method', name, METHODS)} Or give your own as module:name.")
    key, target = plugins.import_object(name, folders)
    if inspect.isclass(target):
        if callable(getattr(target, "fit_predict", None)):
            return Estimator(key)
    elif (function := Function(key)).count_parameter:
        return function
    raise InputError(
        f"{name} is not a class with a fit_predict method, nor a function of (X, n_clusters), so "
        "it cannot be run."
    )


def _signature(target: Any) -> list[inspect.Parameter]:
    try:
        return list(inspect.signature(target).parameters.values())
    except (TypeError, ValueError):  # not callable, or compiled without a signature
        return []
