"""The options that settle how a file is read. Config keys and flags have these names."""

import codecs
import re
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

_SEPARATOR_NAMES = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}


def says_none(option: str | None) -> bool:
    """Whether `labels` or `id` says that there are none, rather than naming them or being unset."""
    return option is not None and option.lower() == "none"


class ReadOptions(BaseModel):
    """Whatever is left unset is inferred. A column is a name, or a number counting from 1."""

    model_config = ConfigDict(extra="forbid", frozen=True, coerce_numbers_to_str=True)

    kind: Literal["features", "distances", "graph", "edges"] | None = None
    variable: str | None = None
    view: Annotated[int, Field(ge=1)] | None = None
    samples: Literal["rows", "columns", "slices"] | None = None
    labels: str | None = None  # "none": there are no labels
    id: str | None = None  # "none": there are no ids
    drop: tuple[str, ...] = ()
    keep: tuple[str, ...] = ()
    header: Annotated[int, Field(ge=0)] | None = None  # its line; 0: there is none
    sheet: str | None = None
    separator: Annotated[str, Field(min_length=1, max_length=1)] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None

    def given(self) -> list[str]:
        """The names of the options that were set."""
        return [name for name in ReadOptions.model_fields if getattr(self, name) not in (None, ())]

    @field_validator("kind", "samples", mode="before")
    @classmethod
    def _any_case(cls, value: Any) -> Any:
        return value.lower() if isinstance(value, str) else value

    @field_validator("drop", "keep", mode="before")
    @classmethod
    def _one_or_many(cls, value: Any) -> Any:
        return (value,) if isinstance(value, str | int) else value

    @field_validator("drop", "keep")
    @classmethod
    def _split_numbers(cls, value: tuple[str, ...]) -> tuple[str, ...]:
        """Names are split only once the columns are known, since a name may hold a comma."""
        return tuple(
            part.strip()
            for text in value
            for part in (text.split(",") if re.fullmatch(r"[-\d, ]+", text) else [text])
        )

    @field_validator("header", mode="before")
    @classmethod
    def _no_header(cls, value: Any) -> Any:
        return 0 if str(value).lower() == "none" and value is not None else value

    @field_validator("separator", mode="before")
    @classmethod
    def _named_separator(cls, value: Any) -> Any:
        return _SEPARATOR_NAMES.get(value.lower(), value) if isinstance(value, str) else value

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, value: str | None) -> str | None:
        if value is not None:
            try:
                "a".encode(codecs.lookup(value).name)
            except LookupError:
                raise ValueError(f"{value!r} is not a text encoding; try utf-8 or cp1252") from None
        return value
