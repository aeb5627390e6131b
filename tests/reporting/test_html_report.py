import json
import re
import shutil
from dataclasses import replace

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from sb3_fvschemes import evaluate, load_scheme, train
from sb3_fvschemes.cli.report import resolved_settings
from sb3_fvschemes.reporting.comparison import compare
from sb3_fvschemes.reporting.html_report import render_report
from sb3_fvschemes.reporting.run_record import Run

HOSTILE = "<img src=x onerror=alert(1)><b>bold</b></script>"
NO_NETWORK = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--host-resolver-rules=MAP * ~NOTFOUND",
]


def edit(path, change):
    data = json.loads(path.read_text())
    change(data)
    path.write_text(json.dumps(data))


def variant(run, folder, name, scheme=None, **options):
    """A copy of a run, with other options, and perhaps another scheme as its outcome."""
    shutil.copytree(run.folder, folder, ignore=shutil.ignore_patterns("wandb"))
    edit(folder / "config.json", lambda data: data["options"].update(options))
    if scheme:
        load_scheme(scheme).save(folder / "scheme.json")
    edit(folder / "scheme.json", lambda data: data.update(name=name))
    return folder


@pytest.mark.filterwarnings("ignore")
def test_the_page_in_a_browser(cli, need, smoke_run, tmp_path):
    chromium = need("chromium")
    outcomes = ["rls-a", "rls-d", smoke_run.folder]
    seeds = [
        variant(smoke_run, tmp_path / f"s{k}", f"s{k}", outcomes[k], seed=k, alpha0=10) for k in range(3)
    ]
    odd = variant(smoke_run, tmp_path / "<i>odd", HOSTILE, alpha0=20)
    assert cli("report", *seeds, odd, "--out", "page").code == 0
    low, middle, high = sorted(each["score"] for each in evaluate(*outcomes)["schemes"].values())

    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=chromium, args=NO_NETWORK).new_page()
        trouble = []
        requests = []
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: trouble.append(dialog))
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "page" / "index.html").as_uri())

        assert page.locator(".js-plotly-plot").count() == 9 + 8 + 3
        assert page.locator(".settings tr").all_inner_texts()[1].split() == ["alpha0", "10.0", "20.0"]
        benchmarks = page.inner_text(".benchmarks")
        assert f"{middle:.3f} ({low:.3f} to {high:.3f})" in benchmarks
        assert "wide-koren" in benchmarks
        assert HOSTILE in benchmarks
        assert {"cells 50", "cfl 0.2"} <= set(page.locator(".shared li").all_inner_texts())
        kept = smoke_run.metrics["validation"]
        assert f"step {kept['solver_step']} of 200" in page.inner_text(".runs")
        star = page.locator(".chart").first.evaluate("chart => chart.data.findLast(trace => trace.marker)")
        assert star["x"] + star["y"] == pytest.approx([kept["solver_step"], kept["validation/score"]], 1e-5)
        assert page.locator("p.caution").count() == 0
        assert page.locator("body img, table b, table i").count() == 0

        sod = page.locator("figure", has=page.get_by_text("sod", exact=True)).locator(".chart")
        assert HOSTILE in sod.locator(".legendtext").all_text_contents()
        sod.scroll_into_view_if_needed()
        box = sod.locator(".nsewdrag").bounding_box()
        page.mouse.move(box["x"] + 0.4 * box["width"], box["y"] + 20)
        page.mouse.down()
        page.mouse.move(box["x"] + 0.7 * box["width"], box["y"] + 150, steps=5)
        page.mouse.up()
        assert sod.evaluate("chart => chart.layout.xaxis.range") == pytest.approx([0.4, 0.7], abs=0.05)
        assert not trouble
        assert len(requests) == 1


@pytest.fixture
def copy(samples, tmp_path):
    def make(name, **changes):
        shutil.copytree(samples / "run-v1", tmp_path / name)
        for file, change in changes.items():
            edit(tmp_path / name / f"{file}.json", change)
        return tmp_path / name

    return make


def compared(*runs):
    return compare([(run, resolved_settings(run)) for run in runs], [], in_2d=False)


def test_runs_are_grouped_by_what_they_trained_with(copy):
    folders = [
        copy("left-out"),
        copy("spelled-out", config=lambda data: data["options"].update(cfl=0.2, seed=1, wandb="auto")),
        copy("edited-case", config=lambda data: data.update(problem="0123456789")),
        copy("own-reward", config=lambda data: data.update(reward="mine")),
    ]
    (comparison,) = compared(*map(Run.open, folders))
    assert [len(group.runs) for group in comparison.groups] == [2, 1, 1]
    assert [group.settings["cfl"] for group in comparison.groups] == [0.2, "the case's", 0.2]
    assert len({group.label for group in comparison.groups}) == 3


def test_families_are_shown_apart_each_under_its_own_solver(cli, smoke_run, tmp_path):
    five = train("five-cell", steps=50, gradient_steps=10, wandb="off", out=tmp_path / "five", verbose=False)
    assert cli("report", five.folder, smoke_run.folder, "--out", "page").code == 0
    page = (tmp_path / "page" / "index.html").read_text()
    head, first, second = page[page.index("<body>") :].split("<section ")
    assert "different solver settings" in head
    assert "one-step" in first
    assert "family <b>five-cell" in first
    assert "Sweby" not in first
    assert "knots" not in first
    assert "rusanov flux" in second
    assert "Sweby" in second
    assert ", one-step" not in second
    assert f"<td>{five.benchmark['score_to_default_solver']:.3f}" in first

    charts = [json.loads(text) for text in re.findall('application/json">(.*?)</script>', first)]
    (sod,) = [
        {trace["name"]: np.array(trace["y"]) for trace in c["data"]} for c in charts if c["title"] == "sod"
    ]
    for name in ("five", "mp5"):
        error = five.metrics["benchmarks"]["schemes"][name]["cases"]["sod"]["error"]
        assert np.abs(sod[name] - sod["reference"]).mean() == pytest.approx(error, rel=1e-3)


