"""The keys of a config and their types. What needs the methods or the data is checked later."""

import re
import shlex
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Literal, TypeAlias

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from fkmwc.bench.config.yamlfile import Document, Place, read_yaml, unknown
from fkmwc.exceptions import InputError
from fkmwc.io.options import ReadOptions

Params: TypeAlias = dict[str, Any]

_LONGEST_NAME = 200
# Under any other key, a value stays as it was typed: the name 007 is not the number 7.
_NOT_TEXT = {"params", "grid", "per_dataset", "repeats", "seed", "timeout", "labels_chose_settings"}
# The manifest has these only if they are set.
_OPTIONAL = ("title", "select", "rename", "timeout", "metrics")


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _lower_keys(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {_lower(key): item for key, item in value.items() if item is not None}


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


def _as_placeholder(value: Any) -> Any:
    """Without quotes, YAML reads {data} as a mapping."""
    is_placeholder = isinstance(value, dict) and list(value.values()) == [None]
    return f"{{{next(iter(value))}}}" if is_placeholder else value


def _check_name(name: str) -> str:
    name = name.strip()
    if not 0 < len(name) <= _LONGEST_NAME or re.search(r"[\x00-\x1f\ud800-\udfff]", name):
        raise ValueError(f"A name is one line of 1 to {_LONGEST_NAME} characters.")
    return name


def _check_axis(values: list[Any]) -> list[Any]:
    if not values:
        raise ValueError("This grid has no values. List some, or remove it.")
    return values


Name = Annotated[str, AfterValidator(_check_name)]
Scale = Annotated[Literal["none", "minmax", "standard", "l2"], BeforeValidator(_lower)]
Axis = Annotated[list[Any], BeforeValidator(_listed), AfterValidator(_check_axis)]
Grid = Annotated[list[dict[str, Axis]], BeforeValidator(_listed)]
Repeats = Annotated[int, Field(ge=1, strict=True)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]
Seconds = Annotated[float, Field(gt=0, le=1e6, strict=True)]
Names = Annotated[list[Name], BeforeValidator(_listed)]
Word = Annotated[str, BeforeValidator(_as_placeholder)]


class _Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True)

    @model_validator(mode="before")
    @classmethod
    def _prepare(cls, value: Any) -> Any:
        return cls._complete(_lower_keys(value))

    @classmethod
    def _complete(cls, value: Any) -> Any:
        """Turn a section's short forms into its full form."""
        return value


class DatasetEntry(_Section, ReadOptions):
    """An item of `datasets`: a file, a pattern, or a name that the catalogue knows."""

    name: Name
    path: Annotated[str, Field(min_length=1)] | None = None
    scale: Scale | None = None
    repeats: Repeats | None = None
    group: Name | None = None
    noise: Annotated[list[str], BeforeValidator(_listed)] = []  # labels that are not scored

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(**self.model_dump(include=set(ReadOptions.model_fields)))

    @classmethod
    def _complete(cls, value: Any) -> Any:
        if isinstance(value, str):
            value = {"path" if re.search(r"[./\\*?$]", value) else "name": value}
        if isinstance(value, dict) and isinstance(value.get("path"), str):
            return {"name": PureWindowsPath(value["path"]).stem, **value}
        return value


class Settings(_Section):
    """Fixed parameters, and the grids of those that vary."""

    params: Params = {}
    grid: Grid = []


def _gather_params(value: Any) -> Any:
    """In one dataset's settings, parameters may stand directly beside `grid`."""
    if not isinstance(value, dict):
        return {} if value is None else value
    bare = {key: item for key, item in value.items() if _lower(key) not in Settings.model_fields}
    rest = _lower_keys({key: item for key, item in value.items() if key not in bare})
    params = rest.get("params", {})
    return {**rest, "params": {**params, **bare} if isinstance(params, dict) else params}


class MethodEntry(Settings):
    """An item of `methods`."""

    name: Name
    method: Name | None = None
    command: Annotated[list[Word], Field(min_length=1)] | None = None
    timeout: Seconds | None = None
    per_dataset: dict[str, Annotated[Settings, BeforeValidator(_gather_params)]] = {}
    datasets: Annotated[list[Name], BeforeValidator(_listed), Field(min_length=1)] | None = None

    @classmethod
    def _complete(cls, value: Any) -> Any:
        if isinstance(value, str):
            value = {"method": value}
        if isinstance(value, dict) and isinstance(value.get("method"), str):
            return {"name": re.split(r"[.:]", value["method"])[-1] or value["method"], **value}
        return value

    @model_validator(mode="after")
    def _has_one_source(self) -> "MethodEntry":
        if (self.method is None) == (self.command is None):
            raise ValueError("A method needs either the key `method` or the key `command`.")
        return self

    @property
    def identity(self) -> str:
        """One spelling for all the ways in which a config can name this method."""
        if self.method is None:
            return shlex.join(map(_without_folder, self.command or []))
        is_path = ":" in self.method or "." in self.method
        return self.method.replace(":", ".") if is_path else self.method.lower()


