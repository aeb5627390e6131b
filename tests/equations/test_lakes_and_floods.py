"""Water where it is hard: still for long, thin, rubbing on its bed, or in a standing jump."""

import numpy as np
import pytest

from sb3_fvschemes import Case, InputError, ShallowWater, load_case, solve
from sb3_fvschemes.solving.solver_choice import SettingsWarning

G = 9.81
LAKES = {
    "open": (lambda x, y: 0.6 * np.sin(np.pi * x / 3 + 0.3) * np.cos(2 * np.pi * y / 3 + 1) - 1, "outflow"),
    "island": (lambda x, y: 1.5 * np.exp(-((x - 3.1) ** 2 + (y - 2.8) ** 2)) - 1, "wall"),
    "reef": (
        lambda x, y: 0.8 * np.sin(1.7 * x + 0.3) * np.cos(2.3 * y) + 0.5 * np.sin(5.1 * x + 3.3 * y) - 1,
        "wall",
    ),
}


@pytest.mark.parametrize(("lake", "end_time"), [("open", 120), ("island", 400), ("reef", 180)])
@pytest.mark.parametrize(("scheme", "integrator"), [("rls-twin", "one-step"), ("mp5", "rk3")])
def test_round_off_does_not_grow_in_a_lake(lake, end_time, scheme, integrator):
    bed, sides = LAKES[lake]

    def still(x, y):
        return np.maximum(-bed(x, y), 0), 0, 0

    case = Case(lake, ShallowWater(bed=bed), still, end_time, [(0, 6)] * 2, 32, boundary=sides)
    shorter = {"cfl": 0.3, "end_time": 30} if integrator == "rk3" else {}
    result = solve(case, scheme, integrator=integrator, snapshots=1, **shorter)
    assert np.hypot(result["velocity_x"], result["velocity_y"]).max() < 1e-11
    assert result["depth"] == pytest.approx(result.snapshots["depth"][0], abs=1e-12)


def test_a_film_too_thin_to_move_leaves_the_lake_still(method):
    def bed(x):
        return np.where(x < 5, -1, -5e-4)

    law = ShallowWater(bed=bed, dry=1e-3)
    case = Case("film", law, lambda x: (-bed(x), 0), 20, (0, 10), 100, boundary="wall")
    assert np.abs(solve(case, snapshots=40, **method).snapshots["velocity_x"]).max() < 1e-12


@pytest.mark.parametrize("depth", [1e-6, 0.01, 1])
def test_a_sheet_slides_at_g_times_the_slope(method, depth):
    case = Case("sheet", ShallowWater(bed=lambda x: -0.2 * x), lambda x: (depth, 0), 2, (0, 100), 200)
    assert solve(case, **method)["velocity_x"][100] == pytest.approx(G * 0.2 * 2, rel=1e-3)


def test_a_puddle_slides_as_a_block_would(solver):
    def puddle(x):
        return 0.01 * np.maximum(1 - ((x - 25) / 5) ** 2, 0), 0

    case = Case("puddle", ShallowWater(bed=lambda x: -0.2 * x), puddle, 5, (0, 100), 200, boundary="wall")
    results = (solve(case, "rls-twin", cells=cells, **solver) for cells in (200, 800))
    coarse, fine = (np.average(r.x - 25, weights=r["depth"]) / (G * 0.2 * 5**2 / 2) - 1 for r in results)
    assert 2 * abs(fine) < abs(coarse) < 0.005


@pytest.mark.parametrize("cells", [20, 50])
@pytest.mark.parametrize("sides", ["wall", "outflow"])
@pytest.mark.parametrize("height", [0.8, 1.4])
def test_a_bed_from_a_file_holds_its_lake(tmp_path, solver, cells, sides, height):
    x = np.arange(20) + 0.5
    bed = height * np.exp(-(((x - 10) / 3) ** 2))
    table = np.column_stack([x, np.maximum(1 - bed, 0), 0 * x, bed])
    np.savetxt(tmp_path / "lake.csv", table, delimiter=",", header="x,depth,velocity,bed", comments="")
    (tmp_path / "lake.toml").write_text(
        f'equation = "shallow-water"\ndomain = [0, 20]\ncells = 20\nend_time = 2\nboundary = "{sides}"\n'
        'initial = "lake.csv"'
    )
    result = solve(tmp_path / "lake.toml", "rls-twin", cells=cells, **solver)
    assert result["bed"].max() > 0.9 * min(height, 1)
    assert result["velocity_x"] * result["depth"] == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("flux", ["hllc", "hybrid"])
