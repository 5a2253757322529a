"""What a file's first rows tell about the rest: its header, its decimal mark and its start."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

from fkmwc.exceptions import InputError
from fkmwc.io import numbers
from fkmwc.io.options import ReadOptions
from fkmwc.io.tables import layout
from fkmwc.io.tables.layout import Row

_SAMPLED_CELLS = 5000


@dataclass(frozen=True)
class Head:
    header: Row | None
    rows: list[Row]  # the first rows of data
    first_line: int  # of the data
    decimal: str | None
    skipped: dict[int, str]  # the lines that are no data, each with its first cell
    line_word: str
    notes: list[str]

    def names(self, width: int = 0) -> Row:
        """Those that the header gives, and then "" up to `width`."""
        known = layout.column_names(self.header, self.rows) if self.header else []
        return known + [""] * (width - len(known))


def read_head(
    rows: Iterable[tuple[int, Row]],
    options: ReadOptions,
    line_word: str,
    prefers_comma: bool = False,
) -> Head:
    """`rows` come with their numbers in the file. `prefers_comma` settles a number like 1,234."""
    trimmed = ((line, [text.strip() for text in row]) for line, row in rows)
    head, empty = {}, []
    for line, row in trimmed:
        if any(row):
            head[line] = row
        elif row:
            empty.append(line)
        if len(head) == layout.HEAD_ROWS:
            break
    lines, cells = list(head), list(head.values())
    if not cells:
        raise InputError("There is nothing in it but blank rows. Check that it was saved in full.")
    if options.header and options.header not in head:
        raise InputError(
            f"`header` is {options.header}, but that {line_word} is blank, or is not among the "
            f"first {len(head)} that are filled."
        )
    if options.header == 0:
        at, start = None, next((n for n, row in enumerate(cells) if not layout.is_comment(row)), 0)
    else:
        at, start = layout.find_layout(
            cells, lines.index(options.header) if options.header else None
        )
    notes = []
    if at is None:
        notes.append(f"No header: {line_word} {lines[start]} is the first sample (`header`).")
    elif at > 0 or any(map(numbers.is_number, cells[at])):
        notes.append(f"Column names from {line_word} {lines[at]} (`header`).")
    sample = list(islice((text for row in cells[start:] for text in row[:100]), _SAMPLED_CELLS))
    decimal = options.decimal or numbers.decimal_mark(sample)
    if (
        decimal is None
        and prefers_comma
        and any("," in text and numbers.is_number(text) for text in sample)
    ):
        decimal = ","
    if decimal == "," and options.decimal is None:
        notes.append("Numbers have a decimal comma (`decimal`).")
    skipped = {lines[n]: next(filter(None, cells[n])) for n in range(start) if n != at}
    if at is None:
        skipped |= {line: "" for line in empty if line < lines[start]}
    # Rows of empty cells right under the header may be samples.
    above = lines[start if at is None else start - 1]
    first_line = min([lines[start], *(line for line in empty if line > above)])
    header = None if at is None else cells[at]
    return Head(header, cells[start:], first_line, decimal, skipped, line_word, notes)
