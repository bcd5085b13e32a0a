"""The package as a whole: its layers, its public surface and what importing it costs."""

import ast
import importlib
import inspect
import re
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import skemd
from skemd._utils.optional import require
from skemd.cli._parser import build_parser

ROOT = Path(__file__).parents[1]
SOURCE = Path(skemd.__file__).parent
LAYERS = [
    {"__main__", "cli", "plotting", "io", "datasets", "comparison"},
    {"denoising", "recipes", "classification", "base"},
    {"decomposition", "thresholding", "selection", "reconstruction", "filters"}
    | {"features", "metrics", "beats", "preprocessing"},
    {"_ecg", "_containers"},
    {"_core"},
    {"_kernels"},
    {"_utils"},
]
LAYER = {package: depth for depth, packages in enumerate(LAYERS) for package in packages}


def imports():
    """Yield (package, imported module) for every import in the source."""
    for path in set(SOURCE.rglob("*.py")) - {SOURCE / "__init__.py"}:
        package = path.relative_to(SOURCE).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((package, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield package, node.module


def test_imports_point_one_way():
    for package, module in imports():
        top, _, rest = module.partition(".")
        if top == "skemd":
            assert LAYER.get(rest.partition(".")[0], 0) >= LAYER[package], (package, module)
        elif top == "sklearn":
            assert package != "_kernels"
            assert "._" not in module, f"{package} uses a private part of scikit-learn"
        elif top in ("joblib", "concurrent", "multiprocessing"):
            assert package in ("_utils", "decomposition", "cli"), (package, module)


def test_the_command_has_one_way_into_io():
    used = {module for package, module in imports() if package == "cli"}
    assert {name for name in used if name.startswith("skemd.io.")} == {"skemd.io._interface"}


def test_the_tests_mirror_the_source():
    def names(folder, pattern):
        return {path.relative_to(folder).parts[0] for path in folder.glob(pattern)}

    assert names(ROOT / "tests", "*/test_*.py") - {"saved"} == names(SOURCE, "*/__init__.py")


def arguments(function):
    for position, argument in enumerate(inspect.signature(function).parameters.values()):
        if argument.name != "self" and not argument.name.startswith("_"):
            place = "*" if argument.kind == argument.KEYWORD_ONLY else position
            default = "" if argument.default is argument.empty else f"={argument.default!r}"
            yield f"{place}: {argument.name}{default}"


def public_api():
    """Yield (name, parts): the arguments and methods of each name, and each command's flags."""
    for package in sorted(name for name in LAYER if not name.startswith("_")):
        module = importlib.import_module(f"skemd.{package}")
        for name in module.__all__:
            value, parts = getattr(module, name), []
            if inspect.isclass(value) or inspect.isfunction(value):
                parts += arguments(value)
            if inspect.isclass(value):
                ours = (base for base in value.__mro__ if base.__module__.startswith("skemd"))
                names = {n for base in ours for n in vars(base) if n[0] != "_"}
                # scikit-learn adds the requests, to classes that vary with its version.
                parts += sorted(f".{n}" for n in names if not n.endswith("_request"))
            yield f"{module.__name__}.{name}", parts
    for name, command in build_parser()._actions[-1].choices.items():
        yield (
            f"skemd {name}",
            [flag for action in command._actions for flag in action.option_strings],
        )


def test_the_public_api_is_as_listed():
    def items(api):
        return {(name, part) for name, parts in api for part in ["", *parts]}

    lines = (ROOT / "tests/public_api.txt").read_text(encoding="utf-8").splitlines()
    listed = items((name, parts) for name, *parts in (line.split(" | ") for line in lines))
    actual = items(public_api())
    lost, unlisted = listed - actual, actual - listed
    assert not lost, "these were public, and must keep working"
    assert not unlisted, "list these in tests/public_api.txt, or make them private"


def test_every_top_level_name_loads():
    assert all(callable(getattr(skemd, name)) for name in skemd.__all__)
    assert set(skemd.__all__) < set(dir(skemd))
    with pytest.raises(AttributeError, match="Emd"):
        _ = skemd.Emd


def test_the_core_needs_no_extra():
    code = (
        "import sys, skemd\n"
        "assert 'numpy' not in sys.modules\n"
        "sys.modules.update(dict.fromkeys(['pandas', 'wfdb', 'edfio', 'matplotlib', 'openpyxl']))\n"
        "from skemd import *\n"
        "import skemd.datasets, skemd.metrics, skemd.recipes\n"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_a_missing_extra_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "wfdb", None)
    with pytest.raises(ImportError, match=r'pip install "\.\[io\]"'):
        require("wfdb", extra="io")


def test_the_oldest_versions_are_those_admitted():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    admitted = project["dependencies"] + [
        line for extra in ("io", "plot") for line in project["optional-dependencies"][extra]
    ]
    pinned = re.findall(r"^(\S+)==(\S+)$", (ROOT / ".ci/oldest.txt").read_text(), re.MULTILINE)
    assert {f"{name}>={version.removesuffix('.0')}" for name, version in pinned} == set(admitted)
