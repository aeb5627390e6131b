"""A comparison ranks only what its reference can tell apart."""

import json

import numpy as np
import pytest

from sb3_fvschemes import Case, Euler, converge, evaluate, load_case
from sb3_fvschemes.cases.profiles import Profile
from sb3_fvschemes.catalogue.benchmarks import BENCHMARKS_1D
from sb3_fvschemes.catalogue.planes.shapes import Group
from sb3_fvschemes.catalogue.validation import WIDE_VALIDATION
from sb3_fvschemes.evaluation.case_runs import Outcome
from sb3_fvschemes.evaluation.evaluation import evaluate_groups
from sb3_fvschemes.evaluation.measures import Reference
from sb3_fvschemes.evaluation.references import reference_of
from sb3_fvschemes.evaluation.scores import Evaluation
from sb3_fvschemes.evaluation.scoresheet import Scoresheet
from sb3_fvschemes.reporting import convergence_figure, plane_figures, solution_figures
from sb3_fvschemes.schemes.catalogue import load_scheme
from sb3_fvschemes.solver.settings import SolverSettings
from sb3_fvschemes.solving.solver_choice import DEFAULT_SCHEME, own_settings


def _layers(x, y):
    inside = np.abs(y - 0.5) < 0.25
    return 1 + inside, inside - 0.5, 0.05 * np.sin(4 * np.pi * x) + 0.03 * np.sin(2 * np.pi * x + 1), 2.5


SOD = load_case("sod")
# Sharp shear layers, which roll up at ever smaller scales as the grid is refined.
CHAOS = Case("chaos", Euler(), _layers, 2.0, [(0, 1)] * 2, 24, boundary="periodic")


@pytest.mark.parametrize("name", ["sod", "lax"])
@pytest.mark.parametrize("cells", [200, 800])
def test_the_references_own_error_is_estimated_within_a_small_factor(name, cells):
    tube = load_case(name).updated(cells=cells)
    # Its sides are held at their states, so the flow is the same, but the reference is a fine grid's.
    ends = tube.law.to_primitive(tube.initial_state(), 1)[:, [0, -1]].T.tolist()
    fine = reference_of(tube.updated(boundary=dict(zip(("left", "right"), ends))))
    truth = np.abs(fine.measured - reference_of(tube).measured).mean()
    assert truth / 2 < fine.own_error < 3 * truth


def test_the_reference_is_sharp_enough_to_judge_a_fifth_order_scheme():
    def wave(x, y):
        return 1 + 0.2 * np.sin(2 * np.pi * (2 * x + y)), 1, 0.5, 1

    exact = Case("wave", Euler(), Profile(wave, centred=False), 2.0, [(0, 1)] * 2, 16, boundary="periodic")
    hidden = exact.updated(law=Euler(gravity=(0, 1e-30)))
    known, found = (
        evaluate("mp5", cases=[case], flux="hybrid", integrator="one-step") for case in (exact, hidden)
    )
    assert found["cases"]["wave"]["reference"] == "fine grid"
    errors = [each["schemes"]["mp5"]["cases"]["wave"]["error"] for each in (known, found)]
    assert errors[1] == pytest.approx(errors[0], rel=0.05)


def test_a_flow_that_its_reference_does_not_resolve_ranks_nothing(monkeypatch):
    found = evaluate("mp5", "mc", cases=[CHAOS], rivals=True, flux="hybrid", integrator="one-step")
    errors = [figures["cases"]["chaos"]["error"] for figures in found["schemes"].values()]
    assert found["cases"]["chaos"]["reference_error"] > np.ptp(errors) > 0
    assert not found["cases"]["chaos"]["ranked"]
    assert all(figures["score"] is figures["score_to_mp5"] is None for figures in found["schemes"].values())
    stored = Evaluation(json.loads(json.dumps(found)))
    assert "1.000" not in stored.text(["mp5"])
    assert "Not ranked" in str(stored)
    assert all(row["ratio_to_mp5"] is None for row in stored.records())

    figures = []
    monkeypatch.setattr(solution_figures, "save", lambda figure, path: figures.append(figure))
    solution_figures.plot_comparison(
        found, solution_figures.with_rivals(found, ["mp5", "mc"]), None, "unused.png"
    )
    assert "Not ranked on chaos" in figures[0].get_suptitle()
    assert {ax.get_title() for ax in figures[0].axes} == {"mp5", "mc", "reference", ""}


