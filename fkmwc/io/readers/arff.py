"""Weka's ARFF, dense or sparse, and KEEL's form of it. SciPy's reader takes no strings."""

import re
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from fkmwc._utils.types import Array
from fkmwc._utils.wording import listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io.infer import names
from fkmwc.io.infer.header import Head
from fkmwc.io.infer.names import Evidence
from fkmwc.io.infer.sample_rows import keep_samples
from fkmwc.io.options import ReadOptions, says_none
from fkmwc.io.raw_table import Column, Declared, Table, is_category
from fkmwc.io.readers.delimited import parse
from fkmwc.io.readers.source import Source, reporting_damage
from fkmwc.io.text import to_utf8

_QUOTED = r"""'(?:\\.|[^'\\\n])*'|"(?:\\.|[^"\\\n])*\""""
_ATTRIBUTE = re.compile(
    rf"(?im)^[ \t]*@attribute\s+({_QUOTED}|[^\s{{]+)\s*(\{{(?:{_QUOTED}|[^}}])*+\}}|\w+)"
)
_ENTRY = re.compile(rf"(\d+)\s+({_QUOTED}|[^\s,}}]+)")
# A quote opens a value only at the value's start, so that an apostrophe in a word hides nothing.
_QUOTED_VALUE = rf"(?<![^\s,{{])(?:{_QUOTED})"
_COMMENT = re.compile(rf"({_QUOTED_VALUE})|%.*".encode())


@dataclass(frozen=True)
class _Attribute:
    name: str
    kind: str  # "nominal", "string", "date", or a word for numbers
    levels: list[str]  # if it is nominal

    @property
    def is_text(self) -> bool:
        return self.kind in ("string", "date")

    @property
    def declared(self) -> Declared | None:
        if self.kind == "date":
            return "date"
        return "category" if self.kind == "string" or is_category(self.levels) else None


def read(source: Source, options: ReadOptions) -> Table:
    """Strip the comments, read the declarations, and parse the rows as sparse ones or as CSV."""
    data, notes = to_utf8(source.text_bytes(), options.encoding)
    if b"%" in data:
        lines = data.split(b"\n")
        data = b"\n".join(_COMMENT.sub(rb"\1", line) if b"%" in line else line for line in lines)
    mark = re.search(rb"(?im)^[ \t]*@data\b.*\n(\s*\n)*", data)
    if mark is None or not data[mark.end() :].strip():
        raise InputError("This ARFF file has no rows under a line @data. It may be cut off.")
    header, body = data[: mark.end()], data[mark.end() :]
    attributes = _attributes(header.decode())
    class_place = _class_place(attributes, header.decode())
    first_line = header.count(b"\n") + 1
    if body.lstrip().startswith(b"{"):
        with reporting_damage("ARFF file"):
            table = _read_sparse(body.decode(), first_line, attributes)
        table = _without_class_and_text(table, attributes, class_place, options)
        return replace(table, notes=notes + table.notes)
    table = _read_dense(header, body, first_line, attributes)
    table = replace(table, notes=notes + table.notes)
    return table if class_place is None else table.with_role("labels", class_place)


def _read_dense(header: bytes, body: bytes, first_line: int, attributes: list[_Attribute]) -> Table:
    """Rewrite the rows as CSV with single quotes, and parse that."""
    has_commas = b"," in body[:10_000]
    if b'"' in body or b"\t" in body or not has_commas:
        # Sloppy files that have commas also have values with spaces in them and no quotes.
        separator = r"[ \t]*,[ \t]*" if has_commas else r"[ \t]+"
        tokens = re.compile(f"({_QUOTED_VALUE})|{separator}".encode())
        body = b"\n".join(tokens.sub(_plain, line.strip()) for line in body.split(b"\n"))
    titles = [attribute.name for attribute in attributes]
    first_row = body.partition(b"\n")[0].decode().split(",")
    head = Head(
        header=titles,
        # The rows tell the table's width. The titles stand among them, since they declare it.
        rows=[titles, titles, first_row],
        first_line=first_line,
        decimal=".",
        skipped={},
        line_word="line",
        notes=[],
    )
    text_places = {at for at, a in enumerate(attributes) if a.levels or a.is_text}
    text_places |= {0, len(titles) - 1}
    cells = parse(header + body, head, ",", text_places, quotechar="'", escapechar="\\")
    table = keep_samples(cells, head, padded=False)
    declared = {at: a.declared for at, a in enumerate(attributes) if a.declared}
    strings = frozenset(at for at, a in enumerate(attributes) if a.is_text)
    return replace(table, declared=declared, typed_text=strings)


