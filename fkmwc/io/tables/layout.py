"""Find the header and the rows of data among titles, units, totals and footnotes."""

import re
from dataclasses import dataclass

import numpy as np

from fkmwc._utils.types import Array
from fkmwc._utils.wording import listing, quoted
from fkmwc.exceptions import InputError
from fkmwc.io import names
from fkmwc.io.tables.grid import Grid
from fkmwc.io.tables.numbers import is_number, is_word, parse

_MOST_ROWS_ABOVE = 200
_SAMPLED_ROWS = 30
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|mean|average|avg|median|std|stdev|合计|итого)\W*",
    re.IGNORECASE,
)
_UNIT = re.compile(r"[(\[].*[)\]]|[%°].?|[kcmµμnd]?[glms]|units?|:?-+:?")


@dataclass(frozen=True)
class Table:
    header: list[str] | None
    cells: Array
    lines: Array
    row_word: str


def find_table(grid: Grid, header_line: int | None, notes: list[str]) -> Table:
    """`header_line` is the header's number in the file, 0 for none, or None to find it."""
    cells = grid.cells
    sample = cells[_sampled_rows(len(cells))]
    numeric = np.flatnonzero([_mostly_numbers(column) for column in sample.T.tolist()])
    if numeric.size == 0:
        numeric = np.flatnonzero([any(map(is_number, column)) for column in sample.T.tolist()])
    if numeric.size == 0 and len(cells) == 1:
        raise InputError(f"There is only one {grid.row_word}, and no rows of data below it.")
    if numeric.size == 0:
        raise InputError(
            f"Found no column of numbers; the last {grid.row_word} starts "
            f"{quoted(cells[-1, 0])}. Check that the table has rows of data, or name its "
            "--separator. For a list of links between nodes, use --kind edges."
        )
    header, start = _find_top(grid, sample, numeric, header_line)
    keep = np.arange(len(cells)) >= start
    if header is not None:
        keep &= ~_repeats(cells, header)
    _drop_footer(cells, keep, numeric)
    if not keep.any():
        raise InputError("The table has a header but no rows of data.")

    skipped = [row for row in np.flatnonzero(~keep) if row != header]
    if header is None:
        notes.append(f"No header: {grid.row_word} {grid.lines[start]} is the first sample.")
    elif header > 0 or not any(is_word(text) for text in cells[header, numeric]):
        notes.append(f"Column names from {grid.row_word} {grid.lines[header]} (--header).")
    if skipped:
        shown = (
            f"{grid.row_word} {grid.lines[row]} ({quoted(next(filter(None, cells[row])), 24)})"
            for row in skipped[:100]
        )
        notes.append(f"Left out, as not data: {listing(shown, 6)}.")
    body = cells[start:] if keep[start:].all() else cells[keep]
    titles = None if header is None else cells[header].tolist()
    return _trim(Table(titles, body, grid.lines[keep], grid.row_word))


