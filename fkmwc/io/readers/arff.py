"""Weka's ARFF, dense or sparse, and KEEL's form of it. SciPy's reader takes no strings."""

import re
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from fkmwc._utils.wording import listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io.infer import names
from fkmwc.io.infer.header import Head
from fkmwc.io.infer.rows import from_body
from fkmwc.io.options import ReadOptions, says_none
from fkmwc.io.readers.delimited import parse
from fkmwc.io.readers.source import Source, reporting_damage
from fkmwc.io.table import Column, Table
from fkmwc.io.text import to_utf8

_QUOTED = r"""'(?:\\.|[^'\\])*'|"(?:\\.|[^"\\])*\""""
_ATTRIBUTE = re.compile(rf"(?im)^[ \t]*@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\{{[^@]*\}}|\w+)")
_ENTRY = re.compile(rf"(\d+)\s+({_QUOTED}|[^\s,}}]+)")


@dataclass(frozen=True)
class _Attribute:
    name: str
    levels: list[str]  # if it is nominal
    is_text: bool  # a string or a date


def read(source: Source, options: ReadOptions) -> Table:
    data, notes = to_utf8(source.text_bytes(), options.encoding)
    mark = re.search(rb"(?im)^[ \t]*@data\b.*\n(\s*%.*\n|\s*\n)*", data)
    if mark is None or mark.end() == len(data):
        raise InputError("This ARFF file has no rows under a line @data. It may be cut off.")
    attributes = _attributes(data[: mark.start()].decode())
    titles = [attribute.name for attribute in attributes]
    first_line = data.count(b"\n", 0, mark.end()) + 1
    body = data[mark.end() :]
    if body.lstrip().startswith(b"{"):
        with reporting_damage("ARFF file"):
            table = _read_sparse(body.decode(), first_line, attributes, options)
        return replace(table, notes=notes + table.notes)

    data = re.sub(rb"(?m)^[ \t]*%.*", b"", data)
    quote = re.search(rb"['\"]", data[-len(body) :])
    separator = "," if b"," in body[:10_000] else " "
    first_row = body.partition(b"\n")[0].decode().split(separator)
    head = Head(titles, [titles, titles, first_row], first_line, ".", {}, "line", notes)
    as_text = {at for at, a in enumerate(attributes) if a.levels or a.is_text}
    as_text |= {0, len(titles) - 1}
    dialect = {"quotechar": quote[0].decode() if quote else "'", "escapechar": "\\"}
    table = from_body(parse(data, head, separator, as_text, **dialect), head, padded=False)
    place = _class_place(attributes)
    return table if place is None else table.with_role("labels", place)


def _attributes(header: str) -> list[_Attribute]:
    attributes = []
    for name, declared in _ATTRIBUTE.findall(header):
        if declared.lower() == "relational":
            raise InputError(f"Attribute {name} is relational, which is not read. Flatten it.")
        listed = declared[1 : declared.rindex("}")] if declared[0] == "{" else ""
        levels = [_unquoted(level) for level in re.findall(rf"{_QUOTED}|[^\s,]+", listed)]
        is_text = declared.lower() in ("string", "date")
        attributes.append(_Attribute(_unquoted(name), levels, is_text))
    if not attributes:
        raise InputError("This ARFF file declares no @attribute. Check that it is whole.")
    return attributes


def _unquoted(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text[1:-1]) if text[0] in "'\"" else text


def _class_place(attributes: list[_Attribute]) -> int | None:
    """The nominal attribute named most like labels; else the last attribute, as Weka assumes."""
    nominal = [at for at, attribute in enumerate(attributes) if attribute.levels]
    best = max(nominal, key=lambda at: (names.label_rank(attributes[at].name), at), default=None)
    if best is None or names.label_rank(attributes[best].name):
        return best
    is_named_elsewhere = any(names.label_rank(attribute.name) == 3 for attribute in attributes)
    return best if best == len(attributes) - 1 and not is_named_elsewhere else None


def _read_sparse(
    body: str, first_line: int, attributes: list[_Attribute], options: ReadOptions
) -> Table:
    """Nominal values are read as the numbers of their levels, so an absent one is the first."""
    codes = [{level: at for at, level in enumerate(a.levels)} for a in attributes]
    values, columns, starts, lines = [], [], [0], []
    for number, line in enumerate(body.split("\n"), first_line):
        if not line.strip() or line.lstrip().startswith("%"):
            continue
        if "}" not in line:
            raise ValueError(f"line {number} does not end with }}")
        for index, text in _ENTRY.findall(line):
            at = int(index)
            if attributes[at].is_text:
                continue
            columns.append(at)
            if text == "?":
                values.append(np.nan)
            else:
                values.append(codes[at][_unquoted(text)] if codes[at] else float(text))
        starts.append(len(values))
        lines.append(number)
    X = sparse.csr_matrix((values, columns, starts), (len(lines), len(attributes)), dtype=float)
    table = Table(X, [a.name for a in attributes], lines=np.array(lines), line_word="line")

    place, labels, notes = _class_place(attributes), None, []
    if options.labels is not None and not says_none(options.labels):
        place = table.find(options.labels, "labels").place
    if place is not None:
        labels = Column.beside(attributes[place].name, table.column(place).values)
        if levels := attributes[place].levels:
            chosen = np.nan_to_num(labels.values, nan=-1).astype(int)
            labels = Column.beside(labels.name, np.array([*levels, "?"], dtype=object)[chosen])
        if options.labels is None:
            notes.append(f"Labels from {labels.title} (`labels`).")
    if texts := [quoted(attribute.name) for attribute in attributes if attribute.is_text]:
        notes.append(f"Left out, as text: {listing(texts)}.")
    kept = [at for at, a in enumerate(attributes) if at != place and not a.is_text]
    titles = [attributes[at].name for at in kept]
    return replace(
        table, values=X[:, kept], names=titles, labels=labels, notes=notes, only_features=True
    )
