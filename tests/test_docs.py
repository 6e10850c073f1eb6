"""The docs are run: their Python, their Verilog and their commands. So is each `--help` example."""

import ast
import json
import re
import shlex
import subprocess
from pathlib import Path

import click
import pytest

from heartwire import __version__
from heartwire.cli.entry import heartwire as group
from heartwire.hdl.export import cores, export_core
from manual import datasheets, headline, measurements, pages

ROOT = Path(__file__).parent.parent
PAGES = [*sorted(ROOT.glob("*.md")), *sorted((ROOT / "docs").rglob("*.md"))]
TUTORIALS = [ROOT / f"docs/start/{name}.md" for name in ("phone", "study", "core", "stethoscope")]
SOURCE_FOLDERS = (
    "bench",
    "boards",
    "cli",
    "hdl",
    "host",
    "manual",
    "model",
    "sim",
    "support",
    "systems",
    "testbench",
    "tests",
)


def name_of(page):
    return page.relative_to(ROOT).with_suffix("").as_posix().removeprefix("docs/")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.M | re.S)


def pages_with(language):
    """The tutorials are run whole by test_tutorials.py, so here their commands are only parsed."""
    chosen = [page for page in PAGES if language == "console" or page not in TUTORIALS]
    return pytest.mark.parametrize("page", [page for page in chosen if blocks(page, language)], ids=name_of)


def commands(text):
    lines = (line.strip().removeprefix("$ ") for line in text.replace("\\\n", " ").splitlines())
    return [shlex.split(line, comments=True)[1:] for line in lines if line.startswith("heartwire ")]


def parse(arguments):
    """Check a command's name and options without running it."""
    if not {"--help", "--version", "--list"} & set(arguments):
        group.get_command(click.Context(group), arguments[0]).make_context(arguments[0], arguments[1:])


@pages_with("python")
def test_python_examples(page, examples_folder):
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), {"__name__": "__main__"})


@pages_with("verilog")
def test_verilog_examples(page, tmp_path):
    (tmp_path / "core.v").write_text(export_core(page.stem))
    for block in blocks(page, "verilog"):
        (tmp_path / "bench.v").write_text(block)
        subprocess.run(["iverilog", "-g2012", "-o", "bench", "bench.v", "core.v"], cwd=tmp_path, check=True)
        assert "PASS" in subprocess.check_output(["vvp", "-n", "bench"], cwd=tmp_path, text=True, timeout=120)


@pages_with("sh")
def test_commands(page, examples_folder, heartwire):
    for arguments in commands("".join(blocks(page, "sh"))):
        done = heartwire(*arguments)
        assert done.code == 0, f"heartwire {shlex.join(arguments)}: {done.err}"


@pages_with("console")
def test_commands_that_need_hardware_or_data_are_well_formed(page):
    for arguments in commands("".join(blocks(page, "console"))):
        parse(arguments)


@pytest.mark.parametrize("name", group.list_commands(None))
def test_each_help_has_a_well_formed_example(name, heartwire):
    examples = commands(heartwire(name, "--help").out.partition("Example")[2])
    assert examples
    for arguments in examples:
        assert arguments[0] == name
        parse(arguments)


@pytest.mark.parametrize("name", cores())
def test_each_core_has_a_data_sheet(name):
    page = ROOT / f"docs/reference/cores/{name}.md"
    text = page.read_text(encoding="utf-8")
    assert blocks(page, "python") and blocks(page, "verilog")
    assert f"img/cores/{name}.svg" in text
    assert f"(cores/{name}.md)" in (ROOT / "docs/reference/cores.md").read_text(encoding="utf-8")
    checks = (ROOT / "docs/validation/verification.md").read_text(encoding="utf-8")
    assert f"`{name}`" in checks.partition("## What a golden model can catch")[2].partition("\n## ")[0]


