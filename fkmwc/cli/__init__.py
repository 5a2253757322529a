"""The `fkmwc` command. Each command's module imports numerical libraries only when it runs."""

import importlib
import io
import pkgutil
import sys
import warnings
from typing import Any

import click

from fkmwc import __version__
from fkmwc._utils.wording import did_you_mean
from fkmwc.exceptions import InputError

# Each is the module `fkmwc.cli.<name>`, which defines `command`.
COMMANDS = ("run", "table", "report", "choose", "cluster", "predict", "datasets")


class LazyChoice(click.Choice[str]):
    """The keys of the table `module:NAME`, looked up late so that `fkmwc --help` stays quick."""

    def __init__(self, table: str) -> None:
        self.table, self.case_sensitive = table, False

    @property
    def choices(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(pkgutil.resolve_name(self.table))


class _Commands(click.Group):
    def main(self, *args: Any, **kwargs: Any) -> Any:
        _allow_any_character()
        return super().main(*args, **kwargs)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            if (hint := did_you_mean(cmd_name, COMMANDS)) and not ctx.resilient_parsing:
                ctx.fail(f"No such command {cmd_name!r}.{hint}")
            return None
        command: click.Command = importlib.import_module(f"fkmwc.cli.{cmd_name}").command
        return command

    def invoke(self, ctx: click.Context) -> Any:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            try:
                return super().invoke(ctx)
            except BrokenPipeError:
                raise  # Click ends quietly when the reader of a pipe has left
            except (InputError, OSError) as error:
                raise click.ClickException(str(error)) from error
            except MemoryError as error:
                raise click.ClickException(f"Out of memory. {error}") from error


def _allow_any_character() -> None:
    """Write UTF-8 to files and pipes, for which Windows picks a code page that lacks † or Ł."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            encoding = stream.encoding if stream.isatty() else "utf-8"
            stream.reconfigure(encoding=encoding, errors="backslashreplace")


def _show_warning(message: Warning | str, *_args: Any, **_kwargs: Any) -> None:
    click.echo(f"Warning: {message}", err=True)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(__version__, prog_name="fkmwc")
def main() -> None:
    """Fuzzy k-means without centroids: cluster a file, or reproduce the paper."""
