"""What must hold whatever the input, on random beds, sides, fields and mixtures."""

import numpy as np
import pytest

from sb3_fvschemes import Advection, Case, Euler, ShallowWater, TwoGases, load_scheme, solve
from sb3_fvschemes.cases.profiles import blocks
from sb3_fvschemes.solver.settings import SolverSettings

TURN = 2 * np.pi
SIDES = ("left", "right", "bottom", "top")


def random_grid(rng, kinds, cells=(60, 20)):
    dimensions = int(rng.integers(1, 3))
    sides = []
    for _ in range(dimensions):
        pair = [str(kind) for kind in rng.choice(kinds, 2)]
        sides += ["periodic"] * 2 if "periodic" in pair else pair
    counts = [int(cells[dimensions - 1] * rng.uniform(0.7, 1.3)) for _ in range(dimensions)]
    return {"domain": [(0, 1)] * dimensions, "cells": counts, "boundary": dict(zip(SIDES, sides))}


def cell_by_cell(values):
    return blocks([np.linspace(0, 1, n + 1) for n in np.shape(values[0])], values)


def random_field(rng, cells):
    """From -1 to 1: waves, a bump, terraces or noise."""
    position = np.meshgrid(*((np.arange(n) + 0.5) / n for n in cells), indexing="ij")
    waves = sum(
        rng.random() * np.sin(sum(rng.normal(0, 6) * x for x in position) + TURN * rng.random())
        for _ in "abc"
    )
    bump = np.exp(-sum((x - rng.uniform(0.2, 0.8)) ** 2 for x in position) * rng.uniform(10, 80))
    field = [waves, bump, np.floor(3 * waves), rng.random(cells)][rng.integers(4)]
    return 2 * (field - field.min()) / max(np.ptp(field), 1e-9) - 1


def random_bed(rng, cells):
    """Under a surface at 0, with or without islands."""
    return 0.05 * (rng.choice([0.03, 0.3, 0.9, 1.5, 4]) * random_field(rng, cells) - 1)


def totals(values):
    return values.reshape(len(values), -1).sum(axis=1)


def stepper_of(case, method):
    settings = {name: value for name, value in method.items() if name not in ("scheme", "cfl")}
    return case.stepper(load_scheme(method["scheme"]), SolverSettings(**settings))


def test_a_lake_stays_at_rest_and_a_disturbance_does_not_grow(rng, any_method):
    grid = random_grid(rng, ["wall", "wall", "outflow", "outflow", "periodic"], (40, 16))
    bed = random_bed(rng, grid["cells"])
    bed.flat[rng.integers(bed.size)] = -0.05
    depth = np.maximum(-bed, 0)
    still = [depth, *[0 * depth] * depth.ndim, bed]
    stepper = stepper_of(Case("lake", ShallowWater(), cell_by_cell(still), 1, **grid), any_method)
    rest = stepper.conserved.copy()

    def disturbance():
        change = stepper.conserved - rest
        return np.sqrt((9.81 * change[0] ** 2 + (change[1:3] ** 2).sum(0) / np.maximum(depth, 1e-9)).sum())

    stepper.advance(np.inf, any_method["cfl"], 300)
    assert disturbance() < 1e-13
    stirred = rest.copy()
    stirred[: 1 + depth.ndim] += 1e-7 * depth * rng.normal(size=(1 + depth.ndim, *depth.shape))
    stepper.restart(stirred)
    sizes = [disturbance()]
    for steps in (2000, 2000):
        stepper.advance(np.inf, any_method["cfl"], steps)
        sizes.append(disturbance())
    # An outflow on a flat bed keeps its incoming wave, so one cell's disturbance may spread over a row.
    assert sizes[1] < sizes[0] * (3 if "outflow" in grid["boundary"].values() else 1)
    if sizes[2] > sizes[1]:  # Such a wave may come and go, so follow it further.
        stepper.advance(np.inf, any_method["cfl"], 30_000)
    assert disturbance() < sizes[1] * (1 + 1e-6) + 1e-12


