"""Find the header, the decimal mark and the first row of data among titles, comments and units."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple, TypeAlias

import numpy as np

from fkmwc._utils.types import Array
from fkmwc.exceptions import InputError
from fkmwc.io.infer import names
from fkmwc.io.infer.names import Evidence
from fkmwc.io.numbers import decimal_mark, is_number, is_word, parse
from fkmwc.io.options import ReadOptions

Row: TypeAlias = list[str]

HEAD_ROWS = 400  # the layout is found in this many
_SAMPLED_ROWS = 30
_SAMPLED_CELLS = 5000
_EDGE_COLUMNS = 40  # of a wide table, only these many at either end are looked at
_UNIT = re.compile(r"[(\[].*[)\]]|[%°].?|[kcmµμnd]?[glms]|units?|:?-+:?")
_COLUMN_TYPES = {"", "continuous", "discrete", "string", "class", "meta"}  # as Orange writes them


@dataclass(frozen=True)
class Head:
    """What a file's first rows tell about the rest."""

    header: Row | None
    rows: list[Row]  # the first rows of data
    first_line: int  # of the data
    decimal: str | None
    skipped: dict[int, str]  # the lines that are no data, each with its first cell
    line_word: str  # what the file's row numbers count: lines, rows or columns
    notes: list[str]

    def names(self, width: int = 0) -> Row:
        """Those that the header gives, and then "" up to `width`."""
        known = _column_names(self.header, self.rows) if self.header else []
        return known + [""] * (width - len(known))


def read_head(
    rows: Iterable[tuple[int, Row]],
    options: ReadOptions,
    line_word: str,
    prefers_comma: bool = False,
) -> Head:
    """Find a table's layout from its first rows.

    Parameters
    ----------
    rows : iterable of (int, list of str)
        Each row's number in the file, and its cells. At most `HEAD_ROWS` filled ones are taken.
    options : ReadOptions
        `header` and `decimal` apply here.
    line_word : str
        What notes and errors call a row.
    prefers_comma : bool
        Whether 1,234 has a decimal comma, if no other number shows the mark.

    Returns
    -------
    Head
    """
    filled, empty = _top_rows(rows)
    lines, cells = list(filled), list(filled.values())
    if not cells:
        raise InputError("There is nothing in it but blank rows. Check that it was saved in full.")
    if options.header and options.header not in filled:
        raise InputError(
            f"`header` is {options.header}, but that {line_word} is blank, or is not among the "
            f"first {len(filled)} that are filled."
        )
    if options.header == 0:
        at, start = None, next((n for n, row in enumerate(cells) if not is_comment(row)), 0)
    else:
        at, start = _find_header(cells, lines.index(options.header) if options.header else None)
    decimal = options.decimal or _find_decimal_mark(cells[start:], prefers_comma)

    notes = []
    if at is None:
        notes.append(f"No header: {line_word} {lines[start]} is the first sample (`header`).")
    elif at > 0 or any(map(is_number, cells[at])):
        notes.append(f"Column names from {line_word} {lines[at]} (`header`).")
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


def _top_rows(rows: Iterable[tuple[int, Row]]) -> tuple[dict[int, Row], list[int]]:
    """The first filled rows by their lines, and the lines among them whose cells are all empty."""
    filled, empty = {}, []
    for line, row in rows:
        cells = [text.strip() for text in row]
        if any(cells):
            filled[line] = cells
        elif cells:
            empty.append(line)
        if len(filled) == HEAD_ROWS:
            break
    return filled, empty


def _find_decimal_mark(rows: list[Row], prefers_comma: bool) -> str | None:
    sample = list(islice((text for row in rows for text in row[:100]), _SAMPLED_CELLS))
    if mark := decimal_mark(sample):
        return mark
    has_comma = prefers_comma and any("," in text and is_number(text) for text in sample)
    return "," if has_comma else None


def _find_header(rows: list[Row], header: int | None) -> tuple[int | None, int]:
    """The places of the header, unless it is given, and of the first row of data.

    `rows` are a file's first, trimmed and not blank. The lower ones show what a row of data looks
    like: which columns are `numeric`, and how many cells are filled. The header is the best row
    above the first that looks so, or failing that a first row that contrasts with the rest.
    """
    sample = _sample(rows)
    width = Counter(map(_extent, sample)).most_common(1)[0][0]
    widest = max(map(len, sample))
    places = [at for at in range(widest) if min(at, widest - 1 - at) < _EDGE_COLUMNS]
    numeric = [at for at in places if _is_mostly_numbers(_column(sample, at))]
    n_filled = int(np.median([_n_filled(row) for row in sample]))

    is_data = (_is_data(row, numeric, n_filled) or _recurs(row, sample) for row in rows)
    top = next((at for at, found in enumerate(is_data) if found), 0)
    if header is None:
        candidates = [at for at in range(top) if _is_header(rows[at], numeric, n_filled, width)]
        header = max(candidates, key=lambda at: _header_rank(rows, at, numeric), default=None)
    start = 0
    if header is None:
        while start < top and _is_title(rows[start], n_filled, width):
            start += 1
        if _is_header_by_contrast(rows[start], rows[start + 1 :], numeric):
            header = start
    if header is not None:
        start = header + 1
        while start < len(rows) and _is_caption(rows[start], numeric, sample):
            start += 1
    if start == len(rows):
        raise InputError("The table has a header but no rows of data.")
    return header, start


