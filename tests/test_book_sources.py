"""What nbval cannot see in the stored notebooks, and the examples in the prose pages."""

import ast
import doctest
import re
import shlex
from pathlib import Path

import nbformat
import pytest

from pmu_core import book
from pmu_game.cli.main import main
from pmu_game.cli.parser import build_parser

ROOT = Path(__file__).parent.parent
NOTEBOOKS = sorted((ROOT / "notebooks").glob("*.ipynb"))
CHAPTERS = [path for path in NOTEBOOKS if path.name[0].isdigit()]
PAGES = [ROOT / "README.md", ROOT / "book/how-to.md"]
COMMANDS = [
    example
    for page in PAGES
    for example in re.findall(r"^\$ pmu-game (.*)\n((?:[^$`].*\n)*)", page.read_text("utf-8"), re.M)
]


def cells(path, kind):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == kind]


@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
class TestStoredNotebook:
    def test_every_cell_was_run_in_order(self, path):
        counts = [cell.execution_count for cell in cells(path, "code")]
        assert counts == list(range(1, len(counts) + 1))

    def test_no_error_or_warning_is_stored(self, path):
        for cell in cells(path, "code"):
            for output in cell.outputs:
                assert output.output_type != "error" and output.get("name") != "stderr"

    def test_every_figure_has_a_caption_and_alt_text(self, path):
        for cell in cells(path, "code"):
            kinds = {kind for output in cell.outputs for kind in output.get("data", {})}
            if "image/png" in kinds and "text/html" not in kinds:
                assert cell.metadata.mystnb.figure.caption and cell.metadata.mystnb.image.alt


@pytest.mark.parametrize("path", CHAPTERS, ids=lambda path: path.stem)
def test_a_chapter_has_goals_a_summary_and_solved_exercises(path):
    prose = "\n".join(cell.source for cell in cells(path, "markdown"))
    assert "After this chapter you can" in prose and "## Summary" in prose
    assert prose.count("{exercise}") == prose.count("{solution-start}") >= 3


def test_every_notebook_is_in_the_book():
    listed = re.findall(r"file: notebooks/(\S+)", (ROOT / "_toc.yml").read_text())
    assert sorted(listed) == [path.stem for path in NOTEBOOKS]


@pytest.mark.parametrize(("line", "shown"), COMMANDS, ids=[line for line, _ in COMMANDS])
def test_commands_in_the_prose(line, shown, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(shlex.split(line)) == 0
    assert capsys.readouterr().out.startswith(shown)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_python_in_the_prose(page):
    failed, attempted = doctest.testfile(str(page), module_relative=False, encoding="utf-8")
    assert attempted and not failed


def test_the_command_reference_names_every_flag():
    page = (ROOT / "book/commands.md").read_text("utf-8")
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    flags = {
        flag for command in commands for flag in re.findall(r"--[a-z-]+", command.format_usage())
    }
    assert flags - set(re.findall(r"--[a-z-]+", page)) == set()


def test_glued_text_is_not_read_as_a_number(monkeypatch):
    shown = []
    monkeypatch.setattr("IPython.display.display", lambda data, **_: shown.extend(data.values()))
    book.glue(plays="200,000", share="0.20")
    assert list(map(ast.literal_eval, shown)) == ["200,000", "0.20"]


def test_the_readme_repeats_the_books_headline():
    glued = {
        output.metadata.scrapbook.name: ast.literal_eval(next(iter(output.data.values())))
        for path in CHAPTERS
        if path.name[:2] in ("07", "08")
        for cell in cells(path, "code")
        for output in cell.outputs
        if "scrapbook" in output.get("metadata", {})
    }
    readme = (ROOT / "README.md").read_text("utf-8")
    for name in ("saving", "reply_saving", "observed_saving", "least", "most"):
        assert glued[name] in readme