class Selection(_Section):
    """How each grid is searched before its winner is run on other seeds."""

    by: Name = "acc"
    repeats: Repeats = 5

    @classmethod
    def _complete(cls, value: Any) -> Any:
        return {"by": value} if isinstance(value, str) else value


class Config(_Section):
    """The top level of a config. The manual explains each key."""

    name: Name
    extends: str | None = None
    title: Name | None = None
    description: str = ""
    repeats: Repeats = 10
    seed: Annotated[int, Field(ge=0, strict=True)] = 0
    scale: Scale = "minmax"
    labels_chose_settings: bool = False
    related: Annotated[dict[str, Name], BeforeValidator(_lower_keys)] = {}
    outliers: Annotated[list[Share], BeforeValidator(_listed), Field(min_length=1)] = [0.0]
    record: Annotated[list[Annotated[str, BeforeValidator(_lower)]], BeforeValidator(_listed)] = []
    datasets: Annotated[list[DatasetEntry], BeforeValidator(_listed)] = []
    methods: Annotated[list[MethodEntry], BeforeValidator(_listed)] = []
    select: Selection | None = None
    timeout: Seconds | None = None
    metrics: Names = []
    without: Names = []
    rename: dict[str, Name] = {}  # once loaded, from each first name to the present one
    more_datasets: Annotated[list[DatasetEntry], BeforeValidator(_listed)] = []

    def first_name(self, name: str) -> str:
        """What a dataset or method was called before `rename`. Seeds follow this name."""
        return next((old for old, new in self.rename.items() if new == name), name)

    def repeats_on(self, dataset: str) -> int:
        own = (entry.repeats for entry in self.datasets if entry.name == dataset)
        return next(own, None) or self.repeats

    def resolved(self) -> dict[str, Any]:
        """The config as the manifest stores it: whole, with no trace of the machine's folders."""
        datasets = [entry.model_dump(mode="json", exclude_defaults=True) for entry in self.datasets]
        for entry in datasets:
            if "path" in entry:
                entry["path"] = _without_folder(entry["path"])
        methods = [
            entry.model_dump(include={"name", "method"}, exclude_none=True)
            | entry.model_dump(exclude_defaults=True)
            | ({"command": list(map(_without_folder, entry.command))} if entry.command else {})
            for entry in self.methods
        ]
        unset = {key for key in _OPTIONAL if not getattr(self, key)}
        keys = self.model_dump(exclude={"extends", "without", "more_datasets", *unset})
        return {**keys, "datasets": datasets, "methods": methods}


def _without_folder(path: str) -> str:
    return PureWindowsPath(path).name if PureWindowsPath(path).anchor else path


def read_document(path: Path) -> Document:
    document = read_yaml(path, _is_text, _holds_parameters)
    if not isinstance(document.data, dict):
        raise InputError(
            f"{path} is {'empty' if document.data is None else 'not a config'}. "
            "A config has at least the keys `datasets:` and `methods:`, each with a list."
        )
    return document


def validate(document: Document, defaults: dict[str, Any]) -> Config:
    """The document's config, with `defaults` for the keys that it lacks."""
    try:
        config = Config.model_validate(defaults | _lower_keys(document.data))
    except ValidationError as error:
        for detail in error.errors():
            document.add_problem(detail["loc"], _explain(detail))
    document.raise_problems()
    return config


def _is_text(place: Place) -> bool:
    if place[:1] == ("outliers",):
        return False
    return place[:1] in (("related",), ("rename",)) or _NOT_TEXT.isdisjoint(place)


def _holds_parameters(place: Place) -> bool:
    """Whether the keys of this mapping are a method's, which may have both `K` and `k`."""
    return "params" in place or "grid" in place or "per_dataset" in place[:-1]


def _explain(detail: Any) -> str:
    """One of pydantic's errors, in the terms of a config."""
    keys = [step for step in detail["loc"] if isinstance(step, str)]
    key = keys[-1] if keys else "config"
    match detail["type"]:
        case "extra_forbidden":
            sections: dict[str, type[_Section]] = {"methods": MethodEntry, "select": Selection}
            section = sections.get(keys[0], DatasetEntry) if len(keys) > 1 else Config
            hint = " A method's parameters go under `params`." if section is MethodEntry else ""
            return unknown("key", key, section.model_fields) + hint
        case "missing":
            return f"The key `{key}` is missing. Add it."
        case "too_short":
            return f"`{key}` is empty. List at least one."
        case "value_error":
            return str(detail["ctx"]["error"])
        case "list_type":
            should = "should be a list, such as [a, b]"
        case "model_type" | "dict_type":
            should = "should be a mapping, such as {key: value}"
        case _:
            should = detail["msg"].removeprefix("Input ").removeprefix("String ")
    return f"`{key}` {should}, not {repr(detail['input'])[:60]}."
