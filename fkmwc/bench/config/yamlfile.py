"""Read YAML within limits of size, keeping the line of each value for messages; and write it."""

import re
import unicodedata
import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeAlias

import yaml

from fkmwc._utils.wording import did_you_mean, listing
from fkmwc.exceptions import InputError
from fkmwc.io.text import decode, detect_encoding

Place: TypeAlias = tuple[str | int, ...]  # the keys and indices that lead to a value
_Pair: TypeAlias = tuple[yaml.Node, yaml.Node]  # a key and its value

MAX_BYTES = 1_000_000
MAX_DEPTH = 20
MAX_VALUES = 100_000  # with every alias written out
_PROBLEMS_SHOWN = 10

# YAML 1.2's numbers. PyYAML follows 1.1, where 1e-3 is text and 010 is eight.
_INTEGER = re.compile(r"[-+]?[0-9][0-9_]{0,99}(?<!_)")
_FLOAT = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_WORDS: dict[str, Any] = {
    **dict.fromkeys(("", "~", "null"), None),
    **dict.fromkeys(("true", "yes", "on"), True),
    **dict.fromkeys(("false", "no", "off"), False),
    ".inf": float("inf"),
    "+.inf": float("inf"),
    "-.inf": float("-inf"),
}
_TAG = "tag:yaml.org,2002:"
_SCALAR_TAGS = ("str", "int", "float", "bool", "null", "timestamp", "value")
_TAGS = {_TAG + name for name in (*_SCALAR_TAGS, "seq", "map", "merge")}


@dataclass
class Document:
    """A file's values, and the problems found in them so far."""

    path: Path
    data: Any = None
    lines: dict[Place, int] = field(default_factory=dict)
    problems: list[str] = field(default_factory=list)

    def add_problem(self, place: Place, problem: str) -> None:
        """Note a problem with the value at `place`, to be raised together with the others."""
        place = _folded(place)
        while place and place not in self.lines:
            place = place[:-1]
        where = f"{self.path}, line {self.lines[place]}" if place else str(self.path)
        self.problems.append(f"{where}: {problem}")

    def renumber(self, key: str, origins: Sequence[Place]) -> None:
        """Follow a list that was rewritten: `origins` has the place that each item came from."""
        inside: dict[Place, dict[Place, int]] = {}
        for place, line in self.lines.items():
            inside.setdefault(place[:2], {})[place[2:]] = line
        self.lines = {p: line for p, line in self.lines.items() if p[:1] != (key,) or len(p) == 1}
        for at, origin in enumerate(origins):
            self.lines |= {(key, at, *rest): n for rest, n in inside.get(origin, {}).items()}

    def raise_problems(self) -> None:
        problems = list(dict.fromkeys(self.problems))
        if len(problems) > _PROBLEMS_SHOWN:
            problems[_PROBLEMS_SHOWN:] = [f"And {len(problems) - _PROBLEMS_SHOWN} more."]
        if problems:
            raise InputError("\n".join(problems))


def read_yaml(
    path: Path, is_text: Callable[[Place], bool], case_matters: Callable[[Place], bool]
) -> Document:
    """Keys, and the values for whose place `is_text` holds, stay as typed: `001` is not 1.

    Two keys that differ in letter case alone are one, unless `case_matters` in their mapping.
    """
    with path.open("rb") as file:
        data = file.read(MAX_BYTES + 1)
    if len(data) > MAX_BYTES:
        raise InputError(f"{path} is over {MAX_BYTES:,} bytes, the limit. Is it a config?")
    document = Document(path)
    try:
        text = _decode(data, path)
        root = yaml.compose(text, Loader=yaml.SafeLoader)
        if root is not None:
            document.data = _Converter(document.lines, is_text, case_matters).convert(root, ())
    except RecursionError:
        raise InputError(f"{path}: Values nest over {MAX_DEPTH} deep. Flatten them.") from None
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{path}, {_explain(error, text)}") from None
    except (yaml.YAMLError, InputError) as error:
        raise InputError(f"{path}: {str(error).splitlines()[0]}") from None
    return document


def to_yaml(data: Any) -> str:
    """Text that `read_yaml` reads back as `data`, with each innermost mapping on one line."""
    return yaml.dump(
        data,
        Dumper=_Dumper,
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
        width=200,
    )


def unknown(what: str, name: str, known: Iterable[str]) -> str:
    """The message for a name that is not among the known ones."""
    known = list(known)
    choices = listing(known, most=30) or "none"
    return f"Unknown {what} {name!r}.{did_you_mean(name, known)} The choices are: {choices}."


class _Dumper(yaml.SafeDumper):
    """Indents lists, writes no aliases, and quotes text that `_scalar` would take for a value."""

    def increase_indent(self, flow: bool = False, indentless: bool = False) -> None:
        super().increase_indent(flow, indentless=False)

    def ignore_aliases(self, data: Any) -> bool:
        return True

    def represent_str(self, data: str) -> yaml.ScalarNode:
        return self.represent_scalar(_TAG + "str", data, None if _scalar(data) == data else "'")