def test_such_a_flow_is_left_out_of_the_score_of_others():
    alone, both = (evaluate("mc", cases=cases)["schemes"]["mc"] for cases in (["sod"], ["sod", CHAOS]))
    assert both["score"] == alone["score"]


def test_close_schemes_are_not_ranked_though_a_poor_one_is_told_from_them():
    found = evaluate("mp5", "hy-thinc", "first-order", cases=["riemann-2d-1"], cells=24)
    assert found.ranks("riemann-2d-1")
    assert "such as mp5 and hy-thinc, are not ranked" in str(found)


def test_a_poor_rival_does_not_make_a_flow_rank():
    for named, ranked in [(2, True), (1, False)]:
        sheet = Scoresheet(SolverSettings(), ["good", "poor"], named, [])
        truth = Reference(SOD, SOD.initial_state(), "a fine grid", 0.01)
        good, poor = (
            Outcome({"failure": None}, truth.fields | {"density": truth.measured + error})
            for error in (0.1, 1)
        )
        sheet.add_case("sod", SOD, truth, {"good": good, "poor": poor}, {"mp5": good})
        assert sheet.grouped({"tubes": ["sod"]}).ranks("tubes") == sheet.grouped({}).ranks("sod") == ranked


def test_a_group_ranks_nothing_within_its_references_error():
    found = evaluate_groups({"layers": Group((CHAOS,))}, "hy-thinc")
    assert not found.ranks("layers")
    assert found.table().count("not ranked") == 4
    figure = plane_figures.draw_benchmarks(found, ["hy-thinc", "mp5"], [["chaos"]])
    assert sum(ax.get_title().startswith("not ranked") for ax in figure.axes) == 2


def test_converge_and_solve_say_so_too(monkeypatch, cli):
    study = converge(CHAOS, "mp5", "hy-thinc", cells=[12, 24])
    assert not any(rows[-1]["ranked"] or rows[-1]["order"] for rows in study["schemes"].values())
    assert "(?) is too near the reference's own error" in str(study)
    assert "On 24 cells, schemes that differ by less" in str(study)
    figures = []
    monkeypatch.setattr(convergence_figure, "save", lambda figure, path: figures.append(figure))
    convergence_figure.plot_convergence(study, "unused.png")
    assert "Not ranked on" in figures[0].get_suptitle()

    truth = reference_of(CHAOS)
    near, far = ({**truth.fields, "density": truth.measured + k * truth.own_error} for k in (1, 3))
    assert "too near the reference's own" in "".join(truth.report(near))
    assert "too near" not in "".join(truth.report(far))


@pytest.mark.parametrize("settings", [{}, {"flux": "hybrid", "integrator": "one-step"}])
def test_every_1d_benchmark_and_validation_case_ranks(settings):
    """Otherwise a score would depend on the schemes that it is measured beside."""
    found = evaluate("koren", cases=[*BENCHMARKS_1D, *WIDE_VALIDATION], **settings)
    assert all(map(found.ranks, found["cases"]))


def test_with_no_scheme_named_the_recommended_one_runs_in_its_own_settings(cli, short_check):
    solver = own_settings(load_scheme(DEFAULT_SCHEME)).model_dump(exclude={"threads"})
    for line in ("evaluate --case sod --no-rivals", "converge sod --cells 20 40"):
        found = json.loads(cli(*line.split(), "--json").out)
        assert (list(found["schemes"]), found["solver"]) == ([DEFAULT_SCHEME], solver)
    assert json.loads(cli("check", "--json").out)["scheme"] == DEFAULT_SCHEME


def test_rivals_that_lack_their_own_settings_are_named():
    papers = evaluate("koren", cases=["sod"], rivals=True)
    assert papers["solver"]["flux"] == "rusanov"
    assert "hy-thinc" in next(note for note in papers["notes"] if "not at their best" in note)
    assert "not at their best" not in str(evaluate("hy-thinc", "koren", cases=["sod"], rivals=True))
