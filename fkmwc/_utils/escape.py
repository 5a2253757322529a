"""Keep users' names and ids as plain text in terminals, documents, spreadsheets and file names."""

import hashlib
import re
import unicodedata

_FORMULA_STARTS = ("=", "+", "-", "@")
_SIGNED_NUMBER = re.compile(r"[+-](\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_WINDOWS_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)
_LONGEST_STEM = 80

_MARKDOWN = re.compile(r"[\\`*\[\]<>|&~$]|(?<![^\W_])_|_(?![^\W_])|:(?=//)|(?<=www)\.")

_LATEX = {
    **{char: f"\\{char}" for char in "&%$#_{}"},
    **{char: f"${char}$" for char in "<>|"},
    # After \\ or \midrule these would be read as options.
    **{char: f"{{{char}}}" for char in "[]*"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "−": "$-$",
    "†": r"$^\dagger$",
    "‡": r"$^\ddagger$",
    "–": "--",
    "—": "---",
    "’": "'",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "æ": r"\ae{}",
    "Æ": r"\AE{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    **{
        char: f"$\\{unicodedata.name(char).split()[-1].lower().replace('lamda', 'lambda')}$"
        for char in "αβγδεζηθικλμνξπρστυφχψω"
    },
    **{
        char: f"$\\{unicodedata.name(char).split()[-1].title().replace('Lamda', 'Lambda')}$"
        for char in "ΓΔΘΛΞΠΣΦΨΩ"
    },
}
_LATEX_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def one_line(text: str) -> str:
    """Replace line breaks, terminal escapes and other control characters by spaces."""
    return "".join(" " if unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in text)


def markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", one_line(text))


def latex(text: str) -> str:
    """Pure ASCII that needs no package. A letter that pdflatex lacks shows as its code point."""
    pieces = [_latex_character(char) for char in unicodedata.normalize("NFC", one_line(text))]
    # Two hyphens in a row would be set as a dash.
    for index in range(len(pieces) - 1):
        if pieces[index] == "-" and pieces[index + 1].startswith("-"):
            pieces[index] = "-{}"
    return "".join(pieces)


def _latex_character(char: str) -> str:
    if char in _LATEX or char.isascii():
        return _LATEX.get(char, char)
    base, *marks = list(unicodedata.normalize("NFD", char))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _LATEX_ACCENTS:
        return f"\\{_LATEX_ACCENTS[marks[0]]}{{{base}}}"
    return f"(U+{ord(char):04X})"


def spreadsheet_cell(text: str) -> str:
    """Return `text`, behind an apostrophe if a spreadsheet would run it as a formula."""
    runs = text.lstrip().startswith(_FORMULA_STARTS) or text.startswith(("\t", "\r"))
    return f"'{text}" if runs and not _SIGNED_NUMBER.fullmatch(text) else text


def safe_filename(text: str) -> str:
    """Return one path component for `text` that is valid on every system.

    A name that had to change gets a digest of the original, so two names never share a file.
    """
    stem = re.sub(r"[^\w.+-]+", "_", text).lstrip(".-").rstrip(".")
    stem = stem.encode()[:_LONGEST_STEM].decode(errors="ignore")
    if _WINDOWS_DEVICE.fullmatch(stem):
        stem = f"_{stem}"
    if stem and stem == text:
        return stem
    digest = hashlib.sha256(text.encode(errors="backslashreplace")).hexdigest()[:8]
    return f"{stem or '_'}-{digest}"
