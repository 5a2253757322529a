"""`fkmwc choose`: turn the results of tuning into a config."""

from pathlib import Path

import click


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
@click.option("--repeats", type=click.IntRange(min=1), default=10, show_default=True, metavar="N")
@click.option(
    "--seed", type=click.IntRange(min=0), metavar="S", help="[default: the tuning's, plus 1]"
)
def command(results: Path, out: Path | None, repeats: int, seed: int | None) -> None:
    """Write a config with the best setting of each dataset and method.

    The best setting has the highest mean ACC. The new config has other seeds, so that its scores
    do not include the luck that made a setting win.
    """
    from fkmwc._utils.files import write_atomically
    from fkmwc.bench.choose import HEADER, chosen_config
    from fkmwc.bench.store.results import load_results

    text = chosen_config(load_results(results), out.stem if out else "chosen", repeats, seed)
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
