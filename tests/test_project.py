"""The project's own promises: its layers, its public names, its stored formats and its manual."""

import ast
import re
import shlex
import shutil
from graphlib import TopologicalSorter
from importlib.util import resolve_name

import numpy as np
import pytest

import sb3_fvschemes
from sb3_fvschemes import load_case, load_scheme
from sb3_fvschemes.case_files.initial_file import read_state
from sb3_fvschemes.training.config import TrainConfig

LAYERS = [
    "support",
    "compiling",
    "schemes",
    "equations",
    "solver",
    "adjoint",
    "results",
    "cases",
    "case_files",
    "catalogue",
    "solving",
    "evaluation",
    "checking",
    "reporting",
    "envs",
    "training",
    "studies",
    "cli",
]
# From release ee7d387, for each version of the scheme file: both faces in a stage, and then in one step.
RELEASED_FACES = [
    [0.19666666666667, 0.64666666666667, 0.26066666666667, 0.57566666666667],
    [0.12888750906349, 0.75366907351952, 0.20463435634444, 0.64688145146366],
    [0.03, 0.79263255685711, 0.12107521755306, 0.67415588979997],
    [0.04614749484456, 0.77259900196814, 0.14671634639119, 0.6601324013777],
    [0.03, 0.93, 0.03, 0.77273811686116],
]


@pytest.fixture(scope="module")
def imports(root):
    """Each module, and the package's modules that it imports, at the top or inside a function."""
    paths = {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (root / "sb3_fvschemes").rglob("*.py")
    }
    found = {}
    for module, path in paths.items():
        names = set()
        package = ".".join(path.relative_to(root).parts[:-1])
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom):
                source = resolve_name("." * node.level + (node.module or ""), package)
                names |= {
                    whole if (whole := f"{source}.{alias.name}") in paths else source for alias in node.names
                }
            elif isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
        found[module] = names & paths.keys()
    return found | {"sb3_fvschemes": set(), "sb3_fvschemes.__main__": set()}  # These two stand above all.


def test_imports_run_one_way(imports):
    def rank(module):
        layer = [*module.split("."), ""][1]
        return LAYERS.index(layer) if layer in LAYERS else -1

    edges = [(module, target) for module, targets in imports.items() for target in targets]
    assert len(edges) > 100
    assert not [(module, target) for module, target in edges if rank(target) > rank(module)]
    assert not [(module, target) for module, target in edges if ".envs" in module and ".reporting" in target]


def test_no_modules_import_each_other_in_a_circle(imports):
    assert set(TopologicalSorter(imports).static_order()) == imports.keys()


def test_packages_are_small_and_the_tests_mirror_them(root):
    package = root / "sb3_fvschemes"
    assert {path.stem for path in package.glob("*.py")} == {"__init__", "__main__", "errors"}
    for path in package.rglob("__init__.py"):
        assert len(list(path.parent.glob("*.py"))) <= 20, path.parent
    layers = {path.parent.name for path in package.glob("*/__init__.py")}
    tested = {path.parent.name for path in (root / "tests").glob("*/test_*.py")}
    assert layers == set(LAYERS) == tested - {"scripts"}
    manual = (root / "docs" / "development.md").read_text()
    assert re.findall(r"(?m)^\| `(\w+)` \|", manual) == LAYERS


def test_the_changelog_opens_with_this_version(root):
    assert re.findall("(?m)^## (.*)", (root / "CHANGELOG.md").read_text())[0] == sb3_fvschemes.__version__


