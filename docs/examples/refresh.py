"""Run the code of docs/examples.md, and renew its pictures and its `text` blocks of output."""

import contextlib
import io
import re
import shlex
import shutil
import tempfile
from pathlib import Path

from PIL import Image

from fkmwc.cli import main

HERE = Path(__file__).resolve().parent
PAGE = HERE.with_suffix(".md")
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)
PICTURE_SIZE, PICTURE_COLOURS = (720, 540), 256


def with_fresh_output(page: str) -> str:
    """Each `text` block gets the standard output of the block before it."""
    names: dict[str, object] = {}
    output = ""

    def run(block: re.Match[str]) -> str:
        nonlocal output
        language, code = block.groups()
        if language == "text":
            return f"```text\n{output}```"
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            if language in ("python", "py"):
                exec(code, names)
            for command in re.findall(r"^(?:\$ )?fkmwc (.*)", code, re.MULTILINE):
                main(shlex.split(command), standalone_mode=False)
        output = printed.getvalue()
        return block[0]

    return BLOCK.sub(run, page)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        shutil.copy(HERE / "messages.txt", folder)
        PAGE.write_text(with_fresh_output(PAGE.read_text("utf-8")), "utf-8")
        for path in Path(folder).glob("*.png"):
            with Image.open(path) as picture:
                small = picture.convert("RGB").resize(PICTURE_SIZE, Image.Resampling.LANCZOS)
            small.quantize(PICTURE_COLOURS).save(HERE / path.name, optimize=True)