def test_a_flood_keeps_its_water_and_its_symmetry_and_gains_no_energy(rng, any_method):
    grid = random_grid(rng, ["wall"])
    bed = random_bed(rng, grid["cells"])
    depth = np.maximum(rng.choice([1e-4, 0.03, 0.1]) * random_field(rng, grid["cells"]), 0)
    depth.flat[0] += 1e-4 * (not depth.any())
    law = ShallowWater(manning=float(rng.choice([0, 0, 0.03])))

    def flood(flip):
        state = [values[flip] for values in (depth, *[0 * depth] * depth.ndim, bed)]
        return solve(
            Case("flood", law, cell_by_cell(state), 1.5, **grid), snapshots=10, **any_method
        ).snapshots

    found, mirrored = flood(np.s_[:]), flood(np.s_[::-1])
    h, *velocity, _ = found.values()
    assert h.min() >= 0
    assert totals(h) == pytest.approx(depth.sum(), rel=1e-12)
    assert mirrored["depth"][1, ::-1] == pytest.approx(h[1], abs=1e-9)
    head = np.ptp(bed) + depth.max()
    energy = totals(h * (sum(u * u for u in velocity) / 2 + 9.81 * (h / 2 + bed - bed.min())))
    assert energy.max() <= energy[0] + 0.01 * 9.81 * head * depth.sum()
    assert np.abs(velocity)[:, h > 1e-3 * depth.max()].max() < 1.5 * 2 * np.sqrt(9.81 * head)


@pytest.mark.parametrize("scheme", ["rls-twin", "superbee"])
def test_a_field_with_no_divergence_keeps_a_scalar_in_range(rng, scheme):
    numbers = rng.integers(-2, 3, (3, 2)) + np.array([[0, 0], [0, 0], [3, 0]])
    sizes, phases = rng.random((2, 3))
    pace = rng.choice([0, 3])

    def speed(x, y, t):
        """The curl of a stream function."""
        waves = [
            a * np.cos(TURN * (k * x + m * y + p) + pace * t) for (k, m), a, p in zip(numbers, sizes, phases)
        ]
        return sum(m * w for (_, m), w in zip(numbers, waves)), -sum(
            k * w for (k, _), w in zip(numbers, waves)
        )

    cells = [int(n) for n in rng.integers(24, 40, 2)]
    law = Advection(speed if pace else lambda x, y: speed(x, y, 0))
    start = cell_by_cell([random_field(rng, cells) > 0])
    case = Case("stirred", law, start, 0.4, [(0, 1)] * 2, cells, rng.choice([0.4, 0.8, 1]), "periodic")
    u = solve(case, scheme, integrator="one-step", snapshots=8).snapshots["u"]
    assert np.abs(u - 0.5).max() < 0.5 + 1e-7
    assert totals(u) == pytest.approx(u[0].sum(), rel=1e-12)


def random_fractions(rng, count, cells):
    """They sum to 1, in pure patches or in smooth mixtures."""
    weights = np.array([random_field(rng, cells) + 1e-6 * rng.random() for _ in range(count)])
    shares = weights == weights.max(axis=0) if rng.random() < 0.6 else np.exp(4 * weights)
    return shares / shares.sum(axis=0)


