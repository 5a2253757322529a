"""The paragraphs at the top of the page, which give the answer before the evidence."""

from fkmwc._utils.wording import counted
from fkmwc.paper import published as paper
from fkmwc.paper.claims.scores import datasets_led
from fkmwc.paper.comparison import OURS_MARGIN, Agreement, agreements
from fkmwc.paper.study import PaperExperiment, Study
from fkmwc.paper.tries import Explanation, Placement, by_explanation

_MOSTLY = 0.75  # the share of agreeing Ours cells from which the answer is "Mostly."
NO_ACCUSATION = (
    "A value that we could not reach is no evidence of a fault in the paper. It does not identify "
    "its files or give all its settings, so ours may simply differ."
)


def opening(study: Study, cells: list[Placement]) -> list[str]:
    """Up to three paragraphs: on the scores, the lead over the baselines, and single runs."""
    paragraphs = (
        [_on_scores(study.main, study.source("literal")), _on_breakdowns(study)],
        [_on_lead(study)],
        [_on_single_runs(cells)],
    )
    return [text for sentences in paragraphs if (text := " ".join(filter(None, sentences)))]


def _out_of(count: int, total: int, noun: str = "") -> str:
    """Such as "all 7 datasets", "3 of 7 datasets" or "none of 7"."""
    whole = counted(total, noun) if noun else total
    return f"all {whole}" if count == total > 1 else f"{count or 'none'} of {whole}"


def _ours_agreement(experiment: PaperExperiment | None) -> Agreement | None:
    groups = agreements(experiment) if experiment else []
    return next((group for group in groups if group.ours), None)


def _on_scores(main: PaperExperiment, literal: PaperExperiment | None) -> str:
    """Whether the Ours columns reach the published ACC."""
    if (ours := _ours_agreement(main)) is None:
        return ""
    share = ours.agreeing / len(ours.pairs)
    if share >= _MOSTLY:
        answer = "Mostly." if ours.misses else "Yes, its scores do."
    else:
        answer = "Only in part." if share > 0.5 else "Mostly not."
    how = "When we let the true labels pick its settings" if main.labels_chose_settings else "Here"
    text = (
        f"{answer} {how}, the method's accuracy is at most {OURS_MARGIN} below the paper's in "
        f"{_out_of(ours.agreeing, len(ours.pairs), 'case')}{ours.split}. "
        f"{main.description}"
    )
    if by_authors_rule := _ours_agreement(literal):
        only = "only " if 0 < by_authors_rule.agreeing < ours.agreeing else ""
        text += (
            " Run the authors' way, with their update rule and random starts, that holds in "
            f"{only}{_out_of(by_authors_rule.agreeing, len(by_authors_rule.pairs))}."
        )
    return text


def _on_breakdowns(study: Study) -> str:
    """How often Algorithm 1, as printed, broke down."""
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


def _on_lead(study: Study) -> str:
    """On how many datasets the method is ahead of every baseline, here and in the paper."""
    main = study.main
    if not (led := datasets_led(main, main, paper.OURS)):
        return ""
    table = paper.table("acc").loc[list(led)]
    printed = (table[list(paper.OURS)].max(axis=1) > table[list(paper.BASELINES)].max(axis=1)).sum()

    def count(rivals: PaperExperiment) -> str:
        best, knn = (datasets_led(main, rivals, names) for names in (paper.OURS, ["Ours_kd"]))
        return f"{sum(best.values()) or 'none'} (Ours_kd alone on {sum(knn.values()) or 'none'})"

    text = (
        "In the paper, the best of the method's four variants is ahead of every baseline on "
        f"{_out_of(int(printed), len(led), 'dataset')}."
    )
    if (defaults := study.source("defaults")) and (matching := agreements(defaults)):
        text += (
            " Against the baselines at their defaults, which match the paper's in "
            f"{matching[0].count} cells, it is ahead here on {count(defaults)}."
        )
    when = "Once the baselines are tuned too" if main.labels_chose_settings else "In our runs"
    return f"{text} {when}, it is ahead on {count(main)}."


def _on_single_runs(cells: list[Placement]) -> str:
    """How many published Ours values lie above all our runs, and what could explain them."""
    ours = [cell for cell in cells if paper.method_name(cell.method) in paper.OURS]
    beyond = [cell for cell in ours if cell.excess > 0]
    if not beyond:
        return ""
    counts = {kind: len(group) for kind, group in by_explanation(beyond).items()}
    picked = counts[Explanation.BEST_RUN] + counts[Explanation.SETTING]
    text = (
        "Its published scores look like single runs, and they are above all our repeats in "
        f"{_out_of(len(beyond), len(ours), 'case')}. The best of many tries could reach "
        f"{picked or 'none'} of those"
    )
    if counts[Explanation.NONE]:
        text += f", and nothing that we tried reaches {counts[Explanation.NONE]}"
    return f"{text}. {NO_ACCUSATION}"
