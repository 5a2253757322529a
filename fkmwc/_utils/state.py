"""Turns the parts of a fitted model into plain values, so that a pickle names none of our modules.

A part is a dataclass or named tuple with a tag. Its tag and its fields' names are part of the
stored format; its class name and its place in the package are not.
"""

from collections.abc import Callable
from dataclasses import fields
from typing import Any, TypeVar

Part = TypeVar("Part", bound=type)

_TAG_KEY = "__part__"
_CLASSES: dict[str, type] = {}
_TAGS: dict[type, str] = {}


def stored(tag: str) -> Callable[[Part], Part]:
    """Let a fitted model hold instances of this class."""

    def register(cls: Part) -> Part:
        _CLASSES[tag], _TAGS[cls] = cls, tag
        return cls

    return register


def to_plain(value: Any) -> Any:
    """`value`, with each tagged part replaced by a dict of its tag and fields."""
    if type(value) in _TAGS:
        names = getattr(value, "_fields", None) or [field.name for field in fields(value)]
        parts = {name: to_plain(getattr(value, name)) for name in names}
        return {_TAG_KEY: _TAGS[type(value)], **parts}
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