def _column_names(header: Row, rows: list[Row]) -> Row:
    """One for each column. R names all but the row names, and NumPy puts a # in front."""
    extents = np.array([_extent(row) for row in rows])
    width = 0 if is_triangle(extents) else full_width(extents)
    first_column = [row[0] for row, n in zip(rows, extents, strict=True) if n > 1] or [""]
    titles = header[: _extent(header)]
    if titles[0] == "#" and len(titles) == width + 1:
        titles = titles[1:]
    titles[0] = re.sub("^[#%] ", "", titles[0])
    is_distinct = len(titles) > 1 and len(set(first_column)) == len(first_column)
    has_row_names = len(titles) == width - 1 and (is_distinct or is_word(first_column[0]))
    return ["", *titles] if has_row_names else titles


def is_comment(row: Row) -> bool:
    """Whether it starts with a comment's mark, and not with an id such as #12."""
    first = row[0]
    if re.match(r"[#%]+(\s|$)|![A-Za-z]|//|```", first):
        return True
    return first.startswith(("#", "%")) and is_word(first) and not any(map(is_number, row))


def _is_units(row: Row) -> bool:
    return all(_UNIT.fullmatch(text) for text in row if text)


def _extent(row: Row) -> int:
    """The number of cells up to the last that is filled."""
    return next((len(row) - at for at, text in enumerate(reversed(row)) if text), 0)


def full_width(extents: Array) -> int:
    """The longest length that is common. Missing values shorten many rows; errors lengthen few."""
    counts = np.bincount(extents)
    return int(np.flatnonzero(counts >= min(counts.max(), max(2, len(extents) / 5)))[-1])


def is_triangle(extents: Array) -> bool:
    """Whether each row is one cell longer than the last, or each is one shorter."""
    return len(extents) > 2 and any(np.all(np.diff(extents) == step) for step in (1, -1))


def _column(rows: list[Row], place: int) -> Row:
    return [row[place] if place < len(row) else "" for row in rows]


def _cells(row: Row, places: list[int]) -> Row:
    return [row[at] if at < len(row) else "" for at in places]


def _n_filled(row: Row) -> int:
    return len(row) - row.count("")


def _sample(rows: list[Row]) -> list[Row]:
    """Rows from the lower half, clear of a long preamble."""
    rows = [row for row in rows if not is_comment(row)]
    if not rows:
        raise InputError("There is nothing in it but comments. Check that it was saved in full.")
    first = len(rows) // 2 if len(rows) > 4 else min(1, len(rows) - 1)
    return [
        rows[at] for at in np.unique(np.linspace(first, len(rows) - 1, _SAMPLED_ROWS, dtype=int))
    ]


def _is_mostly_numbers(texts: Row) -> bool:
    return 0 < sum(map(is_number, texts)) >= sum(map(is_word, texts))


def _is_data(row: Row, numeric: list[int], n_filled: int) -> bool:
    """Whether it is a full row with no word where numbers belong."""
    texts = _cells(row, numeric)
    has_numbers = not numeric or (any(map(is_number, texts)) and not any(map(is_word, texts)))
    return has_numbers and _n_filled(row) >= n_filled and not is_comment(row)


def _recurs(row: Row, sample: list[Row]) -> bool:
    """Whether all its words are common in their columns, as levels are and names are not."""
    words = [(at, text) for at, text in enumerate(row[:_EDGE_COLUMNS]) if is_word(text)]
    is_common = (_column(sample, at).count(text) >= 2 for at, text in words)
    is_repeated_header = all(other == row for other in sample if other[0] == row[0])
    return len(words) > 1 and all(is_common) and not is_repeated_header


def _is_header(row: Row, numeric: list[int], n_filled: int, width: int) -> bool:
    """Whether it has words above the columns of numbers."""
    if is_comment(row) and _extent(row) not in (width, width + (row[0] == "#")):
        return False
    if re.match(r"![A-Za-z]|%+$|//", row[0]):
        return False
    # One name may be missing: that of the row index.
    lacks_one = row[0] == "" or (len(row), width) == (1, 2)
    if _n_filled(row) + lacks_one <= n_filled / 2:
        return False
    texts = _cells(row, numeric)
    words, values = list(filter(is_word, texts)), list(filter(is_number, texts))
    is_known = any(
        names.id_evidence(word) or names.label_evidence(word) >= Evidence.LIKELY for word in words
    )
    is_series = words == row[:1] and len(values) >= 2 and _is_ordered(values)
    return bool(words) and (len(words) > len(values) or is_known or is_series)


