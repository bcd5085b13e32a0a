"""The README and the manual: their code prints what they show, and their links lead somewhere.

The examples run when Sphinx builds the site.
"""

import ast
import importlib
import inspect
import pkgutil
import re
import runpy
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import skemd
from tests.pages import BLOCK, agree, check, examples_of, refresh, text_of

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
ALL_PAGES = [*PAGES, ROOT / "CHANGELOG.md", *sorted(DOCS.glob("tables/*.md"))]


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    plt.close("all")


@pytest.mark.parametrize("page", [*filter(examples_of, PAGES)], ids=lambda page: page.name)
@pytest.mark.usefixtures("empty_folder")
def test_the_code_on_a_page_runs_and_prints_what_is_shown(page):
    check(page)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("```python\nx = 0\n```\n- In a list:\n  ```python\n  1 / x\n  ```\n", ZeroDivisionError),
        ("```sh\npip list\nskemd denoise \\\n  missing.csv  # a remark\n```\n", AssertionError),
        ("```python\nprint(1)\n```\n", AssertionError),
        ("```python\nprint(1)\n```\n\n```text\n2\n```\n", AssertionError),
        ("```python\nx = 1\n```\n\n```text\n1\n```\n", AssertionError),
        ("```sh\nskemd denoise rec.hea -o out.csv\n```\n\n```text\nDone\n```\n", AssertionError),
    ],
)
def test_a_faulty_page_fails(empty_folder, text, error):
    (empty_folder / "page.md").write_text(text)
    with pytest.raises(error):
        check(empty_folder / "page.md")


@pytest.mark.parametrize(
    ("shown", "printed", "expected"),
    [
        ("SER  12.4 dB\n", "SER 12.5 dB", True),
        ("[ 9.99 -0.0]", "[10.00 0.0]", True),
        ("12.4 dB", "12.6 dB", False),
        ("12.4 dB", "-12.4 dB", False),
        ("12.4 dB", "12.4 %", False),
        ("12.4", "12.4 12.4", False),
        ("epsilon 0.2", "epsilon 0.3", False),
        ("(6, 3600)", "(6, 3601)", False),
    ],
)
def test_outputs_may_differ_in_spacing_and_a_last_decimal_only(shown, printed, expected):
    assert agree(shown, printed) == expected


def test_refreshing_adds_replaces_and_removes_outputs(empty_folder):
    page = empty_folder / "page.md"
    first, second, third = (f"```python\n{code}\n```\n" for code in ("print(1)", "print(2)", "3"))
    one, two, stale = (f"\n```text\n{text}\n```\n" for text in (1, 2, "stale"))
    page.write_text(f"{first}\nThen\n{second}{stale}\nAnd\n{third}{stale}\nOr{stale}")
    refresh(page)
    assert text_of(page) == f"{first}{one}\nThen\n{second}{two}\nAnd\n{third}\nOr{stale}"


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", BLOCK.sub("", text_of(page)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", ALL_PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_to_a_file_and_its_heading(page):
    links = re.findall(r"\]\((?!\w+:)([^)#\s]*)#?([^)]*)\)", BLOCK.sub("", text_of(page)))
    for name, anchor in links:
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors_of(target), f"{name}#{anchor}"


def test_each_drawn_picture_has_a_copy_that_a_page_shows():
    script = runpy.run_path(str(DOCS / "figures.py"))
    shown = set(re.findall(r"images/(\w+)\.png", "".join(map(text_of, ALL_PAGES))))
    assert shown == {picture.stem for picture in DOCS.glob("images/*.png")}
    assert shown >= {draw.__name__ for draw in script["SIMULATED"] + script["RECORDED"]}


def test_the_changelog_and_the_citation_name_this_version():
    assert re.search(r"^## (\d.*)", text_of(ROOT / "CHANGELOG.md"), re.M)[1] == skemd.__version__
    assert f"\nversion: {skemd.__version__}\n" in text_of(ROOT / "CITATION.cff")


def test_the_contents_link_to_every_page():
    linked = set(re.findall(r"\]\(([\w-]+\.md)\)", text_of(DOCS / "index.md")))
    assert linked | {"index.md"} == {page.name for page in DOCS.glob("*.md")}


def table_after(marker, page):
    """Return the first table after a marker, as a dict of rows by their first cell."""
    table = re.search(r"(?:^\|.*\n)+", text_of(page).partition(marker)[2], re.MULTILINE)[0]
    heading, _, *rows = (line.strip("| ").split(" | ") for line in table.splitlines())
    return {row[0]: dict(zip(heading, row, strict=True)) for row in rows}


def test_the_readme_repeats_the_measured_figures():
    means = table_after("<!-- measured: methods -->", DOCS / "quality.md")
    noises = table_after("<!-- measured: noises -->", DOCS / "tables" / "quality.md")
    for method, row in table_after("## Results", ROOT / "README.md").items():
        measured = [noises[method][noise] for noise in ("White 5", "Muscle", "Motion")]
        assert list(row.values())[2:] == [*measured, means[method]["SER without hum, dB"]]


def literal_text(node):
    strings = (each.value for each in ast.walk(node) if isinstance(each, ast.Constant))
    return " ".join(text for text in strings if isinstance(text, str))


def test_the_page_on_warnings_quotes_real_ones_and_leaves_none_out():
    first_cells = re.findall(r'^\| (".*?) \|', text_of(DOCS / "warnings.md"), re.MULTILINE)
    quotes = re.findall(r'"(.*?)"', " ".join(first_cells))
    trees = [ast.parse(text_of(file)) for file in (ROOT / "skemd").rglob("*.py")]
    source = " ".join(map(literal_text, trees))
    assert [quote for quote in quotes if quote not in source] == []

    # The readers and writers call it `warn`. The page sorts their many warnings into kinds.
    calls = [node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Call)]
    messages = [literal_text(call) for call in calls if ast.unparse(call.func) == "warn_caller"]
    spelled_out = [message.lower() for message in messages if len(message.split()) > 5]
    assert len(spelled_out) > 15
    assert [text for text in spelled_out if not any(q.lower() in text for q in quotes)] == []


def public_names():
    public = {f"skemd.{name}" for name in skemd.__all__}
    for package in pkgutil.iter_modules(skemd.__path__):
        if not package.name.startswith("_"):
            module = importlib.import_module(f"skemd.{package.name}")
            public |= {f"{module.__name__}.{n}" for n in module.__all__ if n not in skemd.__all__}
    return public


def test_whatever_is_cited_is_in_the_list_of_references():
    docstrings = [inspect.getdoc(pkgutil.resolve_name(name)) or "" for name in public_names()]
    text = " ".join(" ".join([*docstrings, *map(text_of, ALL_PAGES)]).split())
    authors = r"[A-Z]\w+ et al\.|(?<!, )\b[A-Z]\w+ and [A-Z]\w+"
    cited = set(re.findall(rf"({authors}) \(?((?:19|20)\d\d)", text))
    listed = text_of(DOCS / "references.md")
    assert len(cited) > 20
    assert {each for each in cited if f"{' '.join(each)} |" not in listed} == set()


def test_the_api_reference_has_every_public_name_and_no_other():
    documented = set()
    for section in text_of(DOCS / "api.md").split(".. currentmodule:: ")[1:]:
        names = re.findall(r"^(?:   |\.\. py:data:: )(\w+)$", section, re.MULTILINE)
        documented |= {f"{section.split()[0]}.{name}" for name in names}
    assert documented == public_names()