def test_the_manuals_links_lead_somewhere(root):
    links = [
        (page, *target.partition("#")[::2])
        for page in [root / "README.md", *(root / "docs").rglob("*.md")]
        for target in re.findall(r"\]\((?!https?:)([^)\s]+)\)", page.read_text())
    ]
    broken = []
    for page, name, anchor in links:
        target = page.parent / name if name else page
        headings = re.findall("(?m)^#+ (.*)", target.read_text()) if anchor and target.exists() else []
        anchors = [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
        if not target.exists() or (anchor and anchor not in anchors):
            broken.append((page.name, name, anchor))
    assert len(links) > 30
    assert not broken


def test_every_public_name_loads_and_says_what_it_is():
    assert all(getattr(sb3_fvschemes, name).__doc__ for name in sb3_fvschemes.__all__)


def commands_in(page):
    return [
        shlex.split(line, comments=True)[1:] for line in page.splitlines() if line.startswith("fvschemes ")
    ]


def code_in(page):
    return "\n".join(re.findall(r"```python\n(.*?)```", page, re.DOTALL))


@pytest.fixture
def short_presets(monkeypatch, small_suites, short_check, short_check_in_children):
    """Every preset trains for a few steps on a few cells."""
    parse = TrainConfig.parse.__func__
    short = {"steps": 24, "cells": 64, "envs": 1, "train_every": 12, "gradient_steps": 5, "warmup": 0}
    monkeypatch.setattr(
        TrainConfig, "parse", classmethod(lambda cls, values, *_: parse(cls, {**values, **short}))
    )


def run_all(cli, commands):
    for words in commands:
        if words[0] == "tune":
            words = [*words, "--trials", 2, "--workers", 1]
        result = cli(*words)
        assert result.code == 0, (words, result.err)
        assert "warning" not in result.err, words


@pytest.mark.filterwarnings("ignore")
def test_the_walk_through_runs(root, cli, tmp_path, short_presets):
    page = (root / "docs" / "walkthrough.md").read_text()
    (tmp_path / "tube.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1])
    run_all(cli, commands_in(page))
    assert "untuned preset" in (tmp_path / "report" / "index.html").read_text()
    assert "fv_gas_faces9(" in (tmp_path / "scheme.c").read_text()


@pytest.mark.filterwarnings("ignore")
def test_the_readme_runs(root, cli, tmp_path, short_presets):
    page = (root / "README.md").read_text()
    page = page.replace("python scripts/train_sb3.py", "fvschemes train").replace(
        "python tuning/tune.py", "fvschemes tune"
    )
    run_all(cli, commands_in(page))
    exec(code_in(page), {"__name__": "readme"})
    assert {"report", "runs", "studies"} <= {path.name for path in tmp_path.iterdir()}


def without_cells(words):
    line = re.sub(r"--snapshots \d+", "--snapshots 2", " ".join(words))
    return (line if words[0] == "converge" else re.sub(r" --cells \d+", "", line)).split()


# A ResourceWarning is about what an earlier test left to the collector.
@pytest.mark.filterwarnings("default", "ignore::ResourceWarning")
@pytest.mark.parametrize(
    "page", ["solving", "comparing", "schemes", "systems", "export", "five-cell", "slant"]
)
def test_the_other_pages_commands_run(root, cli, page, small_suites, short_check):
    small = {"solve": ["--cells", 24], "evaluate": ["--cells", 24]}
    commands = [
        words for words in commands_in((root / "docs" / f"{page}.md").read_text()) if words[0] != "train"
    ]
    assert commands
    run_all(
        cli, [[*without_cells(words), *small.get(words[0], []) * ("--2d" not in words)] for words in commands]
    )


@pytest.mark.filterwarnings("ignore")
def test_the_python_examples_run_and_the_plain_loop_beats_mp5(root, tmp_path, monkeypatch, short_presets):
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code_in((root / "docs" / "python.md").read_text()), names)
    assert 0.3 < names["result"]["u"].mean() < 0.7
    learned, mp5 = sb3_fvschemes.evaluate(sb3_fvschemes.distil(names["model"]), "mp5")["schemes"].values()
    assert learned["score"] < 0.9 * mp5["score"]
    assert learned["variation_excess"] < 0.03


def test_version_1_of_the_scheme_and_result_files_opens(samples):
    scheme = load_scheme(samples / "scheme-v1.json")
    assert scheme.increment(1, 1) == pytest.approx(0.5)
    assert scheme.provenance["versions"]
    assert scheme.actions.shape[1] == 4
    case = load_case("sod").updated(cells=4)
    npz, csv = (
        read_state(samples / f"result-v1.{ending}", case.law, case.grid, 1.4)[1] for ending in ("npz", "csv")
    )
    assert np.array_equal(npz, csv)
    assert npz[0, 0] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("version", range(2, 7))
def test_each_version_of_a_five_cell_scheme_opens_whole(samples, version):
    scheme = load_scheme(samples / f"scheme-v{version}.json")
    assert scheme.faces(*range(scheme.footprint)) == pytest.approx(
        scheme.footprint // 2 + np.array([-0.5, 0.5])
    )
    assert scheme.solver["integrator"] == "one-step"
    assert scheme.actors["contact"].table.any()
    if version in (4, 5):
        assert scheme.actors["gas-sound"] != scheme.actors["contact"]


@pytest.mark.parametrize(("version", "faces"), list(enumerate(RELEASED_FACES, start=1)))
def test_a_stored_scheme_gives_its_releases_faces_at_a_front(samples, version, faces):
    scheme = load_scheme(samples / f"scheme-v{version}.json")
    front = [0, 0, 0, 0.03, 0.41, 0.93, 1, 1, 1][4 - scheme.footprint // 2 :][: scheme.footprint]
    assert [*scheme.faces(*front), *scheme.faces(*front, cfl=0.3)] == pytest.approx(faces, abs=1e-12)


def test_version_6_of_the_scheme_file_opens(samples):
    scheme = load_scheme(samples / "scheme-v6.json")
    assert scheme.faces(0, 0.1, 0.5, 0.8, 1, cfl=0.3) == pytest.approx((0.36170052, 0.6323362))


@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_each_version_of_a_run_folder_reports(samples, cli, tmp_path, version, small_suites):
    assert cli("report", samples / f"run-v{version}", "--out", "page").code == 0
    assert f"run-v{version}" in (tmp_path / "page" / "index.html").read_text()


def test_version_1_of_a_study_continues(samples, cli, tmp_path):
    shutil.copy(samples / "study-v1.db", tmp_path)
    result = cli(
        "tune", samples / "study-v1.toml", "--storage", "study-v1.db", "--trials", 2, "--workers", 1, "--join"
    )
    assert result.code == 0
    assert "Continuing" in result.out
    assert "trial 1 " in result.err
