"""The manual's links, and the messages and modules that it names, all exist."""

import ast
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
SOURCE_FOLDERS = ("bench", "boards", "examples", "firmware", "host", "host_tests", "lib")
SOURCE_SUFFIXES = {".py", ".js", ".html", ".json", ".toml", ".service"}
LINK = re.compile(r'(?:\]\(|<img src=")(?![a-z]+:)([^)"]+)')
NAMED_PAGE = re.compile(r"\bdocs/[\w/-]+\.md(?:#[\w-]+)?")


def files(*folders):
    found = [*ROOT.iterdir(), *(path for name in folders for path in (ROOT / name).rglob("*"))]
    return sorted(path for path in found if path.is_file())


PAGES = [path for path in files("docs", *SOURCE_FOLDERS) if path.suffix == ".md"]


def prose(page):
    return re.sub(r"(?ms)^ *```.*?^ *```", "", page.read_text(encoding="utf-8"))


def anchors(page):
    """As GitHub makes them of the headings."""
    headings = re.findall(r"(?m)^#+ (.*)", prose(page))
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


def target(origin, link):
    path = link.partition("#")[0]
    return (origin.parent / path).resolve() if path else origin


def leads_somewhere(origin, link):
    path, anchor = target(origin, link), link.partition("#")[2]
    return path.exists() and (not anchor or anchor in anchors(path))


def broken_links(page):
    return [link for link in LINK.findall(prose(page)) if not leads_somewhere(page, link)]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_every_link_leads_somewhere(page):
    assert broken_links(page) == []


def test_a_missing_page_heading_or_picture_is_found(tmp_path):
    page = tmp_path / "page.md"
    page.write_text(
        "# The `mep` command, again\n"
        "[a](#the-mep-command-again) [b](page.md) [c](https://example.org/)\n"
        '[d](gone.md) [e](page.md#a-comment) <img src="gone.png">\n'
        "```sh\n# A comment\n```\n"
    )
    assert broken_links(page) == ["gone.md", "page.md#a-comment", "gone.png"]


def test_every_page_that_the_source_names_exists():
    named = [
        (path.relative_to(ROOT).as_posix(), link)
        for path in files(*SOURCE_FOLDERS)
        if path.suffix in SOURCE_SUFFIXES
        for link in NAMED_PAGE.findall(path.read_text(encoding="utf-8", errors="replace"))
    ]
    assert named
    assert [entry for entry in named if not leads_somewhere(ROOT / "README.md", entry[1])] == []


def test_the_readme_lists_every_page():
    readme = ROOT / "README.md"
    listed = {target(readme, link) for link in LINK.findall(prose(readme))}
    assert set((ROOT / "docs").rglob("*.md")) - listed == set()


def column(page, index):
    """What stands in backticks in one column of a page's tables."""
    rows = [line.split("|") for line in prose(ROOT / "docs" / page).splitlines() if line[:1] == "|"]
    found = [text.strip() for row in rows for _, text in re.findall(r"(`+)(.+?)\1", row[index + 1])]
    assert found
    return found


def test_the_troubleshooting_page_quotes_real_messages():
    texts = "\n".join(
        node.value
        for path in files("lib", "firmware", "host/mepcli")
        if path.suffix == ".py"
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.Constant) and isinstance(node.value, str)
    )
    assert [text for text in column("owners/troubleshooting.md", 0) if text not in texts] == []


@pytest.mark.parametrize(("index", "package"), [(2, "lib/mep"), (3, "host/mepsim")])
def test_the_guides_chapters_lead_to_real_modules(index, package):
    names = column("contributors/guide-to-code.md", index)
    paths = [ROOT / package / name.replace(".", "/") for name in names]
    assert [path for path in paths if not (path.is_dir() or path.with_suffix(".py").exists())] == []
