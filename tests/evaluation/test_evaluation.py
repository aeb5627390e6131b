"""Figures that have a meaning, and convergence studies."""

import json
import pickle

import numpy as np
import pytest

from sb3_fvschemes import Advection, Case, Euler, converge, evaluate, load_case, solve
from sb3_fvschemes.cases.profiles import two_states
from sb3_fvschemes.evaluation import case_runs

CONTACT = Case("contact", Euler(), two_states((1000, 0.5, 1), (1, 0.5, 1), at=0.25), 1.0)


def row(scheme, case, **options):
    return evaluate(scheme, cases=[case], **options)["schemes"][scheme]["cases"][case.name]


def test_drifting_pressure_is_seen():
    """Heat that the reference knows nothing of raises the pressure by 0.4 times itself."""
    uniform = {"initial": lambda x: (1, 0.5, 1), "exact": lambda x, t: (1, 0.5, 1)}
    heated = CONTACT.updated(**uniform, source=lambda x, t, state: (0, 0, 0.1), cells=20)
    found = evaluate("superbee", cases=[heated])
    pressure = found["schemes"]["superbee"]["cases"]["contact"]["fields"]["pressure"]
    assert pressure["variation_excess"] is None
    assert pressure["drift"] == pytest.approx(0.04)
    assert "superbee 4.0%" in repr(found)
    assert row("superbee", CONTACT)["fields"]["pressure"]["drift"] < 1e-10


def test_oscillation_in_pressure_is_measured():
    pressure = solve("sod", "mp5")["pressure"]
    excess = row("mp5", load_case("sod"))["fields"]["pressure"]["variation_excess"]
    assert excess == pytest.approx(np.abs(np.diff(pressure)).sum() / 0.9 - 1, abs=1e-4)


@pytest.mark.filterwarnings("ignore")
def test_there_is_no_excess_over_a_uniform_reference():
    gone = Case("gone", Euler(), two_states((1.862069, 0.821678, 2.458333), (1, 0, 1)), 2.0, cells=50)
    found = row("koren", gone, flux="hllc")
    assert found["variation_excess"] is None
    assert 0 < found["drift"] < 0.05


def test_a_faint_wave_is_not_taken_for_uniform():
    faint = Case("faint", Advection(), lambda x: 1 + 1e-7 * np.sin(2 * np.pi * x), 1.0, boundary="periodic")
    loud = faint.updated(initial=lambda x: np.sin(2 * np.pi * x))
    assert row("minmod", faint)["variation_excess"] == pytest.approx(
        row("minmod", loud)["variation_excess"], 1e-3
    )


def test_round_off_gives_no_score():
    still = Case("still", Euler(), two_states((3, 0, 0.7), (1.1, 0, 0.7)), 0.2, cells=20)
    found = evaluate("koren", cases=[still], flux="hllc")
    assert found["schemes"]["koren"]["score"] is None
    assert "still is left out of the ratios to van Albada" in repr(found)


def test_an_evaluation_is_a_dict_that_prints_as_a_table():
    found = evaluate("mc", cases=["sod"])
    assert json.loads(json.dumps(found)) == found == pickle.loads(pickle.dumps(found))
    line = f"| mc     | {found['schemes']['mc']['score']:.3f} |"
    assert line in repr(found)
    assert line in found._repr_markdown_()
    assert len(repr(found)) < 600
    found["schemes"]["mc"]["cases"]["sod"]["fields"].clear()
    assert evaluate("mc", cases=["sod"])["schemes"]["mc"]["cases"]["sod"]["fields"]


@pytest.mark.parametrize("settings", [{}, {"integrator": "one-step"}])
def test_a_second_call_solves_nothing_again(monkeypatch, settings):
    case = load_case("lax").updated(cells=30)
    expected = solve(case, "mc", **settings)["density"]
    evaluate("mc", cases=[case], **settings)
    monkeypatch.setattr(case_runs, "march", None)
    found = evaluate("mc", cases=[case], **settings).solutions
    assert np.array_equal(found["lax"]["schemes"]["mc"]["density"], expected)


def test_converge_finds_the_design_orders(cli):
    line = (
        "converge sine first-order unlimited mp5 --cells 90 40 --cells 60 --integrator rk3 --cfl 0.02 --json"
    )
    found = json.loads(cli(*line.split(), "--end-time", 0.25, "--plot", "orders.png").out)["schemes"]
    for name, order in {"first-order": 1, "unlimited": 3, "mp5": 5}.items():
        assert [row["cells"] for row in found[name]] == [[40], [60], [90]]
        assert [row["order"] for row in found[name]] == [None, *[pytest.approx(order, abs=0.1)] * 2]
        assert all(row["seconds"] > 0 for row in found[name])


def test_converge_measures_each_grid_as_evaluate_does():
    study = converge("burgers", "mp5", cells=[50, 70, 100])["schemes"]["mp5"]
    for found in study:
        alone = row("mp5", load_case("burgers"), cells=found["cells"])
        assert found["error"] == pytest.approx(alone["error"], rel=0.01)


def test_converge_keeps_a_2d_cases_proportions():
    def wave(x, y):
        return np.sin(np.pi * x) * np.sin(2 * np.pi * y)

    case = Case("wave", Advection(), wave, 0.1, ((0, 2), (0, 1)), (100, 50), boundary="periodic")
    rows = converge(case, "first-order", cells=[40, 80])["schemes"]["first-order"]
    assert [row["cells"] for row in rows] == [[40, 20], [80, 40]]
    assert rows[1]["order"] == pytest.approx(1, abs=0.1)


def test_converge_reports_a_blow_up_and_goes_on(cli):
    line = "converge leblanc unlimited minmod --cells 30 60 --positivity off --plot orders.png"
    result = cli(*line.split())
    assert result.code == 0
    assert result.out.count("| fails") == 2
    assert "unlimited blew up" in result.out


def test_classic_runs_on_the_benchmarks_are_kept_until_the_code_changes(monkeypatch):
    def density():
        case_runs._remembered.cache_clear()
        return evaluate("mc", cases=["lax"]).solutions["lax"]["schemes"]["mc"]["density"]

    density()
    monkeypatch.setattr(case_runs, "march", None)
    assert np.array_equal(density(), solve("lax", "mc")["density"])
    monkeypatch.setattr(case_runs, "_source_digest", lambda: "other")
    with pytest.raises(TypeError):
        density()
