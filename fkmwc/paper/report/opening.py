"""The answer at the top of the page: a few sentences, and the counts that they rest on."""

from dataclasses import dataclass, field

from fkmwc.paper.claims.verdict import Claim, Verdict
from fkmwc.paper.comparison import untuned
from fkmwc.paper.comparison.agreement import Agreement, agreements
from fkmwc.paper.study import Study

MOSTLY = 0.75

# For one claim, and for several.
_VERBS = {
    Verdict.HOLDS: ("holds", "hold"),
    Verdict.PARTLY: ("partly holds", "partly hold"),
    Verdict.UNCLEAR: ("is too close to call", "are too close to call"),
    Verdict.FAILS: ("does not hold", "do not hold"),
    Verdict.UNTESTED: ("was not tested", "were not tested"),
}


@dataclass(frozen=True)
class Summary:
    sentences: list[str] = field(default_factory=list)
    highlights: list[tuple[str, str]] = field(default_factory=list)  # a number, and what it is


def summarise(study: Study, claims: list[Claim]) -> Summary:
    summary = Summary()
    _add_tables(summary, study)
    _add_breakdowns(summary, study)
    if any(claim.verdict is not Verdict.UNTESTED for claim in claims):
        summary.sentences.append(_tally(claims))
    default = untuned.default_against_paper(study.source("untuned"))
    if default is not None:
        summary.highlights.append((f"{default['default'].mean():.3f}", untuned.comparison(default)))
    return summary


def _add_tables(summary: Summary, study: Study) -> None:
    for agreement in agreements(study.main):
        whose = "method's own" if agreement.pairs[0].ours else "baselines'"
        summary.sentences.append(f"The {whose} scores {_extent(agreement)}.")
    if (literal := study.source("literal")) is not None:
        summary.sentences.extend(
            f"By the paper's description alone, they {_extent(agreement)}."
            for agreement in agreements(literal)
            if agreement.pairs[0].ours
        )
    for experiment, where in ((study.main, ""), (literal, " in the literal runs")):
        if experiment is not None:
            how = " Labels chose the settings." if experiment.labels_chose_settings else ""
            summary.highlights.extend(
                (agreement.count, f"{agreement.rule}{where}.{how}")
                for agreement in agreements(experiment)
            )


def _extent(agreement: Agreement) -> str:
    share = 1 - len(agreement.misses) / len(agreement.pairs)
    if share >= MOSTLY:
        return "mostly reproduce" if agreement.misses else "reproduce"
    return "partly reproduce" if share > 0.5 else "mostly do not reproduce"


def _add_breakdowns(summary: Summary, study: Study) -> None:
    if (experiment := study.source("convergence")) is None:
        return
    printed = [method for method in experiment.methods if experiment.solver(method) == "printed"]
    runs = experiment.ok[experiment.ok["method"].isin(printed)]
    if broke := int((runs["stop_reason"] == "breakdown").sum()):
        summary.sentences.append(
            f"Algorithm 1 as printed broke down in {broke} of {len(runs)} runs."
        )


def _tally(claims: list[Claim]) -> str:
    *first, last = (
        f"{count} {verbs[count > 1]}"
        for verdict, verbs in _VERBS.items()
        if (count := sum(claim.verdict is verdict for claim in claims))
    )
    return f"Of the paper's {len(claims)} claims, {', '.join(first)}{' and ' * bool(first)}{last}."
