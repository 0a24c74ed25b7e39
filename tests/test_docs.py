"""The examples in the docs run, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from tests.support.command import gencobid

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


BLOCK = re.compile(r'^```(\w+)(?: title="(.*?)")?\n(.*?)^```', re.DOTALL | re.MULTILINE)
# Their examples go on from the README's.
SEQUELS = ["python.md", "forecasting.md", "auto.md", "dynamic-factors.md"]
# Tests of their own run these, and look at their results.
RUN_ELSEWHERE = ["desk.md", "export.md", "price-files.md", "week.md"]
STANDALONE = [
    page
    for page in PAGES[1:]
    if page.name not in SEQUELS + RUN_ELSEWHERE
    and re.search("```(sh|python)", page.read_text(encoding="utf-8"))
]


def run_examples(page, names):
    """A block with a title is a file that the reader saves. Returns how many examples ran."""
    count = 0
    for language, title, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if title:
            Path(title).write_text(text, encoding="utf-8")
        elif language == "python" and not page.with_suffix(".ipynb").exists():  # A kernel runs it.
            exec(text, names)
            count += 1
        elif language == "sh":
            for words in (shlex.split(line, comments=True) for line in text.splitlines()):
                if words[:1] == ["gencobid"]:
                    gencobid(*words[1:])
                    count += 1
    return count


@pytest.mark.parametrize("page", STANDALONE, ids=lambda page: page.name)
def test_examples_run(page, tmp_path, monkeypatch, quick_blocks):
    monkeypatch.chdir(tmp_path)
    assert run_examples(page, {})


def test_the_readme_s_examples_and_their_sequels_run(tmp_path, monkeypatch, quick_blocks):
    monkeypatch.chdir(tmp_path)
    names = {}
    for page in (PAGES[0], *(ROOT / "docs" / name for name in SEQUELS)):
        assert run_examples(page, names)
        if page.name == "forecasting.md":
            expected = names["on_paths"].expected_profit_eur
            assert names["bid"].expected_profit_eur == pytest.approx(expected, rel=0.005)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(
        r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")
    ):
        target = page.parent / (file or page.name)
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).lower().replace(" ", "-") for h in headings]