def _sampled_rows(n_rows: int) -> Array:
    """Rows from the lower part, clear of a long preamble."""
    first = min(n_rows // 2, _MOST_ROWS_ABOVE) if n_rows > 4 else min(1, n_rows - 1)
    return np.unique(np.linspace(first, n_rows - 1, _SAMPLED_ROWS).astype(int))


def _mostly_numbers(texts: list[str]) -> bool:
    n_numbers = sum(map(is_number, texts))
    return n_numbers == len(texts) or 0 < n_numbers >= sum(map(is_word, texts))


def _find_top(
    grid: Grid, sample: Array, numeric: Array, header_line: int | None
) -> tuple[int | None, int]:
    """The header's row, if there is one, and the first row of data."""
    cells = grid.cells
    if header_line == 0:
        return None, 0
    n_filled = int(np.median((sample != "").sum(axis=1)))
    if header_line is None:
        top = range(min(len(cells), _MOST_ROWS_ABOVE))
        first_full = next((row for row in top if _is_data(cells[row], numeric, n_filled)), 0)
        headers = [row for row in range(first_full) if _is_header(cells[row], numeric, n_filled)]
        header = max(headers, key=lambda row: (_header_score(cells[row]), row), default=None)
    else:
        if header_line not in grid.lines:
            raise InputError(f"--header is {header_line}, but that {grid.row_word} is blank.")
        header = first_full = int(np.searchsorted(grid.lines, header_line))
    if header is not None:
        start = header + 1
        while start < first_full and _is_caption(cells[start], numeric):
            start += 1
        return header, start
    start = 0
    while start < first_full and _is_title(cells[start], n_filled):
        start += 1
    if _is_numbered_header(cells[start:], numeric):
        return start, start + 1
    return None, start


def _is_data(row: Array, numeric: Array, n_filled: int) -> bool:
    texts = row[numeric].tolist()
    return int(np.count_nonzero(row != "")) >= n_filled and (
        any(map(is_number, texts)) and not any(map(is_word, texts))
    )


def _is_header(row: Array, numeric: Array, n_filled: int) -> bool:
    # One name may be missing: that of the row index.
    if np.count_nonzero(row != "") < max(n_filled / 2 + 0.5, 1) - (row[0] == ""):
        return False
    texts = row[numeric].tolist()
    values = [parse(text, ".") for text in texts if is_number(text)]
    n_words = sum(map(is_word, texts))
    known = any(names.id_rank(text) > 1 or names.label_rank(text) > 1 for text in texts)
    return n_words > 0 and (n_words > len(values) or known or _is_ordered(np.array(values)))


def _header_score(row: Array) -> int:
    """Column names are many and differ, unlike group names above them and units below."""
    return len({text for text in row.tolist() if text and not _UNIT.fullmatch(text)}) * 2 + (
        len(set(row.tolist()) - {""})
    )


def _is_caption(row: Array, numeric: Array) -> bool:
    """Whether a row below the header has words, or nothing at all, where numbers belong."""
    texts = row[numeric].tolist()
    if any(map(is_number, texts)):
        return False
    return any(map(is_word, texts)) or names.id_rank(row[0]) > 1 or is_units(row.tolist())


def is_units(row: list[str]) -> bool:
    return all(_UNIT.fullmatch(text) for text in row if text)


def is_summary(text: str) -> bool:
    return _SUMMARY.fullmatch(text) is not None


def _is_title(row: Array, n_filled: int) -> bool:
    filled = [text for text in row.tolist() if text]
    n_numbers = sum(map(is_number, filled))
    return is_word(filled[0]) and (n_numbers == 0 or len(filled) <= max(2, n_filled / 2))


def _is_ordered(values: Array) -> bool:
    steps = np.diff(values)
    return len(values) >= 2 and bool(np.all(steps > 0) or np.all(steps < 0))


def _is_numbered_header(cells: Array, numeric: Array) -> bool:
    """Whether a first row of numbers is names: pandas' 0, 1, 2, or years, or wavelengths."""
    if len(cells) < 3:
        return False
    first, below = cells[0].tolist(), cells[1:_MOST_ROWS_ABOVE]
    if first[0] == "" and (below[:, 0] != "").all() and all(first[1:]):
        corner = np.array([parse(text, ".") for text in first[1:]])
        if _is_ordered(corner) or first[1:] == cells[1:, 0].tolist() or is_word(below[0, 0]):
            return True
    for at in set(range(len(first))) - set(numeric.tolist()):
        is_name = names.id_rank(first[at]) > 1 or names.label_rank(first[at]) > 2
        if is_name and first[at].isalpha() and first[at] not in below[:, at].tolist():
            return True
    values = np.array([parse(first[at], ".") for at in numeric])
    if not _is_ordered(values):
        return False
    body = np.array([[parse(text, ".") for text in row] for row in below[:, numeric[:50]].tolist()])
    counts = [first[at] for at in numeric]
    if counts in ([str(at + base) for at in range(len(counts))] for base in (0, 1)):
        fractional = (body != np.round(body)).mean() > 0.5
        return bool(fractional or (len(counts) >= 5 and not _is_ordered(body[0])))
    low, high = np.fmin.reduce(body), np.fmax.reduce(body)
    apart = (values[:50] < low - (high - low)) | (values[:50] > high + (high - low))
    evenly_spaced = np.allclose(np.diff(values), values[1] - values[0])
    return len(values) >= 3 and len(body) >= 5 and evenly_spaced and bool(apart.mean() > 0.5)


def _repeats(cells: Array, header: int) -> Array:
    """Rows that repeat the header, where files were joined."""
    same = cells[:, 0] == cells[header, 0]
    same[same] = (cells[same] == cells[header]).all(axis=1)
    return same & any(map(is_word, cells[header].tolist()))


def _drop_footer(cells: Array, keep: Array, numeric: Array) -> None:
    """Unmark comments anywhere, and totals and footnotes at the end."""
    for row in np.flatnonzero(keep & np.strings.startswith(cells[:, 0], "#")):
        texts = cells[row].tolist()
        if is_word(texts[0]) and (texts[0] == "#" or not any(map(is_number, texts))):
            keep[row] = False
    rows = np.flatnonzero(keep)
    for count in range(len(rows) - 1, 1, -1):
        last = cells[rows[count]]
        filled = [text for text in last.tolist() if text]
        # A short lone word could be the id of a sample that was cut off.
        footnote = not any(map(is_number, last[numeric].tolist())) and (
            is_word(filled[0])
            and len(filled) <= max(1, len(numeric) // 2)
            and re.search(r"[ :`*]", filled[0]) is not None
        )
        if not footnote and not _is_total(cells, rows[:count], last, numeric):
            return
        keep[rows[count]] = False


def _is_total(cells: Array, above: Array, last: Array, numeric: Array) -> bool:
    for at, text in enumerate(last.tolist()):
        if is_summary(text) and text not in cells[above[:1000], at].tolist():
            return True
    # Without that word, it has a gap where the id belongs and the sums of the columns.
    summed = [at for at in numeric if is_number(last[at])][:3]
    if not summed or not np.any((last == "") & (cells[above[-1]] != "")):
        return False
    sums = [sum(parse(text, ".") for text in cells[above, at].tolist()) for at in summed]
    return bool(np.allclose(sums, [parse(last[at], ".") for at in summed], rtol=1e-4))


def _trim(table: Table) -> Table:
    """Cut off columns that only a title reached, and refuse rows of another length."""
    filled = table.cells != ""
    extents = filled.shape[1] - filled[:, ::-1].argmax(axis=1)
    usual = int(np.bincount(extents).argmax())
    header = table.header
    width = int(extents.max())
    if header is not None:
        header = header[: max(at for at, text in enumerate(header) if text) + 1]
        if header[0] == "#" and len(header) == width + 1:
            header = header[1:]
        header[0] = header[0].removeprefix("# ")
        first = table.cells[:, 0]
        if 2 <= len(header) == usual - 1 == width - 1 and len(set(first.tolist())) == len(first):
            header = ["", *header]  # R names every column but the row names
    expected = usual if header is None else len(header)
    is_triangle = len(extents) > 2 and bool(np.all(np.diff(extents) == 1))  # of distances
    for row in np.flatnonzero(extents > expected):
        # A remark typed beside the table is harmless; a number there means shifted cells.
        if not is_triangle and any(map(is_number, table.cells[row, expected:].tolist())):
            raise InputError(
                f"{table.row_word.capitalize()} {table.lines[row]} has {extents[row]} cells, but "
                f"{'the header has' if header else 'most have'} {expected}. Put quotes around "
                "values that hold the separator (a decimal comma?), or name the --separator or "
                "the --header."
            )
    width = max(width, expected)
    if header is not None:
        header = header + [""] * (width - len(header))
    cells = table.cells[:, :width]
    return Table(header, cells, table.lines, table.row_word)