class _HeaderRank(NamedTuple):
    """The evidence that a row is the header. Each field outweighs all those below it."""

    name_score: int  # column names are many and differ, unlike group names above and units below
    starts_with_id: bool
    few_digits: int  # minus the number of cells that have digits
    lowness: int  # the row's place: titles stand above the header


def _header_rank(rows: list[Row], at: int, numeric: list[int]) -> _HeaderRank:
    row = rows[at]
    distinct = set(row) - {"", "#"}
    n_names = sum(not _UNIT.fullmatch(text) for text in distinct)
    n_numbers = sum(map(is_number, _cells(row, numeric)))
    return _HeaderRank(
        name_score=2 * n_names + len(distinct) - n_numbers,
        starts_with_id=names.id_evidence(row[0]) >= Evidence.LIKELY,
        few_digits=-sum(bool(re.search(r"\d", text)) for text in distinct),
        lowness=at,
    )


def _is_title(row: Row, n_filled: int, width: int) -> bool:
    """Whether a row above the data is a title or the table's size, not a part-filled sample."""
    filled = list(filter(None, row))
    if is_comment(row) or not any(map(is_number, filled)):
        return is_word(filled[0])
    if len(row) < width and len(filled) <= max(2, n_filled / 2):
        return True
    return is_word(filled[0]) and filled[0].endswith((":", "=")) and len(filled) <= 2


def _is_caption(row: Row, numeric: list[int], sample: list[Row]) -> bool:
    """Whether a row under the header describes the columns: units, types or time points."""
    texts = _cells(row, numeric)
    if row[0] in names.CLUSTER_ROWS or is_comment(row) or _is_units(row):
        return True
    if set(row) <= _COLUMN_TYPES.union("cds" if numeric else ""):
        return True
    if any(map(is_number, texts)):
        # Unless the samples themselves are named Day 1, Day 2 and so on.
        is_time = names.is_time_axis(row[0]) and not names.is_time_axis(sample[-1][0])
        return is_time and _is_ordered(list(dict.fromkeys(filter(None, texts))))
    if len(numeric) == 1 < len(row) and all(row):  # a sample whose one number is a word
        return False
    return bool(numeric) and (
        any(map(is_word, texts)) or names.id_evidence(row[0]) >= Evidence.LIKELY
    )


def _is_ordered(texts: Row) -> bool:
    steps = np.diff([parse(text, ".") for text in texts])
    return len(steps) > 0 and bool(np.all(steps > 0) or np.all(steps < 0))


def _is_header_by_contrast(first: Row, below: list[Row], numeric: list[int]) -> bool:
    """Whether a first row is names though it has the type of the rest: years, say, or all text."""
    below = [row for row in below if not is_comment(row)]
    if len(below) < 2:
        return not numeric
    side = _column(below, 0)
    # An empty corner, between names on both sides.
    if first[0] == "" and all(side) and all(first[1 : _extent(first)]):
        corner = first[1 : _extent(first)]
        if _is_ordered(corner) or corner[: len(side)] == side or is_word(side[0]):
            return True
    text_columns = {
        at: _column(below, at) for at in range(min(len(first), _EDGE_COLUMNS)) if at not in numeric
    }
    seen = set().union(*text_columns.values())
    unseen = [first[at] for at in text_columns if first[at] not in seen]
    plain = [text for text in unseen if not re.search(r"\d", text)]
    if any(
        names.id_evidence(text) >= Evidence.LIKELY or names.label_evidence(text) is Evidence.CLEAR
        for text in plain
    ):
        return True
    if not numeric:
        # A category's name is not among its levels.
        repeating = [at for at, texts in text_columns.items() if len(set(texts)) < len(texts)]
        return bool(repeating) and all(first[at] in unseen for at in repeating)
    return _is_series(_cells(first, numeric), [_cells(row, numeric) for row in below[:200]])


def _is_series(first: Row, below: list[Row]) -> bool:
    """Whether numbers are in order, and unlike the rows below: 0, 1, 2, or years, or hours."""
    if not _is_ordered(first):
        return False
    values = np.array([parse(text, ".") for text in first])
    body = np.array([[parse(text, ".") for text in row] for row in below])
    is_round = np.mean(values % 1 == 0) > 0.5 and np.mean(body % 1 > 0) > 0.5
    stands_alone = len(first) >= 5 and not any(map(_is_ordered, below))
    if values[0] in (0, 1) and all(np.diff(values[:_EDGE_COLUMNS]) == 1) and "." not in first[0]:
        return bool(is_round or (len(first) >= 5 and not _is_ordered(below[0])))
    low, high = np.fmin.reduce(body), np.fmax.reduce(body)
    apart = (values < 2 * low - high) | (values > 2 * high - low)
    is_even = np.allclose(np.diff(values[:_EDGE_COLUMNS]), values[1] - values[0])
    is_apart = (is_even or stands_alone) and apart.mean() > 0.5
    return len(first) >= 3 and len(body) >= 5 and bool(is_apart or (is_round and stands_alone))
