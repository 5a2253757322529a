"""The paragraphs at the top of the page, which give the answer before the evidence."""

import pandas as pd

from fkmwc._utils.wording import counted
from fkmwc.bench.tables.ranks import complete_block
from fkmwc.paper import published as paper
from fkmwc.paper.comparison.agreement import OURS_MARGIN, Agreement, agreements
from fkmwc.paper.comparison.tries import Explanation, Placement, by_explanation
from fkmwc.paper.experiment import PaperExperiment
from fkmwc.paper.study import Study

MOSTLY = 0.75


def opening(study: Study, cells: list[Placement]) -> list[str]:
    paragraphs = (
        [_scores(study.main, study.source("literal")), _breakdowns(study)],
        [_lead(study.main), _luck(cells)],
        [_standing(study.main)],
    )
    return [text for sentences in paragraphs if (text := " ".join(filter(None, sentences)))]


def _out_of(count: int, total: int, noun: str = "") -> str:
    whole = counted(total, noun) if noun else total
    return f"all {whole}" if count == total > 1 else f"{count or 'none'} of {whole}"


def _ours(experiment: PaperExperiment | None) -> Agreement | None:
    groups = agreements(experiment) if experiment else []
    return next((group for group in groups if group.pairs[0].ours), None)


def _scores(main: PaperExperiment, literal: PaperExperiment | None) -> str:
    if (ours := _ours(main)) is None:
        return ""
    share = ours.agreeing / len(ours.pairs)
    if share >= MOSTLY:
        answer = "Mostly." if ours.misses else "Yes, its scores do."
    else:
        answer = "Only in part." if share > 0.5 else "Mostly not."
    how = "When we let the true labels pick its settings" if main.labels_chose_settings else "Here"
    text = (
        f"{answer} {how}, the method beats the paper's accuracy or comes within {OURS_MARGIN} of "
        f"it in {_out_of(ours.agreeing, len(ours.pairs), 'case')}."
    )
    if by_authors_rule := _ours(literal):
        only = "only " if 0 < by_authors_rule.agreeing < ours.agreeing else ""
        text += (
            " Run the authors' way, with their update rule and random starts, it does so in "
            f"{only}{_out_of(by_authors_rule.agreeing, len(by_authors_rule.pairs))}."
        )
    return text


def _breakdowns(study: Study) -> str:
    if (experiment := study.source("convergence")) is None:
        return ""
    printed = [method for method in experiment.methods if experiment.solver(method) == "printed"]
    runs = experiment.ok[experiment.ok["method"].isin(printed)]
    if not (broke := int((runs["stop_reason"] == "breakdown").sum())):
        return ""
    return (
        f"The algorithm as printed broke down in {_out_of(broke, len(runs), 'run')}; the rule that "
        "works appears only in a comment in the paper's LaTeX source."
    )


def _lead(main: PaperExperiment) -> str:
    """On how many datasets an Ours column is the best, here and in the paper."""
    means = {cell: runs["acc"].mean() for cell, runs in main.cells.items()}
    if not means:
        return ""
    here = pd.Series(means).unstack().reindex(columns=paper.METHODS).dropna().round(4)
    if here.empty:
        return ""
    now, printed = (
        int((table[list(paper.OURS)].max(axis=1) > table[list(paper.BASELINES)].max(axis=1)).sum())
        for table in (here, paper.table("acc").loc[here.index])
    )
    when = "Once the baselines are tuned too" if main.labels_chose_settings else "In our runs"
    return (
        "In the paper, the best of the method's four variants is ahead of every baseline on "
        f"{_out_of(printed, len(here), 'dataset')}. {when}, it is ahead on {now or 'none'}."
    )


def _luck(cells: list[Placement]) -> str:
    ours = [cell for cell in cells if paper.method_name(cell.method) in paper.OURS]
    beyond = [cell for cell in ours if cell.gap > 0]
    if not beyond:
        return ""
    counts = {kind: len(group) for kind, group in by_explanation(beyond).items()}
    picked = counts[Explanation.BEST_RUN] + counts[Explanation.SETTING]
    text = (
        "Its published scores look like single runs, and they are above all our repeats in "
        f"{_out_of(len(beyond), len(ours), 'case')}. Reporting the best of many tries would "
        f"account for {picked or 'none'} of those"
    )
    if counts[Explanation.NONE]:
        text += f", and for {counts[Explanation.NONE]} we can find no explanation at all"
    return f"{text}."


def _standing(main: PaperExperiment) -> str:
    """Who leads, and how the methods fare that are not the paper's."""
    added = [method for method in main.methods if paper.method_name(method) is None]
    acc = complete_block(main.statistic("acc"))
    if not added or acc.empty:
        return ""
    means = acc.mean().round(3).sort_values(ascending=False, kind="stable")
    where = f"On {acc.index[0]}" if len(acc) == 1 else f"Averaged over {len(acc)} datasets"
    leaders = means.index[means == means.iloc[0]]
    if len(means) == 1:
        return f"{where}, {leaders[0]} has an accuracy of {means.iloc[0]:.3f}."
    verb = "is the most accurate" if len(leaders) == 1 else "share the best accuracy"
    text = f"{where}, {' and '.join(leaders)} {verb}, at {means.iloc[0]:.3f}."
    others = means.drop(leaders)
    if len(others):
        text += f" Next comes {others.index[0]}, at {others.iloc[0]:.3f}."
    if set(paper.METHODS) <= set(map(paper.method_name, main.methods)):
        places = means.rank(ascending=False, method="min")
        for method in others.index[1:].intersection(added):
            text += (
                f" {method} is number {places[method]:.0f} of {len(means)}, at {means[method]:.3f}."
            )
    return text