def test_a_run_prints_in_one_line(smoke_run):
    assert repr(smoke_run).startswith(f"<Run {smoke_run.folder}: score {smoke_run.metrics['score']:.3f}, ")


def test_ppo_has_loss_curves(tmp_path):
    run = train("smoke", algo="ppo", steps=40, wandb="off", out=tmp_path, verbose=False)
    curves = compared(run)[0].curves.values()
    assert {title for title in curves if "loss" in title} == {"Value loss", "Policy loss"}


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"metrics": lambda data: data["history"][0].pop("solver_step")}, "solver_step is missing"),
        (
            {"metrics": lambda data: data["validation"].update({"validation/score": "1"})},
            "validation/score",
        ),
        ({"config": lambda data: data["options"].update(alpha0=[1])}, "config.json: alpha0"),
    ],
)
def test_a_damaged_run_is_refused_by_name(refused, copy, changes, named):
    assert named in refused("report", copy("run", **changes), "--out", "page")


def test_stored_figures_of_another_solver_are_not_mixed_in(cli, copy, tmp_path):
    def untrained(data):
        data["benchmarks"]["schemes"]["run-v1"]["score"] = 0.123
        data["validation"]["solver_step"] = 0

    run = copy("run", metrics=untrained)
    replace(load_scheme("rls-a"), name="run-v1").save(run / "scheme.json")
    page = page_of(cli, tmp_path, run)
    assert f"<th>run-v1</th><td>{evaluate('rls-a')['schemes']['rls-a']['score']:.3f}" in page
    assert "training did not help" in page


def test_a_studys_other_files_are_refused_with_its_folder(refused, samples, tmp_path):
    (tmp_path / "studies" / "mine" / "trial-0").mkdir(parents=True)
    shutil.copy(samples / "study-v1.db", tmp_path / "study")
    words = ["study", "sqlite:///study", "postgresql://me:secret@host/db", samples / "study-v1.toml"]
    for word in [*words, "studies/mine/summary.json"]:
        assert re.search("give .* folder.*studies.mine", message := refused("report", word, "--out", "page"))
        assert "secret" not in message


def test_only_an_unfinished_run_is_told_to_resume(refused, samples, tmp_path):
    assert "fvschemes train --resume" in refused("report", samples / "stopped-run-v1", "--out", "page")
    assert "--resume" not in refused("report", tmp_path, "--out", "page") + refused(
        "report", "no", "--out", "page"
    )


def page_of(cli, tmp_path, *words):
    assert cli("report", *words, "--out", "page").code == 0
    return (tmp_path / "page" / "index.html").read_text().partition("<body>")[2]


def test_named_schemes_join_each_section_whose_solver_runs_them(cli, smoke_run, tmp_path):
    page = page_of(cli, tmp_path, "rls-twin", smoke_run.folder, "superbee")
    assert page.count("<section") == 1
    assert all(f"<tr><th>{name}</th>" in page for name in ("smoke", "rls-twin", "superbee"))
    assert "rusanov flux" in page


def test_schemes_alone(cli, refused, tmp_path):
    page = page_of(cli, tmp_path, "rls-twin", "weno5-z", "hy-thinc:2.4")
    assert "characteristic variables, rk3" in page
    assert "Learning curves" not in page
    assert page.count('"name": "hy-thinc:2.4"') == 10
    assert "did you mean 'rls-twin'" in refused("report", "rls-twim", "--out", "page")


def test_a_study_shows_its_untuned_preset_best_trials_and_fresh_seeds(cli, samples, tmp_path):
    (tmp_path / "study.toml").write_text(
        'preset = "smoke"\ntrials = 3\nfresh_seeds = 2\nprune = false\n[train]\nsteps = 100\nwandb = "off"\n'
    )
    command = cli("tune", "study.toml", "--workers", 1).out.splitlines()[-1].split()
    assert command[:2] == ["fvschemes", "report"]
    page = page_of(cli, tmp_path, command[2], "koren")
    assert all(
        f"<th>{role}</th>" in page for role in ("untuned preset", "best options, fresh seeds", "koren")
    )
    assert not re.search(r"<(td|b|th)>(?!fvschemes)[^<]*\.\d{6}", page)
    trial = tmp_path / command[2] / "trial-0"
    shutil.copy(samples / "rounds-v1.json", trial / "rounds.json")
    assert "step 20 of 100" in page_of(cli, tmp_path, command[2])
    (trial / "rounds.json").unlink()  # As in a study of release 0.1.0.
    assert "untuned preset" in page_of(cli, tmp_path, command[2])


def test_what_the_reference_cannot_rank_is_not_ranked(small_suites):
    (comparison,) = compare([], [load_scheme("mp5"), load_scheme("rls-twin")], in_2d=True)
    _, planes, _ = comparison.tables(mixed=False)
    cells = dict(zip(planes.columns[1:], dict(planes.rows)["mp5"]))
    assert cells["sheared gas"][0] == "not ranked"
    assert cells["named edges"][0] == "1.000"
    assert "sheared gas" in planes.note
    assert "data:image/png" in render_report([comparison])
