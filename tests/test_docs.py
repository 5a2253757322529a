"""The examples in the docs run, their configs are valid, and their links lead somewhere."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from click.testing import CliRunner

from fkmwc.bench.config.loading import load_config
from fkmwc.cli import main
from fkmwc.paper import claims
from fkmwc.paper.claims.scores import datasets_led
from fkmwc.paper.comparison import agreements
from fkmwc.paper.harness import CATALOGUE
from fkmwc.paper.published import OURS
from fkmwc.paper.study import Study
from fkmwc.paper.tries import by_explanation, placements

ROOT = Path(__file__).parents[1]
PAGES = [
    *(ROOT / folder / "README.md" for folder in ("", "datasets", "benchmarks")),
    ROOT / "CONTRIBUTING.md",
    *sorted(ROOT.glob("docs/*.md")),
]
PROGRAMS = {"matlab": "octave-cli", "r": "Rscript", "latex": "pdflatex"}
SLOW = ("experiment.md", "plugins.md", "README.md")


def examples(page):
    """The blocks to run. `py` blocks, and `sh` outside the README, need downloads or a cluster."""
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)
    languages = ["python", "yaml", "console", *PROGRAMS, *["sh"] * (page == ROOT / "README.md")]
    return [block for block in blocks if block[0] in languages]


def name_of(page):
    return str(page.relative_to(ROOT))


def type_in(command):
    command, _, target = command.partition(" > ")
    program, *arguments = shlex.split(command, comments=True)
    if program == "fkmwc":
        result = CliRunner().invoke(main, arguments)
        assert result.exit_code == 0, f"{command}\n{result.output}\n{result.exception!r}"
        if target:
            Path(target).write_text(result.stdout, "utf-8")
    elif shutil.which(program):
        subprocess.run([program, *arguments], stdin=subprocess.DEVNULL, check=True)


@pytest.mark.parametrize(
    "page",
    [pytest.param(p, marks=[pytest.mark.slow] * (p.name in SLOW)) for p in PAGES if examples(p)],
    ids=name_of,
)
def test_the_examples_run_in_order(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "mine", raising=False)
    names = {}
    for language, text in examples(page):
        # A block whose first line names a file is that file.
        named = re.match(r"[#%] (\S+\.\w+)\n", text)
        path = Path(named[1] if named else "example")
        path.write_text(text, "utf-8")
        if language == "python":
            exec(compile(text, name_of(page), "exec"), names)
        elif language == "yaml":
            assert load_config(path, CATALOGUE).columns
        elif language in ("console", "sh"):
            commands = re.findall(r"^(?:\$ )?((?:fkmwc|pdflatex) .*)", text, re.MULTILINE)
            assert commands
            for command in commands:
                type_in(command)
        elif language != "latex" and not shutil.which(PROGRAMS[language]):
            pytest.skip(f"{PROGRAMS[language]} is absent")
    for promised in re.findall(r"`(results/mine/\S+)`", page.read_text("utf-8")):
        assert Path(promised).is_file()
    for log in Path().glob("*.log"):
        assert not re.search("undefined|Overfull", log.read_text("latin-1"))


def test_the_manual_gives_the_verdicts_and_counts_of_the_committed_results():
    study = Study.load(ROOT / "results" / "paper")
    manual = (ROOT / "docs" / "reproduction.md").read_text("utf-8")
    verdicts = re.findall(r"^\| \d\. [^|]+\| ([^|]+) \|", manual, re.MULTILINE)
    assert verdicts == [claim.verdict.value for claim in claims.judge(study)]
    for experiment in (study.main, study.related["defaults"], study.related["literal"]):
        assert all(f"| {agreement.count}" in manual for agreement in agreements(experiment))
    assert agreements(study.main)[1].split in manual
    for row, rivals in (("defaults", study.related["defaults"]), ("baselines", study.main)):
        led = [sum(datasets_led(study.main, rivals, ours).values()) for ours in (["Ours_kd"], OURS)]
        assert "{} | {} | {} |".format(row, *led) in manual
    counts = re.findall(r"^\| \D+(?:100 tries )?\| (\d+) \| [^|]{4,} \|$", manual, re.MULTILINE)
    assert list(map(int, counts)) == list(map(len, by_explanation(placements(study)).values()))


def test_the_readme_gives_the_mean_ari_of_the_committed_suite():
    runs = pd.read_csv(ROOT / "results" / "suite" / "runs.csv")
    kinds = runs["dataset"].str.partition("-")[0].str.title()
    means = runs.groupby([kinds, "method"])["ari"].mean().unstack()
    readme = (ROOT / "README.md").read_text("utf-8").replace("**", "")
    header, ours, others = (
        re.search(rf"^\| {start}\| (.*) \|$", readme, re.MULTILINE)[1].split(" | ")
        for start in ("", "FKMWC ", "Best other ")
    )
    printed = dict(zip(header, zip(ours, others, strict=True), strict=True))
    del printed["Mixed"]  # benchmarks/default.py scores these tables, and stores no runs
    assert printed == {
        kind: (f"{ari['FKMWC']:.2f}", f"{ari.drop('FKMWC').max():.2f}")
        for kind, ari in means.iterrows()
    }


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_to_files_and_headings(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in ROOT.glob("docs/*.md") if f"docs/{page.name}" not in readme] == []