def random_gas(rng, cells):
    """Blocks of density, velocity and pressure."""
    index = np.ix_(*(np.arange(n) * 4 // n for n in cells))
    density, pressure = (10 ** rng.uniform(-1, 1, (4,) * len(cells))[index] for _ in "ab")
    mach = [rng.uniform(-2, 2, (4,) * len(cells))[index] for _ in cells]
    return [density, *(m * np.sqrt(pressure / density) for m in mach), pressure]


def test_fractions_keep_their_sum_their_range_and_their_mass(rng, any_method):
    grid = random_grid(rng, ["wall", "periodic", "outflow", "non-reflecting"])
    cells = grid["cells"]
    species = random_fractions(rng, rng.integers(2, 6), cells)
    others = [[], [random_field(rng, cells)], [species[0]], [1 - species[-1]]][rng.integers(4)]
    tracers = dict(zip("abcde", species)) | dict(zip(["dye"], others))
    names = [str(name) for name in rng.permutation(list(tracers))]
    gammas = [np.where(random_field(rng, cells) > 0, 1.67, 1.2)] * int(rng.integers(2))
    law = (TwoGases if gammas else Euler)(
        tracers=names, gravity=(-1.0,) * len(cells) if rng.random() < 0.3 else None
    )
    start = cell_by_cell([*random_gas(rng, cells), *gammas, *map(tracers.get, names)])
    found = solve(Case("mixed", law, start, 0.1, **grid), snapshots=5, **any_method).snapshots
    assert sum(found[name] for name in "abcde"[: len(species)]) == pytest.approx(1, abs=1e-12)
    for name in [*names, *["gamma"] * len(gammas)]:
        assert found[name][0].min() - 1e-12 <= found[name].min()
        assert found[name][0].max() + 1e-12 >= found[name].max()
    if set(grid["boundary"].values()) <= {"wall", "periodic"}:
        for name in names:
            masses = totals(found["density"] * found[name])
            assert masses == pytest.approx(masses[0], abs=1e-12 * found["density"][0].sum())


def test_three_gases_or_more_stay_at_one_temperature(rng, any_method):
    grid = random_grid(rng, ["periodic"])
    cells = grid["cells"]
    species = random_fractions(rng, rng.integers(3, 5), cells)
    constants = 10 ** rng.uniform(-0.7, 0.7, len(species))
    names = list("abcd"[: len(species) - rng.integers(2)])  # The last may be left to follow.
    density = 1 / np.tensordot(constants, species, 1)
    velocity = [np.full(cells, u) for u in rng.uniform(-2, 2, len(cells))]
    heats = np.tensordot(constants * rng.uniform(1.5, 5, len(species)), species, 1) * density
    gammas = [1 + 1 / heats] * int(rng.integers(2))
    start = cell_by_cell([density, *velocity, 0 * density + 1, *gammas, *species[: len(names)]])
    case = Case("mixture", (TwoGases if gammas else Euler)(tracers=names), start, 1, **grid)
    found = solve(case, snapshots=5, **any_method).snapshots
    fractions = [found[name] for name in names]
    fractions += [1 - sum(fractions)] * (len(names) < len(species))
    temperature = found["pressure"] / found["density"] / np.tensordot(constants, fractions, 1)
    assert temperature == pytest.approx(1, abs=0.01)
    assert np.min(fractions) > -1e-12
    assert found["pressure"] == pytest.approx(1, abs=1e-6)


def test_two_gases_with_one_gamma_are_one_gas(rng, any_method):
    grid = random_grid(rng, ["wall", "periodic", "outflow", "non-reflecting"])
    gas = random_gas(rng, grid["cells"])
    gamma = float(rng.choice([1.25, 1.5, 2]))  # Their 1/(γ - 1) is exact, so even a chaotic flow agrees.
    method = any_method | {"positivity": str(rng.choice(["fallback", "zhang-shu"]))}
    one = solve(Case("one", Euler(gamma), cell_by_cell(gas), 0.1, **grid), **method)
    two = solve(Case("two", TwoGases(), cell_by_cell([*gas, 0 * gas[0] + gamma]), 0.1, **grid), **method)
    for name, values in one.fields.items():
        assert two[name] == pytest.approx(values, abs=1e-12 * np.abs(values).max())
    assert (two["gamma"] == gamma).all()


def test_a_gas_under_strong_gravity_stays_positive_and_keeps_its_energy(rng, any_method, recwarn):
    grid = random_grid(rng, ["wall"], (50, 14))
    gravity = tuple(rng.normal(size=len(grid["cells"])) * 10 ** rng.uniform(0, 2.5))
    case = Case("falling", Euler(gravity=gravity), cell_by_cell(random_gas(rng, grid["cells"])), 0.3, **grid)
    result = solve(case, snapshots=4, **any_method)
    density, *velocity, pressure = result.snapshots.values()
    potential = -sum(g * x for g, x in zip(gravity, np.ix_(*result.grid.centres)))
    energy = totals(
        pressure / 0.4 + density * (sum(u * u for u in velocity) / 2 + potential - potential.min())
    )
    assert min(density.min(), pressure.min()) > 0
    if not any("gravity is too strong" in str(warning.message) for warning in recwarn):
        assert energy == pytest.approx(energy[0], rel=1e-3)
