"""`fkmwc datasets`: list, fetch and import the paper's datasets, and show how a file is read."""

import sys
import textwrap
from pathlib import Path
from typing import Any

import click

from fkmwc.cli import reading, show
from fkmwc.cli.reading import say
from fkmwc.exceptions import InputError

_folder_flag = click.option(
    "--to",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    metavar="DIR",
    help="The folder to save in.  [default: FKMWC_DATA, else the user's cache]",
)


@click.group("datasets")
def command() -> None:
    """List, fetch or import datasets, or show how a file is read."""


@command.command("list")
def list_datasets() -> None:
    """List the named datasets, and where each was found."""
    from fkmwc.paper.datasets.catalogue import inventory

    for row in [("name", "samples", "features", "classes", "file"), *inventory()]:
        click.echo("{:<14}{:>8}{:>10}{:>9}  {}".format(*row))


@command.command()
@click.argument("names", nargs=-1, metavar="[NAME]...")
@click.option("-y", "--yes", is_flag=True, help="Accept the terms without being asked.")
@_folder_flag
@click.option(
    "--mirror",
    envvar="FKMWC_MIRROR",
    metavar="URL",
    help="A server with the same paths as GitHub's.  [default: FKMWC_MIRROR, else GitHub]",
)
def fetch(names: tuple[str, ...], yes: bool, folder: Path | None, mirror: str | None) -> None:
    """Download the paper's datasets, after showing their terms.

    With no NAME, all that are missing. AR may not be passed on: see `import`.
    """
    from fkmwc.paper.datasets import catalogue, download

    wanted, notes = download.still_missing(",".join(names).split(",") if names else [], folder)
    for note in notes:
        say(note)
    if not wanted:
        say("There is nothing to download.")
        return
    folder = folder or catalogue.saving_folder()
    for source in wanted:
        say(f"\n{source.name} ({source.n_bytes / 1e6:.1f} MB)\n  {download.url(source, mirror)}")
        say(textwrap.indent(textwrap.fill(source.terms, 88, break_on_hyphens=False), "  "))
    if not yes:
        _ask_consent(folder)
    catalogue.prepare_folder(folder)
    failed = []
    for source in wanted:
        try:
            path = download.download(source, folder, mirror)
        except InputError as error:
            say(str(error))
            failed.append(source.name)
        else:
            _report_saved(source.name, path)
    if failed:
        raise click.ClickException(
            f"Could not fetch {', '.join(failed)}. Run this again, try a --mirror, or download by "
            f"hand and use `fkmwc datasets import {failed[0]} PATH`."
        )


@command.command("import")
@click.argument("name")
@click.argument("path", type=click.Path(path_type=Path))
@_folder_flag
@click.option("--force", is_flag=True, help="Replace a copy that is already there.")
@reading.reading_flags
def import_dataset(name: str, path: Path, folder: Path | None, force: bool, **flags: Any) -> None:
    """Keep your own copy of one of the paper's datasets.

    PATH is a data file with labels, or a folder or zip archive of images, such as the official
    jaffe.zip. The images' classes come from their subfolders or their names, as in m-001-01.bmp
    or KA.AN1.39.tiff.
    """
    from fkmwc.paper.datasets.catalogue import saving_folder
    from fkmwc.paper.datasets.importing import import_copy

    options = reading.to_options(flags)
    with reading.errors_with_flags():
        dataset, target = import_copy(name, path, options, folder or saving_folder(), force)
    say(reading.account(dataset))
    _report_saved(dataset.name, target)


command.add_command(show.command)


def _ask_consent(folder: Path) -> None:
    try:
        agreed = click.confirm(f"\nAccept these terms and download to {folder}?", err=True)
    except click.Abort:
        if sys.stdin.isatty():
            raise
        say("")  # a script with no input: end the prompt's line, and take it as a no
        agreed = False
    if not agreed:
        raise click.ClickException("Nothing was downloaded. In a script, accept with --yes.")


def _report_saved(name: str, path: Path) -> None:
    """Print the path, and say so if runs would not read the dataset from it."""
    from fkmwc.paper.datasets.catalogue import find

    click.echo(path)
    found = find(name)
    if found is None or not found.samefile(path):
        instead = f"will read {found}" if found else "will not find it"
        say(f"Runs {instead} unless FKMWC_DATA is {path.parent}.")
