"""Verdicts, and the rules that turn counts into them."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from enum import Enum

from fkmwc.paper.study import PaperExperiment


class Verdict(Enum):
    HOLDS = "Holds"
    PARTLY = "Partly holds"
    UNCLEAR = "Too close to call"
    FAILS = "Does not hold"
    UNTESTED = "Not tested"


@dataclass(frozen=True)
class Finding:
    """The verdict on one part of a claim, or from one set of runs."""

    basis: str
    verdict: Verdict
    text: str


@dataclass(frozen=True)
class Evidence:
    """A table of the numbers behind a finding."""

    caption: str
    header: list[str]
    rows: list[list[str]]


@dataclass
class Claim:
    """One of the paper's claims. Its judge adds a finding for each part that the results test."""

    statement: str
    rule: str  # how it is judged, in words
    needs: str  # what to run when there is no finding
    findings: list[Finding] = field(default_factory=list)
    evidence: list[Evidence] = field(default_factory=list)
    remarks: list[str] = field(default_factory=list)
    sources: list[PaperExperiment] = field(default_factory=list)

    @property
    def verdict(self) -> Verdict:
        return combine(finding.verdict for finding in self.findings)


@dataclass(frozen=True)
class Comparison:
    """A lead that the claim says is positive, and the size below which it may be chance."""

    lead: float
    noise: float

    @property
    def won(self) -> bool:
        return round(self.lead, 4) > 0

    @property
    def close(self) -> bool:
        return not abs(self.lead) > self.noise  # also when the noise is unknown

    @property
    def noise_text(self) -> str:
        return "unknown" if math.isnan(self.noise) else f"{self.noise:.4f}"


def combine(verdicts: Iterable[Verdict]) -> Verdict:
    """The verdict that all parts share; else "partly" if any holds in part; else the worst."""
    found = set(verdicts)
    if len(found) <= 1:
        return next(iter(found), Verdict.UNTESTED)
    if found & {Verdict.HOLDS, Verdict.PARTLY}:
        return Verdict.PARTLY
    return Verdict.FAILS if Verdict.FAILS in found else Verdict.UNCLEAR


def by_share(passed: int, total: int) -> Verdict:
    """Holds if all pass, and partly if more than half do."""
    if passed == total:
        return Verdict.HOLDS
    return Verdict.PARTLY if 2 * passed > total else Verdict.FAILS


def by_comparisons(comparisons: Sequence[Comparison], needed: int) -> Verdict:
    """Holds if `needed` comparisons are won, and partly if more than half are.

    It is too close to call if that many could be won within noise, but no more than half are won
    beyond it.
    """
    won = sum(c.won for c in comparisons)
    clearly_won = sum(c.won and not c.close for c in comparisons)
    could_be_won = sum(c.won or c.close for c in comparisons)
    if could_be_won >= needed and 2 * clearly_won <= len(comparisons):
        return Verdict.UNCLEAR
    if won >= needed:
        return Verdict.HOLDS
    return Verdict.PARTLY if 2 * won > len(comparisons) else Verdict.FAILS
