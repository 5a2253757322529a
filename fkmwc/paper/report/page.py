"""The report that judges the paper."""

from dataclasses import replace
from pathlib import Path

from fkmwc._render.canvas import Picture
from fkmwc._render.page import fill_template
from fkmwc.bench.report import page as general
from fkmwc.bench.tables import statistics
from fkmwc.bench.tables.scores import Options, Reference, ScoreTable, cell_settings, score_table
from fkmwc.paper import claims
from fkmwc.paper import published as paper
from fkmwc.paper.claims.verdict import Verdict
from fkmwc.paper.comparison import agreements, paper_reference
from fkmwc.paper.report.figures import FIGURES
from fkmwc.paper.report.opening import NO_ACCUSATION, opening
from fkmwc.paper.study import PaperExperiment, Study
from fkmwc.paper.tries import PLAUSIBLE_TRIES, by_explanation, placements

# Upper ends of the shades in which a difference from the paper is drawn.
_SHADES = (0.01, 0.03, 0.06)


def write_report(study: Study, folder: Path) -> Path:
    """Write report.html and figures/ into `folder`; return the page's path."""
    plots = ((name, draw(study)) for name, draw in FIGURES.items())
    return general.write_page(folder, plots, lambda pictures: render_page(study, pictures))


def render_page(study: Study, pictures: dict[str, Picture]) -> str:
    """The HTML of the report. It shows those of `FIGURES` that are in `pictures`."""
    filters = {
        "shade": _shade,
        "p_value": general.format_p,
        "tries": lambda count: f"{count:,.0f}" if count < 10_000 else "over 10,000",
        "agreements": agreements,
        "tables": _tables,
    }
    judged, cells = claims.judge(study), placements(study)
    return fill_template(
        ["fkmwc.paper.report", "fkmwc.bench.report"],
        "report.html",
        filters,
        study=study,
        main=study.main,
        literal=study.related.get("literal"),
        defaults=study.related.get("defaults"),
        untuned=study.related.get("untuned"),
        opening=opening(study, cells),
        claims=judged,
        tested=any(claim.verdict is not Verdict.UNTESTED for claim in judged),
        cells=cells,
        explained=by_explanation(cells),
        plausible_tries=PLAUSIBLE_TRIES,
        solvers=sorted(filter(None, set(map(study.main.solver, study.main.methods)))),
        settings=list(cell_settings(study.main)),
        no_accusation=NO_ACCUSATION,
        ranking=statistics.rank(study.main.statistic("acc")),
        alpha=statistics.ALPHA,
        shades=_SHADES,
        pictures=pictures,
    )


def _tables(experiment: PaperExperiment) -> list[ScoreTable]:
    def reference(metric: str) -> Reference:
        # The page has its own account of the agreement, in place of the notes on it.
        return replace(paper_reference(experiment, metric), notes=[])

    options = Options(std=True, mean=len(experiment.datasets) > 1)
    return [score_table(experiment, [metric], options, reference) for metric in paper.METRICS]


def _shade(difference: float) -> str:
    """The CSS class for a difference from the paper's value."""
    depth = sum(abs(difference) > end for end in _SHADES)
    return f"{'above' if difference > 0 else 'below'}{depth}" if depth else "level"