_Dumper.add_representer(str, _Dumper.represent_str)


class _Refusal(yaml.MarkedYAMLError):
    def __init__(self, mark: Any, problem: str) -> None:
        super().__init__(problem=problem, problem_mark=mark)


def _decode(data: bytes, path: Path) -> str:
    text = decode(data, encoding := detect_encoding(data))
    if not encoding.startswith("utf"):
        warnings.warn(
            f"{path} was read as {encoding}, which is a guess. Save it as UTF-8 to be sure.",
            stacklevel=2,
        )
    # macOS stores accents apart, and text copied from a web page has no-break spaces.
    return unicodedata.normalize("NFC", text).replace("\xa0", " ")


@dataclass
class _Converter:
    """PyYAML's own constructor would lose the lines, take a repeated key, and have no limit."""

    lines: dict[Place, int]
    is_text: Callable[[Place], bool]
    case_matters: Callable[[Place], bool]
    n_values: int = 0

    def convert(self, node: yaml.Node, place: Place) -> Any:
        self._admit(node, len(place))
        self.lines.setdefault(place, node.start_mark.line + 1)
        if isinstance(node, yaml.SequenceNode):
            return [self.convert(item, (*place, at)) for at, item in enumerate(node.value)]
        if isinstance(node, yaml.MappingNode):
            mapping = {}
            for key, value in self._entries(node, len(place), self.case_matters(place)).values():
                inner = _folded((*place, key.value.strip()))
                self.lines[inner] = key.start_mark.line + 1
                mapping[key.value.strip()] = self.convert(value, inner)
            return mapping
        assert isinstance(node, yaml.ScalarNode)
        if node.style is None and node.tag == _TAG + "null":
            return None
        return node.value if node.style or self.is_text(place) else _scalar(node.value)

    def _entries(self, node: yaml.Node, depth: int, by_case: bool) -> dict[str, _Pair]:
        """A mapping's pairs, with those that `<<` merges in."""
        if not isinstance(node, yaml.MappingNode):
            raise _Refusal(node.start_mark, "`<<` merges mappings only.")
        own: dict[str, _Pair] = {}
        merged: dict[str, _Pair] = {}
        for key, value in node.value:
            self._admit(key, depth)
            if not isinstance(key, yaml.ScalarNode):
                raise _Refusal(key.start_mark, "A key must be a name, not a list or a mapping.")
            name = key.value.strip() if by_case else key.value.strip().casefold()
            if key.tag == _TAG + "merge":
                for source in value.value if isinstance(value, yaml.SequenceNode) else [value]:
                    self._admit(source, depth)
                    merged = self._entries(source, depth + 1, by_case) | merged
            elif name in own:
                first = own[name][0].start_mark.line + 1
                raise _Refusal(
                    key.start_mark,
                    f"The key {key.value!r} is repeated (first on line {first}). Keep one.",
                )
            else:
                own[name] = key, value
        return merged | own

    def _admit(self, node: yaml.Node, depth: int) -> None:
        """Count a node, and refuse it if it has a foreign tag or passes a limit."""
        if node.tag not in _TAGS:
            raise _Refusal(node.start_mark, f"The tag {node.tag} is not allowed. Write a value.")
        if depth > MAX_DEPTH:
            raise _Refusal(node.start_mark, f"Values nest over {MAX_DEPTH} deep. Flatten them.")
        self.n_values += 1
        if self.n_values > MAX_VALUES:
            raise _Refusal(
                node.start_mark,
                f"With its aliases written out, the file passes the limit of {MAX_VALUES:,} keys "
                "and values. Use fewer aliases or values.",
            )


def _scalar(text: str) -> Any:
    if text == "None":  # as a parameter is written in Python
        return None
    if _INTEGER.fullmatch(text):
        return int(text.replace("_", ""))
    return float(text) if _FLOAT.fullmatch(text) else _WORDS.get(text.lower(), text)


def _explain(error: yaml.MarkedYAMLError, text: str) -> str:
    number = error.problem_mark.line if error.problem_mark else 0
    if isinstance(error, _Refusal):
        return f"line {number + 1}: {error.problem}"
    line = "".join(text.split("\n")[number : number + 1])
    cure = "Check the indentation, brackets and quotes."
    if "\t" in line:
        cure = "Replace its tabs with spaces."
    elif "\\" in line:
        cure = "Write a path with forward slashes, or in single quotes."
    elif error.context_mark and error.context_mark.line < number:
        cure = (
            f"Check the indentation, brackets and quotes from line {error.context_mark.line + 1}."
        )
    return f"line {number + 1}: This is not valid YAML ({error.problem}). {cure}"


def _folded(place: Place) -> Place:
    return tuple(step.casefold() if isinstance(step, str) else step for step in place)
