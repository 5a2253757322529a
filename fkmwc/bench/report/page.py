"""The report on a user's experiment, and the writing of any report's files."""

import contextlib
import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from pathlib import Path

from markupsafe import escape

from fkmwc._render import canvas
from fkmwc._render.page import fill_template
from fkmwc._utils.escape import safe_filename
from fkmwc._utils.files import check_writable, write_atomically
from fkmwc._utils.wording import counted
from fkmwc.bench.locations import is_shipped
from fkmwc.bench.report import figures
from fkmwc.bench.report.sensitivity import draw_sensitivity
from fkmwc.bench.tables import statistics
from fkmwc.bench.tables.experiment import Experiment, complete_block
from fkmwc.bench.tables.notes import reading_notes
from fkmwc.bench.tables.scores import Options, ScoreTable, cell_settings, score_table
from fkmwc.bench.tables.typesetting import Layout, Style, lay_out
from fkmwc.metrics import SCORES

_HTML = Style(lambda text: str(escape(text)), "<b>%s</b>", "<u>%s</u>")
_MAIN_SCORES = ("acc", "nmi", "purity")
_MOST_COLUMNS = 7  # of mean ± std, on a page 1,280 pixels wide
_MOST_PICTURED = 12  # datasets, since each takes seconds to lay out


def write_report(experiment: Experiment, folder: Path) -> Path:
    """Write report.html and figures/ into `folder`; return the page's path."""
    experiment = replace(experiment, own_first=True)
    return write_page(
        folder, _plots(experiment), lambda pictures: render_page(experiment, pictures)
    )


def write_page(
    folder: Path,
    plots: Iterable[tuple[str, canvas.Plot | None]],
    render: Callable[[dict[str, canvas.Picture]], str],
) -> Path:
    """Write report.html and its figures, and delete the figures that only the last page showed.

    `plots` must be a generator, so that they are drawn in the report's style. `render` makes the
    page's text from the finished pictures.
    """
    folder.mkdir(parents=True, exist_ok=True)
    check_writable(folder)
    with canvas.styled():
        pictures = {name: canvas.render(plot) for name, plot in plots if plot is not None}
    page, outdated = folder / "report.html", set()
    with contextlib.suppress(OSError):
        shown = re.findall(r'<figure id="figure-([\w.+-]+)"', page.read_text("utf-8", "replace"))
        outdated = set(shown) - set(pictures)
    contents = {page: render(pictures).encode()}
    for name, picture in pictures.items():
        (folder / "figures").mkdir(exist_ok=True)
        contents |= {folder / f"figures/{name}.png": picture.png}
        contents |= {folder / f"figures/{name}.pdf": picture.pdf}
    write_atomically(contents)
    for name in outdated:
        for suffix in ("png", "pdf"):
            (folder / f"figures/{name}.{suffix}").unlink(missing_ok=True)
    return page


def render_page(experiment: Experiment, pictures: dict[str, canvas.Picture]) -> str:
    """The page's HTML. The other methods are tested against the user's first."""
    lead = next(iter(experiment.own_methods), None)
    several = len(experiment.datasets) > 1
    options = Options(
        std=True,
        mean=several,
        rank=several,
        transpose=len(experiment.datasets) <= len(experiment.methods),
        against=lead if len(experiment.methods) > 1 else None,
    )
    main = [*_MAIN_SCORES, *experiment.own_scores]
    stored = [name for name in SCORES if name not in main and experiment.ok[name].notna().any()]
    tables = [score_table(experiment, [metric], options) for metric in (*main, *stored)]
    return fill_template(
        "fkmwc.bench.report",
        "report.html",
        {"p_value": format_p, "blocks": _blocks},
        title=experiment.config.get("title") or experiment.name,
        experiment=experiment,
        is_shipped=is_shipped(experiment.results.folder),
        standing=_standing(experiment, lead),
        notes=reading_notes(experiment),
        tables=tables[: len(main)],
        more_tables=tables[len(main) :],
        ranking=statistics.rank(experiment.statistic("acc")),
        alpha=statistics.ALPHA,
        settings=list(cell_settings(experiment)),
        pictures=pictures,
        most_pictured=_MOST_PICTURED,
    )


def format_p(p_value: float) -> str:
    return f"{p_value:.3f}" if p_value >= 0.001 else f"{p_value:.0e}"


def _plots(experiment: Experiment) -> Iterator[tuple[str, canvas.Plot | None]]:
    for method in experiment.own_methods or experiment.methods:
        yield f"sensitivity-{safe_filename(method)}", draw_sensitivity(experiment, method)
    yield "convergence", figures.draw_convergence(experiment)
    for dataset in experiment.datasets[:_MOST_PICTURED]:
        yield f"samples-{safe_filename(dataset)}", figures.draw_samples(experiment, dataset)
    yield "outliers", figures.draw_outliers(experiment)
    yield "ranks", figures.draw_ranks(experiment)
    yield "time", figures.draw_time(experiment)


def _blocks(table: ScoreTable) -> list[Layout]:
    """The table in blocks of columns, so that none needs scrolling."""
    layout = lay_out(table, _HTML)
    columns = range(1, len(layout.head[0]))
    # A summary is half as wide as a mean ± std.
    first_summary = 1 + len(table.rows) if table.options.transpose else columns.stop
    means, summaries = columns[: first_summary - 1], columns[first_summary - 1 :]
    if len(means) + len(summaries) / 2 <= _MOST_COLUMNS:
        return [layout]
    return [
        layout.with_columns(part[at : at + _MOST_COLUMNS])
        for part in (means, summaries)
        for at in range(0, len(part), _MOST_COLUMNS)
    ]


def _standing(experiment: Experiment, lead: str | None) -> str:
    """Where the user's method stands in mean ACC, or who leads if none is theirs."""
    acc = complete_block(experiment.statistic("acc"))
    if acc.empty:
        return ""
    means = acc.mean().round(3).sort_values(ascending=False, kind="stable")
    subject = lead if lead in means else means.index[0]
    where = f"On {acc.index[0]}" if len(acc) == 1 else f"Over {counted(len(acc), 'dataset')}"
    text = f"{where}, {subject} has a mean ACC of {means[subject]:.3f}"
    if (others := means.drop(subject)).empty:
        return f"{text}."
    place = 1 + int((others > means[subject]).sum())
    shared = "joint " if (others == means[subject]).any() else ""
    return (
        f"{text}, and is {shared}number {place} of {len(means)}. The best of the others is "
        f"{others.index[0]}, at {others.iloc[0]:.3f}."
    )