def _plain(match: re.Match[bytes]) -> bytes:
    """A comma for whatever separates two values, and single quotes for either kind."""
    if match[1] is None:
        return b","
    value = _unquoted(match[1].decode())
    return ("'" + re.sub(r"['\\]", r"\\\g<0>", value) + "'").encode()


def _attributes(header: str) -> list[_Attribute]:
    attributes = []
    for name, declared in _ATTRIBUTE.findall(header):
        if declared.lower() == "relational":
            raise InputError(f"Attribute {name} is relational, which is not read. Flatten it.")
        listed = declared[1:-1] if declared[0] == "{" else ""
        levels = [_unquoted(level) for level in re.findall(rf"{_QUOTED}|[^\s,]+", listed)]
        kind = "nominal" if levels else declared.lower()
        attributes.append(_Attribute(_unquoted(name), kind, levels))
    if not attributes:
        raise InputError("This ARFF file declares no @attribute. Check that it is whole.")
    return attributes


def _unquoted(text: str) -> str:
    return re.sub(r"\\(.)", r"\1", text[1:-1]) if text[0] in "'\"" else text


def _class_place(attributes: list[_Attribute], header: str) -> int | None:
    """The nominal attribute that is KEEL's output, or is named like labels, or is the last."""
    nominal = [at for at, attribute in enumerate(attributes) if attribute.levels]
    outputs = re.findall(r"(?im)^[ \t]*@outputs?[ \t]+(\S+)[ \t]*$", header)
    if stated := [at for at in nominal if attributes[at].name in outputs]:
        return stated[0]
    best = max(
        nominal, key=lambda at: (names.label_evidence(attributes[at].name), at), default=None
    )
    if best is None or names.label_evidence(attributes[best].name):
        return best
    is_named_elsewhere = any(
        names.label_evidence(attribute.name) is Evidence.CLEAR for attribute in attributes
    )
    return best if best == len(attributes) - 1 and not is_named_elsewhere else None


def _read_sparse(body: str, first_line: int, attributes: list[_Attribute]) -> Table:
    """Nominal values are read as the numbers of their levels, so an absent one is the first."""
    codes = [{level: at for at, level in enumerate(a.levels)} for a in attributes]
    values, columns, starts, lines = [], [], [0], []
    for number, line in enumerate(body.split("\n"), first_line):
        if not line.strip():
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
    return Table(X, [a.name for a in attributes], lines=np.array(lines), line_word="line")


def _without_class_and_text(
    table: Table, attributes: list[_Attribute], place: int | None, options: ReadOptions
) -> Table:
    """A sparse table with its labels beside it, and with the levels of its categories."""

    def levels_in(at: int) -> Array:
        codes = np.nan_to_num(table.column(at).values, nan=-1).astype(int)
        return np.asarray(np.array([*attributes[at].levels, "?"], dtype=object)[codes])

    labels, notes = None, []
    if options.labels is not None and not says_none(options.labels):
        place = table.find(options.labels, "labels").place
    if place is not None:
        cells = levels_in(place) if attributes[place].levels else table.column(place).values
        labels = Column.beside(attributes[place].name, cells)
        if options.labels is None:
            notes.append(f"Labels from {labels.title} (`labels`).")
    if texts := [quoted(attribute.name) for attribute in attributes if attribute.is_text]:
        notes.append(f"Left out, as text: {listing(texts)}.")
    kept = [at for at, a in enumerate(attributes) if at != place and not a.is_text]
    # Two levels are 0 and 1 already, which keeps a table of flags sparse.
    written = {new: levels_in(at) for new, at in enumerate(kept) if len(attributes[at].levels) > 2}
    return replace(
        table,
        values=table.values[:, kept],
        names=[attributes[at].name for at in kept],
        written=written,
        declared=dict.fromkeys(written, "category"),
        labels=labels,
        notes=notes,
        only_features=True,
    )
