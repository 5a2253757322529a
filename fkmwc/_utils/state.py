"""Turns the parts of a fitted model into plain values, so that a pickle names none of our modules.

A part is a dataclass or named tuple with a tag. Its tag and its fields' names are part of the
stored format; its class name and its place in the package are not.
"""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

from sklearn.base import BaseEstimator

from fkmwc.exceptions import InputError

Part = TypeVar("Part", bound=type)

# Raise this when a tag, a field or a private attribute changes, and migrate in `_upgrade`.
FORMAT = 2
_FORMAT_KEY, _TAG_KEY = "_fkmwc_format", "__part__"
_CLASSES: dict[str, type] = {}
_TAGS: dict[type, str] = {}


class StoredEstimator(BaseEstimator):
    """An estimator that pickles as plain values with a format number."""

    def __getstate__(self) -> dict[str, Any]:
        return {**to_plain(dict(super().__getstate__())), _FORMAT_KEY: FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        version = state.pop(_FORMAT_KEY, 0)
        if version > FORMAT:
            raise InputError(
                f"This {type(self).__name__} was saved in model format {version}, and this "
                f"release of fkmwc reads up to format {FORMAT}. Upgrade fkmwc."
            )
        super().__setstate__(from_plain(self._upgrade(state, version)))

    def _upgrade(self, state: dict[str, Any], version: int) -> dict[str, Any]:
        """A state of an earlier format in the present one. Format 0 had no number."""
        return state


def stored(tag: str) -> Callable[[Part], Part]:
    """Let a fitted model hold instances of this class."""

    def register(cls: Part) -> Part:
        _CLASSES[tag], _TAGS[cls] = cls, tag
        return cls

    return register


def plain_part(tag: str, /, **values: Any) -> dict[str, Any]:
    """The stored form of the part with this tag and these fields."""
    return {_TAG_KEY: tag, **values}


def split_part(part: dict[str, Any]) -> tuple[str, dict[str, Any]]:
    """The inverse of `plain_part`."""
    return part[_TAG_KEY], {name: value for name, value in part.items() if name != _TAG_KEY}


def tag_of(value: Any) -> str | None:
    return _TAGS.get(type(value))


def to_plain(value: Any) -> Any:
    """`value`, with each tagged part replaced by a dict of its tag and fields."""
    if type(value) in _TAGS:
        names = getattr(value, "_fields", None) or [field.name for field in fields(value)]
        parts = {name: to_plain(getattr(value, name)) for name in names}
        return plain_part(_TAGS[type(value)], **parts)
    return _map_items(to_plain, value)


def from_plain(value: Any) -> Any:
    """The inverse of `to_plain`."""
    value = _map_items(from_plain, value)
    if type(value) is dict and _TAG_KEY in value:
        return _CLASSES[value.pop(_TAG_KEY)](**value)
    return value


def _map_items(convert: Callable[[Any], Any], value: Any) -> Any:
    if type(value) is dict:
        return {key: convert(item) for key, item in value.items()}
    return type(value)(map(convert, value)) if type(value) in (list, tuple) else value
