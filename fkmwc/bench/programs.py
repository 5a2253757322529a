"""An outside program as a method: the files that it is handed, its call, and its answer."""

import io
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from scipy import sparse
from scipy.io import savemat

from fkmwc.bench import digests
from fkmwc.bench.config.schema import Params
from fkmwc.bench.methods import Fitted, Method
from fkmwc.exceptions import InputError, ParameterError
from fkmwc.io.text import decode, detect_encoding

ONE_THREAD = dict.fromkeys(
    (
        "OMP_NUM_THREADS",
        "OPENBLAS_NUM_THREADS",
        "MKL_NUM_THREADS",
        "VECLIB_MAXIMUM_THREADS",
        "NUMBA_NUM_THREADS",
        "LOKY_MAX_CPU_COUNT",
    ),
    "1",
)
_FILES = {"data": "data.mat", "csv": "data.csv", "out": "labels.txt"}
_PLACEHOLDER = re.compile(r"\{(\w+)\}")
_SCRIPT_SUFFIXES = (".m", ".r", ".jl", ".py", ".sh")
_FOLDER_DEPTH = 3  # how deep below the config a script's helpers are looked for
_LINES_QUOTED = 4


class ProgramError(Exception):
    """A program failed. `output` is all that it printed."""

    def __init__(self, cause: str, output: str) -> None:
        lines = [line.strip() for line in output.splitlines() if line.strip()]
        # Octave and R give the error before its call stack, and most others give it last.
        errors = (at for at, line in enumerate(lines) if line.lower().startswith("error"))
        start = next(errors, -_LINES_QUOTED)
        said = " | ".join(lines[start:][:_LINES_QUOTED])
        super().__init__(f"{cause}. It said: {said}" if said else cause)
        self.output = output


