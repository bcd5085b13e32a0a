"""The README and the manual: their code runs, their links lead somewhere, and nothing is missing.

The examples run when Sphinx builds the site.
"""

import importlib
import inspect
import pkgutil
import re
import runpy
import shlex
import textwrap
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import skemd
from skemd.cli import main
from skemd.datasets import add_noise, make_ecg
from skemd.io import Recording, write

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
ALL_PAGES = [*PAGES, ROOT / "CHANGELOG.md", *sorted(DOCS.glob("tables/*.md"))]
BLOCK = re.compile(r"^( *)```(\S*)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^(?:\$ )?(?:python -m )?skemd (.*)", re.MULTILINE)
# Commands may name this record without making it: it stands for the reader's own.
READERS_RECORD = "rec.hea"


def text_of(page):
    return page.read_text(encoding="utf-8")


def steps_of(page):
    """Return the page's Python blocks, compiled, and its skemd commands, as argument lists."""
    text, steps = text_of(page), []
    for block in BLOCK.finditer(text):
        language, code = block[2], textwrap.dedent(block[3])
        if language in ("python", "py"):
            # Blank lines in front make a traceback show the page's own line numbers.
            padding = "\n" * text.count("\n", 0, block.start(3))
            steps.append(compile(padding + code, str(page), "exec"))
        elif language in ("sh", "bash", "shell", "console"):
            lines = COMMAND.findall(code.replace("\\\n", " "))
            steps += [shlex.split(line, comments=True) for line in lines]
    return steps


def run_page(page):
    namespace = {"__name__": "__main__"}
    for step in steps_of(page):
        if not isinstance(step, list):
            exec(step, namespace)
            continue
        if READERS_RECORD in step and not Path(READERS_RECORD).exists():
            noisy = add_noise(make_ecg(2, fs=360, random_state=0).signals, snr=10, random_state=0)
            write(READERS_RECORD, Recording(noisy, 360, ["MLII", "V5"], "mV"))
        assert main(step) == 0, f"skemd {shlex.join(step)} failed"


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield tmp_path
    plt.close("all")


@pytest.mark.parametrize("page", [*filter(steps_of, PAGES)], ids=lambda page: page.name)
@pytest.mark.usefixtures("empty_folder")
def test_the_code_on_a_page_runs(page):
    run_page(page)


@pytest.mark.parametrize(
    ("text", "error"),
    [
        ("```python\nx = 0\n```\n- In a list:\n  ```python\n  1 / x\n  ```\n", ZeroDivisionError),
        ("```sh\npip list\nskemd denoise \\\n  missing.csv  # a remark\n```\n", AssertionError),
    ],
)
def test_a_faulty_page_fails(empty_folder, text, error):
    (empty_folder / "page.md").write_text(text)
    with pytest.raises(error):
        run_page(empty_folder / "page.md")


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
