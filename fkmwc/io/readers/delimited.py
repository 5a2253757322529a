"""CSV, TSV and other text with separators."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import Path

from fkmwc._utils.wording import quoted
from fkmwc.exceptions import InputError
from fkmwc.io.dataset import Dataset
from fkmwc.io.limits import check_table_bytes
from fkmwc.io.options import ReadOptions
from fkmwc.io.tables.assemble import dataset_from_grid
from fkmwc.io.tables.grid import make_grid
from fkmwc.io.tables.numbers import is_number
from fkmwc.io.text import decode, detect_encoding

_SEPARATORS = ("\t", ";", ",", "|")
_SAMPLE_CHARACTERS = 2**18
# Formats that would pass for a table, and be misread.
_LOOKALIKES = {
    "an ARFF": r"^@attribute\s",
    "a Matrix Market": r"\A%%MatrixMarket",
    "a LIBSVM": r"\A[-+\d.]+( +\d+:[-+\d.e]+){3}",
}


def read(path: Path, options: ReadOptions) -> Dataset:
    check_table_bytes(path.stat().st_size)
    data = path.read_bytes()
    encoding = options.encoding or detect_encoding(data)
    text = decode(data, encoding)
    del data
    for name, pattern in _LOOKALIKES.items():
        if re.search(pattern, text[:_SAMPLE_CHARACTERS], re.IGNORECASE | re.MULTILINE):
            raise InputError(f"This is {name} file, which is not read. Save it as CSV or .npz.")
    separator = options.separator
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):  # a hint for Excel
        separator, text = separator or declared[1], text[declared.end() - 1 :]
    grid = make_grid(_rows(text, separator or _find_separator(text)))
    if options.encoding is None and not encoding.startswith("utf"):
        # A few words cannot settle a code page, so show one for the user to judge.
        word = re.search(r"\w{0,10}[^\x00-\x7f][\w\x80-\U0010ffff]{0,10}", text)
        example = f", which gives {quoted(word[0])}" if word else ""
        grid.notes.append(f"The text is not UTF-8. Guessed {encoding}{example} (--encoding).")
    del text
    return dataset_from_grid(path.stem, grid, options)


def _rows(text: str, separator: str) -> Iterator[tuple[int, list[str]]]:
    if separator in '"\n\r':
        raise InputError(f"{separator!r} cannot be the --separator.")
    lines: Iterator[str] = (line[0] for line in re.finditer(r"[^\n]*\n|[^\n]+", text))
    if separator == " ":
        lines = (line.replace("\t", " ").strip(" ") for line in lines)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    line = 1
    try:
        for row in reader:
            # A text may run over several lines, but not over what look like rows of the table.
            spans_rows = reader.line_num > line and any(
                part.count(separator) >= max(1, len(row) - 1)
                and any(map(is_number, part.split(separator)))
                for cell in row
                for part in cell.split("\n")[1:]
            )
            if spans_rows:
                raise csv.Error
            yield line, row
            line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"Line {line} opens a quote that it does not close, or has a cell of over "
            f"{csv.field_size_limit():,} characters. Correct it, or name the --separator."
        ) from None


def _find_separator(text: str) -> str:
    """The separator that cuts rows of one length, with the most text in cells that are numbers."""
    end = text.find("\n", _SAMPLE_CHARACTERS)
    sample = text if end < 0 else text[:end]
    scores = {separator: _score(sample, separator) for separator in _SEPARATORS}
    best = max(scores, key=scores.__getitem__)
    if best == "\t" and "\t\t" in text and _is_aligned_by_tabs(text):
        return " "
    return " " if scores[best][0] == 0 and _score(sample, " ") > scores[best] else best


def _is_aligned_by_tabs(text: str) -> bool:
    """Whether the rows are of one length only if a run of tabs counts as one."""
    lines = [line.rstrip() for line in text.split("\n") if line.strip()]
    n_tabs = {line.count("\t") for line in lines}
    return len(n_tabs) > 1 and {len(line.split()) for line in lines} == {min(n_tabs) + 1}


def _score(sample: str, separator: str) -> tuple[int, int]:
    reader = csv.reader(io.StringIO(sample), delimiter=separator, skipinitialspace=True)
    try:
        rows = [row for row in islice(reader, 400) if any(row)]
    except csv.Error:
        return 0, 0
    rows = [row for row in rows[len(rows) // 3 :] if len(row) > 1][-40:] if rows else []
    n_lines = min(40, sample.strip().count("\n") * 2 // 3)
    if len(rows) <= n_lines / 4:
        return 0, 0
    in_numbers = sum(len(cell) for row in rows for cell in row[:200] if is_number(cell.strip()))
    return in_numbers, Counter(map(len, rows)).most_common(1)[0][1] - (separator == " ")
