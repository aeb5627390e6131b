"""The race to an error, with entrants whose errors and times follow known laws."""

import json

import pytest

from sb3_fvschemes import BlowUpError, converge, load_case, solve
from sb3_fvschemes.evaluation.race import Entrant, race, standings
from sb3_fvschemes.evaluation.references import reference_of


def entrant(name, error, seconds):
    """Its error falls with the square of the cells, and its time rises so. These are for 100 cells."""

    def solver(case):
        finer = (case.grid.cells[0] / 100) ** 2
        exact = reference_of(load_case(case.name).updated(cells=case.grid.cells)).measured
        return {"u": exact + error / finer}, {"seconds": seconds * finer}

    return Entrant(name, solver)


def rows(*pairs):
    return [
        {"cells": [10 * 2**k], "error": error, "seconds": seconds, "variation_excess": 0, "failure": None}
        for k, (error, seconds) in enumerate(pairs)
    ]


@pytest.mark.parametrize("error", [None, 7e-4])
def test_times_follow_the_entrants_laws(error):
    entrants = entrant("ours", 1e-3, 1), entrant("blunt", 5e-3, 0.5), entrant("sharp", 0.5e-3, 1.5)
    found = race(["sine", "shapes"], *entrants, error=error)
    assert json.loads(json.dumps(found)) == found
    for name, ratio in {"ours": 1, "blunt": 2.5, "sharp": 0.75}.items():
        assert found["schemes"][name]["time_ratio"] == pytest.approx(ratio, rel=0.01)
        assert found["schemes"][name]["bound"] == ""
        assert found["schemes"][name]["equal_time_error"] == pytest.approx(ratio, rel=0.01)


def test_one_that_is_given_up_has_only_a_bound_and_one_that_fails_has_nothing():
    def blowing_up(case):
        raise BlowUpError("it blew up", 0.0, (0,))

    found = race(
        ["sine"], entrant("ours", 1e-3, 1), entrant("slow", 1, 2), Entrant("bad", blowing_up), patience=3
    )
    slow, bad = found["schemes"]["slow"], found["schemes"]["bad"]
    assert slow["bound"] == "over"
    assert slow["time_ratio"] == pytest.approx(8)
    assert (bad["time_ratio"], bad["failed"]) == (None, ["sine"])
    assert "| over " in str(found)
    assert "bad fails on 1" in str(found)


def test_a_lucky_grid_does_not_win_and_two_bounds_say_nothing():
    lucky = rows((4, 1), (0.9, 2), (2, 4), (0.5, 16))
    found = standings({"lucky": lucky, "early": rows((0.5, 2), (0.2, 4))}, 1)
    assert found["lucky"]["seconds"] == pytest.approx(8)
    assert (found["early"]["time_ratio"], found["early"]["ratio_bound"]) == (pytest.approx(0.25), "under")
    assert standings({"a": lucky, "b": lucky}, 0.1)["b"]["time_ratio"] is None


def test_a_race_and_converge_agree_on_a_common_grid(refused):
    case = load_case("lax").updated(cells=40)
    grids = race([case], "mp5", "minmod", integrator="one-step")["schemes"]["minmod"]["cases"]["lax"]["grids"]
    rows = converge(case, "minmod", cells=[40, 80], common_grid=True, integrator="one-step")["schemes"][
        "minmod"
    ]
    halved = solve(case, "minmod", cells=80, integrator="one-step")["density"].reshape(40, 2).mean(axis=1)
    expected = abs(halved - reference_of(case).measured).mean()
    assert [grids[1]["error"], rows[1]["error"]] == pytest.approx([expected] * 2)
    assert "multiples" in refused("converge", "lax", "--cells", 40, 60, "--common-grid")


def test_converge_finds_the_cells_that_reach_an_error(cli, refused):
    line = "converge sine weno5-js ppm --cells 16 32 64 --error 3e-4 --own-settings --json --plot race.png"
    found = json.loads(cli(*line.split()).out)
    assert [(own["solver"]["integrator"], own["cfl"]) for own in found["settings"].values()] == [
        ("rk3", 0.6),
        ("one-step", 0.8),
    ]
    for name, own in found["race"]["schemes"].items():
        cells = round(own["cells"])
        again = converge("sine", name, cells=[cells, 200], own_settings=True)["schemes"][name][0]
        assert again["error"] == pytest.approx(3e-4, rel=0.25)
    assert any("times sooner than" in note for note in found["notes"])
    assert "positive" in refused("converge", "sine", "--cells", 8, 16, "--error", "nan")


def test_converge_says_when_shared_settings_hold_a_scheme_back():
    assert "--own-settings" in str(converge("sine", "mp5", "teno6", cells=[8, 16]))
    assert "--own-settings" not in str(converge("sine", "mp5", "ppm", cells=[8, 16]))
