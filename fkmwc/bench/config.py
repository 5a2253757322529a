"""The keys of a config and their types. `plan` checks what needs the methods or the data."""

import re
from pathlib import Path, PureWindowsPath
from typing import Annotated, Any, Literal, TypeAlias, get_args

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    model_validator,
)

from fkmwc._utils.files import find_in_any_case
from fkmwc.bench.csvfile import damaged
from fkmwc.bench.results import MANIFEST, Results
from fkmwc.bench.yamlfile import Document, Place, read_yaml, unknown
from fkmwc.exceptions import InputError
from fkmwc.io.options import ReadOptions
from fkmwc.paper.datasets.catalogue import canonical_name

Params: TypeAlias = dict[str, Any]
Role: TypeAlias = Literal[
    "tune", "literal", "untuned", "lambda", "convergence", "starts", "outliers", "equivalence"
]

_LONGEST_NAME = 200
_NOT_TEXT = {"params", "grid", "per_dataset", "repeats", "seed", "labels_chose_settings"}


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


def _lower_keys(value: Any) -> Any:
    if not isinstance(value, dict):
        return value
    return {_lower(key): item for key, item in value.items() if item is not None}


def _listed(value: Any) -> Any:
    return value if isinstance(value, list) else [value]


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
Recorded = Annotated[Literal["trace", "centroid_form"], BeforeValidator(_lower)]
Share = Annotated[float, Field(ge=0, le=1, strict=True)]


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
    name: Name
    path: Annotated[str, Field(min_length=1)] | None = None
    scale: Scale | None = None

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(**self.model_dump(include=set(ReadOptions.model_fields)))

    @classmethod
    def _complete(cls, value: Any) -> Any:
        if isinstance(value, str):
            value = {"path" if re.search(r"[./\\]", value) else "name": value}
        if not isinstance(value, dict):
            return value
        if isinstance(value.get("path"), str):
            return {"name": PureWindowsPath(value["path"]).stem, **value}
        if isinstance(value.get("name"), str) and set(value) <= set(cls.model_fields) - {"path"}:
            return {**value, "name": canonical_name(value["name"])}
        return value


class Settings(_Section):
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
    name: Name
    method: Name
    per_dataset: dict[str, Annotated[Settings, BeforeValidator(_gather_params)]] = {}
    datasets: Annotated[list[Name], BeforeValidator(_listed), Field(min_length=1)] | None = None

    @classmethod
    def _complete(cls, value: Any) -> Any:
        if isinstance(value, str):
            value = {"method": value}
        if isinstance(value, dict) and isinstance(value.get("method"), str):
            return {"name": re.split(r"[.:]", value["method"])[-1] or value["method"], **value}
        return value


class Config(_Section):
    name: Name
    description: str = ""
    repeats: Annotated[int, Field(ge=1, strict=True)] = 10
    seed: Annotated[int, Field(ge=0, strict=True)] = 0
    scale: Scale = "minmax"
    labels_chose_settings: bool = False
    related: Annotated[dict[Role, Name], BeforeValidator(_lower_keys)] = {}
    outliers: Annotated[list[Share], BeforeValidator(_listed), Field(min_length=1)] = [0.0]
    record: Annotated[list[Recorded], BeforeValidator(_listed)] = []
    datasets: Annotated[list[DatasetEntry], BeforeValidator(_listed), Field(min_length=1)]
    methods: Annotated[list[MethodEntry], BeforeValidator(_listed), Field(min_length=1)]

    def resolved(self) -> dict[str, Any]:
        """The config as the manifest stores it, with no trace of the machine's folders."""
        datasets = [entry.model_dump(mode="json", exclude_defaults=True) for entry in self.datasets]
        for entry in datasets:
            path = PureWindowsPath(entry.get("path", ""))
            if path.anchor:
                entry["path"] = path.name
        methods = [
            {"name": entry.name, "method": entry.method, **entry.model_dump(exclude_defaults=True)}
            for entry in self.methods
        ]
        return {**self.model_dump(), "datasets": datasets, "methods": methods}


def shipped_folder() -> Path:
    """Where the shipped configs are: in the package of a wheel, beside it in a checkout."""
    package = Path(__file__).resolve().parents[1]
    return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def find_config(name: str | None) -> Path:
    """The file of that name, else the shipped config of that name. None means the demo."""
    shipped = {path.stem: path for path in sorted(shipped_folder().glob("*.yaml"))}
    if name is None:
        return shipped["demo"]
    for suffix in ("", ".yaml", ".yml"):
        if (path := find_in_any_case(Path(), name + suffix)) is not None and not path.is_dir():
            return path
    if name.lower() in shipped:
        return shipped[name.lower()]
    raise InputError(
        f"There is no config file {name}. Give the path of a YAML file, or the name of a shipped "
        f"config: {', '.join(shipped)}."
    )


def load_config(path: Path) -> tuple[Config, Document]:
    """The config, and the document that knows its lines."""
    document = read_yaml(path, _is_text)
    if not isinstance(document.data, dict):
        raise InputError(
            f"{path} is {'empty' if document.data is None else 'not a config'}. "
            "A config has at least the keys `datasets:` and `methods:`, each with a list."
        )
    try:
        config = Config.model_validate({"name": path.stem, **_lower_keys(document.data)})
    except ValidationError as error:
        for detail in error.errors():
            document.object_to(detail["loc"], _explain(detail))
    else:
        _check_names(config, document)
    document.raise_problems()
    return config, document


def stored_config(results: Results) -> dict[str, Any]:
    """The config in a manifest, checked, since the file may have been edited."""
    try:
        return Config.model_validate(results.manifest["config"]).resolved()
    except ValidationError:
        raise damaged(results.folder / MANIFEST, "its config is not valid") from None


def _is_text(place: Place) -> bool:
    if place[:1] == ("outliers",):
        return False
    return place[:1] == ("related",) or _NOT_TEXT.isdisjoint(place)


def _check_names(config: Config, document: Document) -> None:
    for section in ("datasets", "methods"):
        seen = set()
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


def _explain(detail: Any) -> str:
    keys = [step for step in detail["loc"] if isinstance(step, str)]
    key = keys[-1] if keys else "config"
    match detail["type"]:
        case "extra_forbidden":
            sections: dict[str, type[BaseModel]] = {
                "datasets": DatasetEntry,
                "methods": MethodEntry,
            }
            section = sections[keys[0]] if len(keys) > 1 else Config
            hint = " A method's parameters go under `params`." if section is MethodEntry else ""
            return unknown("key", key, section.model_fields) + hint
        case "literal_error" if key == "[key]":
            return unknown("role", detail["input"], get_args(Role))
        case "missing":
            return f"The key `{key}` is missing. Add it."
        case "too_short":
            return f"`{key}` is empty. List at least one."
        case "value_error":
            return str(detail["ctx"]["error"])
        case "model_type" | "dict_type":
            should = "should be a mapping, such as {key: value}"
        case _:
            should = detail["msg"].removeprefix("Input ").removeprefix("String ")
    return f"`{key}` {should}, not {repr(detail['input'])[:60]}."
