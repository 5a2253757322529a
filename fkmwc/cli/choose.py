"""`fkmwc choose`: turn the results of tuning into a config."""

from pathlib import Path

import click


def _read_repeats(
    context: click.Context, option: click.Parameter, values: tuple[str, ...]
) -> dict[str, int]:
    """By dataset; the number for all others is under the empty name."""
    parts = (value.rpartition("=") for value in values)
    positive: click.ParamType = click.IntRange(min=1)
    return {name: positive.convert(count, option, context) for name, _, count in parts}


@click.command("choose")
@click.option(
    "--results",
    type=click.Path(path_type=Path),
    default=Path("results", "tune"),
    show_default=True,
    metavar="DIR",
    help="The results of a config with grids.",
)
@click.option(
    "-o",
    "--out",
    type=click.Path(dir_okay=False, path_type=Path),
    metavar="FILE",
    help="The config to write, which is named after the file.  [default: standard output]",
)
@click.option(
    "--repeats",
    multiple=True,
    callback=_read_repeats,
    metavar="[DATASET=]N",
    help="For all datasets, or for one. May be given several times.  [default: 10]",
)
@click.option(
    "--seed", type=click.IntRange(min=0), metavar="S", help="[default: the tuning's, plus 1]"
)
def command(results: Path, out: Path | None, repeats: dict[str, int], seed: int | None) -> None:
    """Write a config with the best setting of each dataset and method.

    The best setting has the highest mean ACC, or of the score that the config's `select` names.
    The new config has other seeds, so that its scores do not include the luck that made a setting
    win.
    """
    from fkmwc._utils.files import write_atomically
    from fkmwc.bench.choose import HEADER, chosen_config
    from fkmwc.bench.store.results import load_results

    name = out.stem if out else "chosen"
    usual = repeats.pop("", 10)
    text = chosen_config(load_results(results), name, usual, repeats, seed)
    if out is None:
        click.echo(text, nl=False)
        return
    if out.exists() and not out.read_bytes().startswith(HEADER.encode()):
        raise click.ClickException(
            f"{out} was not written by this command, so it is not replaced. Delete it first, "
            "or name another file."
        )
    write_atomically({out: text.encode()})
    click.echo(f"Wrote {out}. Run it with `fkmwc run {out}`.", err=True)
