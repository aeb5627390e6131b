import numpy as np
import pytest

from sb3_fvschemes import Case, InputError, ShallowWater, check_system, evaluate, solve
from sb3_fvschemes.equations.water.riemann import DamBreak

TURN = 2 * np.pi


def hills(x, y=0.0):
    return 0.3 * np.sin(TURN * x) * np.cos(TURN * y) + 0.2 * (x > 0.6)


def test_its_formulas_agree():
    assert check_system(ShallowWater(bed=hills)) is None


@pytest.mark.parametrize("level", [1, 0.1])
@pytest.mark.parametrize("dimensions", [1, 2])
def test_a_lake_stays_at_rest_with_or_without_islands(method, dimensions, level):
    def lake(*position):
        return np.maximum(level - hills(*position), 0), *[0] * dimensions

    grid = {"domain": [(0, 1)] * dimensions, "cells": 80 // dimensions**2, "boundary": "wall"}
    result = solve(Case("lake", ShallowWater(bed=hills), lake, 3, **grid), snapshots=1, **method)
    start, end = result.snapshots["depth"]
    assert end == pytest.approx(start, abs=1e-13)
    assert result["velocity_x"] * end == pytest.approx(0, abs=1e-12)


@pytest.mark.parametrize("dimensions", [1, 2])
def test_a_flood_over_dry_hills_keeps_its_water_and_a_sane_speed(method, dimensions):
    def flood(*position):
        return np.where(sum(position) < 0.4, 0.8 - hills(*position), 0), *[0] * dimensions

    grid = {"domain": [(0, 1)] * dimensions, "cells": 120 // dimensions**2, "boundary": "wall"}
    result = solve(Case("flood", ShallowWater(bed=hills), flood, 2, **grid), snapshots=20, **method)
    depths = result.snapshots["depth"]
    assert depths.min() >= 0
    assert depths.reshape(21, -1).sum(axis=1) == pytest.approx(depths[0].sum(), rel=1e-13)
    assert np.abs(result.snapshots["velocity_x"]).max() < 1.5 * 2 * np.sqrt(9.81 * 1.1)


@pytest.mark.parametrize("dimensions", [1, 2])
@pytest.mark.parametrize("flux", ["hllc", "rusanov"])
def test_a_smooth_flow_over_a_bed_is_second_order(order, solver, dimensions, flux):
    def bed(*position):
        return 0.2 * np.sin(TURN * sum(position))

    def swell(*position):
        return 1 + 0.1 * np.cos(TURN * position[0]) - bed(*position), *(0.5, -0.3)[:dimensions]

    case = Case("swell", ShallowWater(1, bed), swell, 0.15, [(0, 1)] * dimensions, boundary="periodic")
    assert order(case, 200 if dimensions == 1 else 48, **solver | {"flux": flux}) > 1.85


@pytest.mark.parametrize(
    "states", [((3, 0), (1, 0)), ((1, 1), (2, -1)), ((1, 0), (0, 0)), ((0, 0), (1, 0.5)), ((1, -3), (1, 3))]
)
def test_the_exact_solution_conserves(states):
    law = ShallowWater(1.3)
    speeds = np.linspace(-6, 6, 600_001)
    depth, velocity = DamBreak(*states, 1.3).sample(speeds)
    left, right = ((h, u, 0, 0) for h, u in states)
    expected = 6 * np.add(law.conserved(left), law.conserved(right)) + np.subtract(
        law.flux(left), law.flux(right)
    )
    assert np.trapezoid([depth, depth * velocity], speeds) == pytest.approx(expected[:2], abs=1e-4)


@pytest.mark.parametrize("case", ["dam-break", "dry-dam-break"])
def test_the_dam_breaks_converge_to_it(solver, case):
    def error(cells):
        found = evaluate("rls-twin", cases=[case], cells=cells, **solver)
        assert found["cases"][case]["reference"] == "exact"
        assert found["schemes"]["rls-twin"]["variation_excess"] < 0.03
        return found["schemes"]["rls-twin"]["cases"][case]["error"]

    assert error(1600) < error(200) / 6


def test_a_steady_river_over_a_bump_keeps_its_energy(solver):
    def bump(x):
        return 0.2 * np.exp(-((x - 10) ** 2))

    sides = {"left": (2, 2.21), "right": (2, 2.21)}
    river = Case("river", ShallowWater(bed=bump), lambda x: (2 - bump(x), 2.21), 150, (0, 25), boundary=sides)
    depth, velocity, bed = solve(river, "rls-twin", **solver).fields.values()
    assert depth + bed + velocity**2 / (2 * 9.81) == pytest.approx(2 + 2.21**2 / (2 * 9.81), abs=2e-3)


def test_a_round_dam_keeps_its_symmetry_on_any_threads():
    def column(x, y):
        return np.hypot(x, y) < 0.3, 0, 0

    case = Case(
        "round", ShallowWater(bed=lambda x, y: 0.2 * (x * x + y * y)), column, 0.05, [(-1, 1)] * 2, 110
    )
    one, two = (solve(case, "rls-twin", integrator="rk3", threads=n)["depth"] for n in (1, 2))
    assert np.array_equal(one, two)
    assert one == pytest.approx(one.T, abs=1e-12)


@pytest.mark.parametrize(
    ("law", "depth", "message"),
    [
        (ShallowWater(), -1, "depth is -1; it must be from 0"),
        (ShallowWater(bed=lambda x: np.log(x - 0.5)), 1, "bed is nan at x = "),
        (ShallowWater(bed=lambda x, t: t), 1, "a moving bed is not supported"),
    ],
)
def test_refusals(law, depth, message):
    with pytest.raises(InputError, match=message):
        solve(Case("bad", law, lambda x: (depth, 0), 1))
