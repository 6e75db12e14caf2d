import importlib
import json
import re
import shutil

import pytest

import bidcredit
from bidcredit.events.catalog import MODELS
from bidcredit.events.messages import encode
from bidcredit.events.refusal import Code
from bidcredit.events.verdicts import Ground
from tests.support.manual import blocks, run_page
from tests.support.shared import ROOT, shared

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


@pytest.fixture(autouse=True)
def in_the_checkout(monkeypatch):
    monkeypatch.chdir(ROOT)


@pytest.mark.parametrize(
    "page", [each for each in PAGES if blocks(each, "console")], ids=lambda page: page.name
)
def test_a_pages_commands_print_what_it_shows(page, tmp_path):
    variables = {}
    if page.name == "contributing.md":
        for name in ("engine", "scripts", "schemas", "topics"):
            shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("_compiled"))
        shutil.copy(ROOT / "pyproject.toml", tmp_path)
        variables["PYTHONPATH"] = str(tmp_path / "engine")
    # Those two begin from nothing.
    if page.name not in ("README.md", "work-in-a-terminal.md"):
        shutil.copytree(ROOT / "examples", tmp_path / "examples")
    assert run_page(page, tmp_path, **variables) > 0


def test_output_that_differs_from_a_page_is_noticed(tmp_path):
    page = tmp_path / "page.md"
    page.write_text("Save this as `a`:\n\n```csv\n1\n2\n3\n```\n\n```console\n$ cat a\n1\n...\n3\n```\n")
    assert run_page(page, tmp_path) == 1
    page.write_text("```console\n$ cat a\n1\n3\n```\n")
    with pytest.raises(AssertionError, match="cat a"):
        run_page(page, tmp_path)


def test_the_readme_lists_every_page():
    readme = (ROOT / "README.md").read_text()
    assert [page for page in PAGES[1:] if f"({page.relative_to(ROOT).as_posix()})" not in readme] == []


def test_the_python_examples_run(capsys):
    exec(blocks(ROOT / "README.md", "python")[0])
    assert capsys.readouterr().out == "6320.00\n"  # 80 x 38 + 40 x 45 + 40 x 11 + 20 x 52
    exec(blocks(ROOT / "docs/reference/python.md", "python")[1])
    assert capsys.readouterr().out == "5200.00 True 121377.50\n"  # 900,000 - 690,922.50 - 82,500 - 100 x 52
    exec(blocks(ROOT / "docs/reference/python.md", "python")[0])
    assert capsys.readouterr().out.startswith("MADE-UP 712.50 2402.50 0 ()\n")


def test_the_sample_change_is_a_real_one():
    changes = []
    bidcredit.replay("examples/bids.jsonl", locations="examples/locations.toml", on_change=changes.append)
    assert json.loads(blocks(ROOT / "docs/events.md", "json")[0]) == json.loads(encode(changes[4]))


def test_every_event_type_and_rejection_code_is_documented():
    text = "".join(page.read_text() for page in PAGES)
    assert [name for name in (*MODELS, *Code, *Ground) if f"`{name}`" not in text] == []


def test_the_tariff_page_names_real_functions():
    named = re.findall(r"`(\w+)\.((?!py`)\w+)`", (ROOT / "docs/reference/tariff.md").read_text())
    assert len(named) > 15
    for module, function in named:
        assert hasattr(importlib.import_module(f"bidcredit.tariff.{module}"), function)


def test_the_tariff_page_maps_every_subsection():
    headings = re.findall(
        r"^26\.4\.[\d.]*\d", shared("tariff/2017-section-26.4.txt").read_text(), re.MULTILINE
    )
    table = (ROOT / "docs/reference/tariff.md").read_text().split("## Readings")[0]
    assert len(headings) > 20
    assert set(headings) <= set(re.findall(r"26\.4\.[\d.]*\d", table))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each.lower()).replace(" ", "-") for each in headings]