def test_a_standing_jump_stays_straight(solver, flux):
    fast = 4 * np.sqrt(G)
    deep = (np.sqrt(1 + 8 * 4**2) - 1) / 2

    def jump(x, y):
        depth = np.where(x < 20.4, 1, deep)
        return depth * (1 + 1e-4 * np.sin(2.9 * y) * np.sin(1.3 * x)), fast / depth, 0

    sides = {"left": (1, fast, 0), "right": (deep, fast / deep, 0), "bottom": "wall", "top": "wall"}
    case = Case("jump", ShallowWater(), jump, 30, [(0, 60), (0, 16)], (60, 16), boundary=sides)
    assert np.abs(solve(case, "rls-twin", **solver | {"flux": flux})["velocity_y"]).max() < 1e-4


def test_a_scheme_that_would_stir_a_lake_is_named():
    case = Case("lake", ShallowWater(), lambda x, y: (1, 0, 0), 0.01, [(0, 1)] * 2, 8)
    with pytest.warns(SettingsWarning, match="superbee adds energy to long waves"):
        solve(case, "superbee")


@pytest.mark.parametrize("depth", [0.002, 0.5])
def test_a_river_settles_at_mannings_speed(solver, depth):
    law = ShallowWater(bed=lambda x: -0.001 * x, manning=0.03)
    speed = depth ** (2 / 3) * 0.001**0.5 / 0.03
    sides = {"left": (depth, speed), "right": (depth, speed)}
    river = Case("river", law, lambda x: (depth, 0), 4000, (0, 200), 40, boundary=sides)
    assert solve(river, "rls-twin", **solver)["velocity_x"][20] == pytest.approx(speed, rel=2e-3)


def test_friction_slows_a_current_along_its_own_direction(solver):
    law = ShallowWater(manning=0.2)
    case = Case("current", law, lambda x, y: (0.1, 3, 4), 2, [(0, 1)] * 2, 8, boundary="periodic")
    result = solve(case, "rls-twin", **solver)
    slowed = 1 / (1 + G * 0.2**2 * 5 * 2 / 0.1 ** (4 / 3))
    assert result["velocity_x"] == pytest.approx(3 * slowed, rel=2e-3)
    assert result["velocity_y"] == pytest.approx(4 * slowed, rel=2e-3)


def test_friction_that_varies_is_second_order(order, solver):
    law = ShallowWater(1, manning=lambda x: 0.6 + 0.3 * np.sin(2 * np.pi * x))
    case = Case("rough", law, lambda x: (1 + 0.1 * np.cos(2 * np.pi * x), 0.5), 0.2, boundary="periodic")
    assert order(case, 100, **solver) > 1.85


def test_friction_at_a_dry_front_is_the_same_as_a_key_and_as_a_source(tmp_path, solver):
    def friction(x, t, state):
        depth, u = state["depth"], state["velocity_x"]
        return 0, -G * 0.03**2 * u * abs(u) / np.maximum(depth, 1e-6) ** (1 / 3)

    (tmp_path / "dam.toml").write_text(
        'equation = "shallow-water"\nmanning = 0.03\ndomain = [0, 100]\ncells = 100\nend_time = 3\n'
        'boundary = "wall"\n[[region]]\ndepth = "x < 50"\nvelocity = 0'
    )
    case = load_case(tmp_path / "dam.toml")
    smooth = case.updated(law=ShallowWater())
    key, source, none = (
        solve(flood, "rls-twin", **solver)["depth"]
        for flood in (case, smooth.updated(source=friction), smooth)
    )
    assert np.abs(key - source).sum() < 0.25 * np.abs(key - none).sum()
    assert (key > 1e-3).sum() < (none > 1e-3).sum()
    assert key.sum() == pytest.approx(50, rel=1e-13)


@pytest.mark.parametrize(
    ("manning", "message"),
    [(-0.03, "must be 0 or more"), (lambda x: x - 0.5, "0 or more"), (lambda x, t: t, "leave t out")],
)
def test_a_bad_friction(manning, message):
    with pytest.raises(InputError, match=message):
        solve(Case("bad", ShallowWater(manning=manning), lambda x: (1, 0), 1))


def test_a_drain_empties_a_channel(solver):
    def drain(x, t, state):
        rate = -1e-3 * (state["depth"] > 0)
        return rate, rate * state["velocity_x"]

    case = Case("drain", ShallowWater(), lambda x: (0.05, 0.2), 100, (0, 50), 100, boundary="periodic")
    result = solve(case.updated(source=drain), "rls-twin", snapshots=10, **solver)
    assert result.snapshots["depth"].min() >= 0
    assert result.snapshots["depth"][:, 0] == pytest.approx(
        np.maximum(0.05 - 1e-3 * result.times, 0), abs=1e-4
    )
