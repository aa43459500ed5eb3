"""The manual's examples run as written."""

import re
import tomllib

import pytest

import oleoduc
from oleoduc.studies.surge import screening, sizing, upsets
from support.manual import blocks, commands
from validation.problems import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("cases/*/README.md"))]


def test_the_example_case_runs_in_each_regime():
    case = oleoduc.load_case(tomllib.loads(blocks("docs/case.md", "toml")[0]))
    for regime in (None, *case.regimes):
        assert all(finding.passed for finding in oleoduc.check(oleoduc.solve_steady(case, regime)))
    assert oleoduc.simulate(case, "closure").relief_lifts.item() > 0


@pytest.mark.parametrize(
    ("page", "printed"),
    [("README.md", "surge_pressure True"), ("docs/usage.md", "120 s"), ("docs/surge_studies.md", "bar")],
)
def test_the_python_examples(page, printed, in_a_clone, capsys):
    exec(blocks(page, "python")[0])
    assert printed in capsys.readouterr().out


@pytest.mark.parametrize("page", ["README.md", "docs/surge_studies.md"])
def test_the_commands(page, in_a_clone, command):
    assert commands(page)
    for arguments in commands(page):
        assert command(*arguments)[0] == 0, arguments


def test_the_tutorial_prints_what_it_quotes(in_a_clone, command, monkeypatch):
    """Of its 35 upsets, only those that it quotes are run. Each answer must fit one screen."""

    def quoted_upsets(*arguments):
        generated = upsets.credible_upsets(*arguments)
        assert len(generated) == 35
        return {name: generated[name] for name in ("close-terminal", "low_flow-close-terminal", "trip-SP2-1")}

    for module in (screening, sizing):
        monkeypatch.setattr(module, "credible_upsets", quoted_upsets)
    outcomes = [command(*arguments) for arguments in commands("docs/tutorial.md")]
    assert {status for status, *_ in outcomes} == {0}
    assert max(text.count("\n") for _, text, _ in outcomes[1:]) <= 40
    printed = " ".join(word for _, text, _ in outcomes for word in text.split())
    quoted = [" ".join(line.split()) for line in "".join(blocks("docs/tutorial.md", "text")).splitlines()]
    assert [line for line in quoted if line not in printed] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


def test_the_manual_lists_every_public_name():
    usage = "".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    assert [name for name in oleoduc.__all__ if f"`{name}" not in usage or not hasattr(oleoduc, name)] == []
