"""Build report.html and the figure files from stored results."""

from dataclasses import replace
from pathlib import Path

from fkmwc._render.canvas import Picture
from fkmwc._render.page import fill_template
from fkmwc._utils.files import write_atomically
from fkmwc.bench.tables import ranks
from fkmwc.bench.tables.experiment import CELL
from fkmwc.bench.tables.scores import ScoreTable, reading_notes, score_table
from fkmwc.paper import claims
from fkmwc.paper import published as paper
from fkmwc.paper.claims.verdict import Verdict
from fkmwc.paper.comparison.agreement import agreements
from fkmwc.paper.experiment import PaperExperiment
from fkmwc.paper.reference import paper_reference
from fkmwc.paper.report import figures
from fkmwc.paper.report.opening import summarise
from fkmwc.paper.study import Study

# Upper ends of the shades in which a difference from the paper is drawn.
_SHADES = (0.01, 0.03, 0.06)


def write_report(study: Study) -> Path:
    """Write report.html and figures/ into the main results folder; return the page's path."""
    folder = study.main.results.folder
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
    filters = {"shade": _shade, "p_value": lambda p: f"{p:.3f}" if p >= 0.001 else f"{p:.0e}"}
    judged = claims.judge(study)
    literal, no_tuning = study.related.get("literal"), study.related.get("untuned")
    return fill_template(
        "fkmwc.paper.report",
        "report.html",
        filters,
        study=study,
        main=study.main,
        claims=judged,
        tested=any(claim.verdict is not Verdict.UNTESTED for claim in judged),
        summary=summarise(study, judged),
        solvers=sorted(filter(None, set(map(study.main.solver, study.main.methods)))),
        agreements=agreements(study.main),
        tables=_tables(study.main),
        literal=literal,
        literal_agreements=agreements(literal) if literal else [],
        literal_tables=_tables(literal) if literal else [],
        untuned=no_tuning,
        untuned_tables=_tables(no_tuning) if no_tuning else [],
        settings_tried=_settings_tried(study),
        ranking=ranks.rank(study.main.statistic("acc")),
        alpha=ranks.ALPHA,
        shades=_SHADES,
        pictures=pictures,
        reading_notes=reading_notes,
        settings=_settings(study.main),
    )


def _tables(experiment: PaperExperiment) -> list[ScoreTable]:
    return [
        score_table(
            experiment,
            metric,
            std=True,
            reference=replace(paper_reference(experiment, metric), notes=[]),
        )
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