def test_the_generated_blocks_are_up_to_date():
    assert pages.stale() == [], "run ./run docs"


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [("i_bit:", "i_level:", "ports: i_bit, i_level"), ("    ratio:", "    rate:", "parameters: rate, ratio")],
)
def test_a_docstring_that_disagrees_with_its_core_is_refused(monkeypatch, old, new, named):
    core = cores()["cic_decimator"]
    monkeypatch.setattr(core, "__doc__", core.__doc__.replace(old, new))
    with pytest.raises(SystemExit, match=named):
        datasheets.head(core)


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere_and_figures_are_filled(page):
    text = re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.M | re.S)
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)", text):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text(encoding="utf-8"), re.M)
            assert anchor in [
                re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings
            ]
    assert not re.findall(r"<!-- figures: (\S+) -->\s*<!-- /figures -->", text)


def missing_pages(source):
    """The pages that do not exist, among those that `source` mentions or publishes figures to."""
    named = re.findall(r"\bdocs/([\w/-]+\.(?:md|ipynb))", source)
    named += re.findall(r'(?:publish\w*\(|PAGE =)\s*"([\w/-]+\.md)"', source)
    # info.md is the page of a Tiny Tapeout project, which Heartwire writes for the user.
    return [page for page in named if page != "info.md" and not (ROOT / "docs" / page).exists()]


def test_every_page_that_the_source_names_exists():
    files = [ROOT / "run", ROOT / "pyproject.toml", *(ROOT / "heartwire").glob("*.py")]
    for folder in SOURCE_FOLDERS:
        files += [
            path
            for path in (ROOT / folder).rglob("*")
            if path.suffix in (".py", ".j2", ".js", ".html", ".toml")
        ]
    missing = {path: missing_pages(path.read_text(encoding="utf-8")) for path in files}
    assert {path: names for path, names in missing.items() if names} == {}


@pytest.mark.parametrize("source", ["see docs/{}.", 'publish(\n    "{}", "size", text)', '_PAGE = "{}"'])
def test_a_missing_page_would_be_caught(source):
    assert missing_pages(source.format("guides/none.md")) == ["guides/none.md"]
    assert missing_pages(source.format("guides/boards.md")) == []


def test_every_source_file_that_a_page_names_exists():
    folders = "|".join(SOURCE_FOLDERS)
    missing = []
    for page in PAGES:
        # A path with capitals, such as testbench/NAME.py, is a pattern.
        named = re.findall(rf"`((?:{folders})/[a-z0-9_/]*(?:\.py)?)`", page.read_text(encoding="utf-8"))
        missing += [f"{name_of(page)}: {path}" for path in named if not (ROOT / path).exists()]
    assert missing == []


def test_the_start_pages_and_guides_stay_short():
    short = [ROOT / "README.md", ROOT / "docs/index.md"]
    for folder in ("start", "guides"):
        short += [path for path in (ROOT / "docs" / folder).rglob("*") if path.suffix in (".md", ".ipynb")]
    assert sum(len(page.read_text(encoding="utf-8").split()) for page in short) <= 20_000


def test_a_benchmark_gives_each_figure_in_the_readme():
    shown = set(re.findall(r"\{(\w+)", str(headline.ROWS)))
    published = set()
    for path in (ROOT / "bench").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Call) and ast.unparse(node.func) == "publish_headline":
                published |= {keyword.arg for keyword in node.keywords}
    assert shown == published == set(measurements.read("headline"))


def test_new_measurements_replace_only_their_own(tmp_path, monkeypatch):
    monkeypatch.setattr(measurements, "FOLDER", tmp_path)
    (tmp_path / "cores.json").write_text(json.dumps({"kept": 1, "changed": "a long result " * 10}))
    assert measurements.update("cores", {"changed": 2}) == {"kept": 1, "changed": 2}
    assert measurements.read("cores") == {"kept": 1, "changed": 2}


def test_the_changelog_starts_with_this_version():
    versions = re.findall(r"^## (\S+)", (ROOT / "CHANGELOG.md").read_text(encoding="utf-8"), re.M)
    assert versions[0] == __version__