@dataclass(frozen=True)
class Program(Method):
    """A command line, which is run without a shell.

    In its arguments, {data} and {csv} stand for a file of the samples, {out} for the file to write
    the labels to, and {K}, {seed} or any other parameter's name for that parameter's value.
    """

    command: tuple[str, ...]
    folder: Path  # the config's, in which it runs

    @property
    def parameters(self) -> list[str]:
        return ["K", "seed"]

    @property
    def takes_any_parameter(self) -> bool:
        return True

    @property
    def count_parameter(self) -> str:
        return "K"

    def spell(self, name: str) -> str:
        """`k` is not `K` here: a program's parameters stay as typed."""
        if name in ("X", *_FILES) or not re.fullmatch(r"[A-Za-z]\w{0,30}", name, re.ASCII):
            raise InputError(
                f"{name!r} cannot be a program's parameter. Use a MATLAB name of up to 31 "
                f"characters, other than X, {', '.join(_FILES)}."
            )
        return super().spell(name) if name == "seed" else name

    def check(self, params: Params) -> None:
        if "out" not in self._placeholders:
            raise ParameterError('The command needs "{out}", the file to write its labels to.')
        if not self._placeholders & {"data", "csv"}:
            raise ParameterError('The command needs "{data}" or "{csv}", the file of the samples.')
        if not self._executable():
            raise ParameterError(
                f"The program {self.command[0]!r} was not found, or may not be run. Install it, or "
                "give its path. `command` is a list: the program, then each argument."
            )
        known = [*_FILES, *self.parameters, *params]
        for argument in self.command[1:]:
            is_script = re.fullmatch(r"[\w./\\-]+", argument) and _is_script(Path(argument))
            if is_script and not (self.folder / argument).is_file():
                raise ParameterError(f"There is no file {argument} in the config's folder.")
            if (placeholder := _PLACEHOLDER.fullmatch(argument)) and placeholder[1] not in known:
                raise ParameterError(f"{argument} has no value. These have: {', '.join(known)}.")

    def code_digest(self) -> str:
        return digests.digest(self.command, digests.files_digest(self.scripts()))

    def scripts(self) -> set[Path]:
        """The files that the command names, and the scripts that those name in turn."""
        words = (word for argument in self.command for word in (argument, *argument.split("=")))
        found = {path for word in words if os.path.isfile(path := self.folder / word)}  # noqa: PTH113 (never raises)
        roots = {self.folder, *(path.parent for path in found if _is_script(path))}
        nearby = {path for root in roots for path in _scripts_under(root, _FOLDER_DEPTH)}
        waiting: list[tuple[str, str | None]] = [(" ".join(self.command), None)]
        waiting += [_text_and_suffix(path) for path in found if _is_script(path)]
        while waiting:
            named = _named_scripts(nearby - found, *waiting.pop())
            found |= named
            waiting += map(_text_and_suffix, named)
        return found

    def fit(self, X: Any, arguments: Params, monitor: Callable[..., None] | None) -> Fitted:
        began = time.perf_counter()
        with tempfile.TemporaryDirectory(prefix="fkmwc-", ignore_cleanup_errors=True) as scratch:
            files = {name: Path(scratch, file) for name, file in _FILES.items()}
            if "data" in self._placeholders:
                savemat(
                    files["data"], {n: _for_matlab(v) for n, v in {"X": X, **arguments}.items()}
                )
            if "csv" in self._placeholders:
                np.savetxt(files["csv"], X.toarray() if sparse.issparse(X) else X, "%.17g", ",")
            overhead = time.perf_counter() - began
            values = arguments | {name: path.as_posix() for name, path in files.items()}
            output = self._call(values, Path(scratch, "output.txt"))
            return Fitted(self._read_labels(files["out"], output), overhead=overhead)

    @property
    def _placeholders(self) -> set[str]:
        return set(_PLACEHOLDER.findall(" ".join(self.command)))

    def _executable(self) -> str | None:
        return shutil.which(self.command[0]) or shutil.which(self.folder / self.command[0])

    def _call(self, values: Params, log: Path) -> str:
        """Run the command, and return what it printed. Unknown placeholders stay as typed."""
        filled = [
            _PLACEHOLDER.sub(lambda match: str(values.get(match[1], match[0])), argument)
            for argument in self.command[1:]
        ]
        program = Path(self._executable() or self.command[0]).absolute()
        # Into a file, since a pipe would wait for any process that the program leaves behind.
        with log.open("wb") as file:
            status = subprocess.run(
                [program, *filled],
                cwd=self.folder,
                env=os.environ | ONE_THREAD,
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                check=False,
            ).returncode
        output = log.read_text("utf-8", errors="replace")
        if status:
            raise ProgramError(f"{program.name} ended with status {status}", output)
        return output

    def _read_labels(self, path: Path, output: str) -> Any:
        name = Path(self.command[0]).name
        content = path.read_bytes() if path.is_file() else b""
        if not content.strip():
            raise ProgramError(f"{name} wrote no labels to {{out}}", output)
        text = decode(content, detect_encoding(content)).replace(",", " ")
        try:
            # MATLAB writes a row vector on one line, and Octave's `save` starts with comments.
            table = np.loadtxt(io.StringIO(text), ndmin=1)
        except ValueError:
            table = np.array([line.strip() for line in text.splitlines() if line.strip()])
            has_columns = any(len(line.split()) > 1 for line in table)
        else:
            has_columns = table.ndim > 1
        if has_columns:  # such as row numbers, which would pass for labels or memberships
            raise ProgramError(f"{name} must write one label a line to {{out}}, with no spaces", "")
        return table


def _for_matlab(value: Any) -> Any:
    """Numbers become doubles, since MATLAB's arithmetic on integers rounds."""
    if sparse.issparse(value):
        return value.astype(np.float64)
    if value is None or isinstance(value, dict):
        return np.empty((0, 0)) if value is None else {k: _for_matlab(v) for k, v in value.items()}
    array = np.asarray(value)
    return array.astype(np.float64) if array.dtype.kind in "iuf" else value


def _is_script(path: Path) -> bool:
    return path.suffix.lower() in _SCRIPT_SUFFIXES


def _named_scripts(scripts: set[Path], text: str, suffix: str | None) -> set[Path]:
    """The scripts that a text names. `suffix` is that of the text's file; None for the command.

    MATLAB calls a file by its stem, so within one language it is enough that the stem is a word.
    """
    words = {*re.findall(r"\w+", text), *re.findall(r"[\w-]+", text)}
    return {
        path
        for path in scripts
        if path.stem in words and (suffix in (None, path.suffix.lower()) or path.name in text)
    }


def _scripts_under(folder: Path, depth: int) -> list[Path]:
    inside = [path for path in folder.glob("*") if not path.name.startswith(".")]
    folders = [path for path in inside if path.is_dir()] if depth else []
    scripts = [path for path in inside if _is_script(path) and path.is_file()]
    return scripts + [path for inner in folders for path in _scripts_under(inner, depth - 1)]


def _text_and_suffix(path: Path) -> tuple[str, str | None]:
    return path.read_text("utf-8", errors="replace"), path.suffix.lower()
