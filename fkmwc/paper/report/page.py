"""Build report.html and the figure files from stored results."""

from dataclasses import replace
from functools import partial
from pathlib import Path

from fkmwc._render.canvas import Picture
from fkmwc._render.page import fill_template
from fkmwc._utils.files import check_writable, write_atomically
from fkmwc.bench.tables import ranks
from fkmwc.bench.tables.experiment import CELL
from fkmwc.bench.tables.scores import ScoreTable, score_table
from fkmwc.paper import claims
from fkmwc.paper import published as paper
from fkmwc.paper.claims.verdict import Verdict
from fkmwc.paper.comparison.agreement import agreements
from fkmwc.paper.comparison.tries import PLAUSIBLE_TRIES, by_explanation, placements
from fkmwc.paper.experiment import PaperExperiment
from fkmwc.paper.reference import paper_reference
from fkmwc.paper.report import figures
from fkmwc.paper.report.opening import opening
from fkmwc.paper.study import Study

# Upper ends of the shades in which a difference from the paper is drawn.
_SHADES = (0.01, 0.03, 0.06)


def write_report(study: Study, folder: Path) -> Path:
    """Write report.html and figures/ into `folder`; return the page's path."""
    folder.mkdir(parents=True, exist_ok=True)
    check_writable(folder)
    pictures = figures.draw_all(study)
    page = folder / "report.html"
    contents = {page: render_page(study, pictures).encode()}
    for name in figures.FIGURES:
        for suffix in ("png", "pdf"):
            path = folder / "figures" / f"{name}.{suffix}"
            if name in pictures:
                path.parent.mkdir(exist_ok=True)
                contents[path] = getattr(pictures[name], suffix)
            else:
                path.unlink(missing_ok=True)  # drawn from results that are gone
    write_atomically(contents)
    return page


def render_page(study: Study, pictures: dict[str, Picture]) -> str:
    filters = {
        "shade": _shade,
        "p_value": lambda p: f"{p:.3f}" if p >= 0.001 else f"{p:.0e}",
        "tries": lambda count: f"{count:,.0f}" if count < 10_000 else "over 10,000",
        "agreements": agreements,
        "tables": _tables,
    }
    judged, cells = claims.judge(study), placements(study)
    return fill_template(
        "fkmwc.paper.report",
        "report.html",
        filters,
        study=study,
        main=study.main,
        literal=study.related.get("literal"),
        untuned=study.related.get("untuned"),
        opening=opening(study, cells),
        claims=judged,
        tested=any(claim.verdict is not Verdict.UNTESTED for claim in judged),
        cells=cells,
        explained=by_explanation(cells),
        plausible_tries=PLAUSIBLE_TRIES,
        solvers=sorted(filter(None, set(map(study.main.solver, study.main.methods)))),
        settings=_settings(study.main),
        settings_tried=_settings_tried(study),
        ranking=ranks.rank(study.main.statistic("acc")),
        alpha=ranks.ALPHA,
        shades=_SHADES,
        pictures=pictures,
    )


def _tables(experiment: PaperExperiment) -> list[ScoreTable]:
    # The page has its own account of the agreement, in place of the notes on it.
    table = partial(score_table, experiment, std=True, mean=len(experiment.datasets) > 1)
    return [
        table(metric, reference=replace(paper_reference(experiment, metric), notes=[]))
        for metric in paper.METRICS
    ]


def _settings(experiment: PaperExperiment) -> list[list[str]]:
    chosen = experiment.chosen.groupby(["method", "dataset"])["params"].first()
    return [
        [method, dataset, chosen[method, dataset]]
        for method in experiment.methods
        for dataset in experiment.datasets
        if chosen.get((method, dataset), "{}") != "{}"
    ]


def _settings_tried(study: Study) -> dict[str, int]:
    """For each method, the most settings among which the labels chose on one dataset."""
    search = study.related.get("tune", study.main)
    if not search.searched:
        return {}
    counts = search.clean.groupby(CELL)["params"].nunique().groupby("method").max()
    return {method: int(counts[method]) for method in search.methods if method in counts}


def _shade(difference: float) -> str:
    depth = sum(abs(difference) > end for end in _SHADES)
    return f"{'above' if difference > 0 else 'below'}{depth}" if depth else "level"
