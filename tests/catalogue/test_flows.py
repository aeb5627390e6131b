"""The standard 2-D flows, on small grids."""

import shutil
from functools import cache

import numpy as np
import pytest

from sb3_fvschemes import load_case, solve
from sb3_fvschemes.catalogue.benchmarks import BENCHMARKS
from sb3_fvschemes.catalogue.lookup import FLOWS
from sb3_fvschemes.evaluation.measures import mean_error
from sb3_fvschemes.evaluation.references import reference

SMALL = {"double-mach": (120, 30), "implosion": 24, "kelvin-helmholtz": 32, "sedov": 40, "vortex": 32}
SCHEMES = ["rls-5", "rls-a"]
RK3 = {"flux": "hllc", "variables": "characteristic", "integrator": "rk3", "cfl": 0.3}


@cache
def solved(flow, scheme):
    return solve(flow, scheme, cells=SMALL[flow])


def last_crossing(x, values, level):
    """Where ``values`` fall through ``level`` for the last time."""
    k = np.flatnonzero(values > level)[-1]
    return np.interp(level, values[[k + 1, k]], x[[k + 1, k]])


@pytest.mark.filterwarnings("error")
def test_each_is_a_file_to_copy_and_none_is_a_benchmark(tmp_path):
    assert FLOWS.keys() >= SMALL.keys()
    assert not FLOWS.keys() & BENCHMARKS.keys()
    for name, path in FLOWS.items():
        copy, named = (load_case(case).updated(cells=4) for case in (shutil.copy(path, tmp_path), name))
        assert (copy.name, copy.fingerprint()) == (name, named.fingerprint())


@pytest.mark.parametrize(
    ("old", "new", "unmet"),
    [
        ('"periodic"', '"wall"', "the top side"),
        ("[[-8, 8], [-8, 8]]", "[[-8, 4], [-8, 8]]", "the right side"),
        (
            '"periodic"',
            '{left = {density = 2, velocity = [1, 1], pressure = 1}, right = "outflow", '
            'bottom = "outflow", top = "outflow"}',
            "the left side",
        ),
        ('"1 - swirl*dy"', '"2 - swirl*dy"', "the equation"),
        ("(2*gamma)", "(3*gamma)", "the equation"),
    ],
)
def test_a_changed_copy_is_told_that_its_exact_solution_no_longer_holds(tmp_path, old, new, unmet):
    (tmp_path / "mine.toml").write_text(FLOWS["vortex"].read_text().replace(old, new))
    with pytest.warns(UserWarning, match=f"mine.toml.*does not satisfy {unmet}"):
        load_case(tmp_path / "mine.toml")


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("flow", SMALL)
def test_it_stays_positive_and_a_closed_one_keeps_its_mass_and_energy(flow, scheme):
    case = load_case(flow).updated(cells=SMALL[flow])
    result = solved(flow, scheme)
    assert result.t == case.end_time
    assert result["density"].min() > 0
    assert result["pressure"].min() > 0
    if flow != "double-mach":
        start = case.initial_state()
        end = case.law.to_conserved(np.stack(list(result.fields.values())))
        assert end.mean(axis=(1, 2))[::3] == pytest.approx(start.mean(axis=(1, 2))[::3], rel=1e-9)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_incident_shock_is_where_mach_10_puts_it(scheme):
    result = solved("double-mach", scheme)
    upper = result.y > 0.6  # Above the triple point.
    found = [last_crossing(result.x, row, (8 + 1.4) / 2) for row in result["density"].T[upper]]
    exact = 1 / 6 + result.y[upper] / np.tan(np.pi / 3) + 10 * 0.2 / np.sin(np.pi / 3)
    assert found == pytest.approx(exact, abs=result.grid.spacing[0])


def sedov_radius(energy, t, gamma=1.4, steps=2000):
    """From the similarity equations of a cylindrical blast, integrated inwards from the shock."""

    def slopes(r, u, density, p, _):
        drift = u - r
        sound = gamma * p / density
        du = (u * drift + sound * (u / r - 2 / gamma)) / (drift**2 - sound)
        spread = du + u / r
        content = (density * u * u / 2 + p / (gamma - 1)) * r
        return np.array([du, -density * spread / drift, p * (2 - gamma * spread) / drift, -content])

    state = np.array([2, (gamma + 1) ** 2 / (gamma - 1), 2, 0]) / (gamma + 1)
    dr = -0.95 / steps
    for r in 1 + dr * np.arange(steps):
        state = state + dr * slopes(r + dr / 2, *(state + dr / 2 * slopes(r, *state)))
    core = state[2] / (gamma - 1) * 0.05**2 / 2
    return (energy * t**2 / (np.pi / 2 * (state[3] + core))) ** 0.25


@pytest.mark.parametrize("scheme", SCHEMES)
def test_the_blast_has_sedovs_radius_along_the_walls_and_the_diagonal(scheme):
    exact = sedov_radius(4 * 1.2**2 * load_case("sedov").updated(cells=40).initial_state()[3].mean(), t=1)
    assert exact == pytest.approx(1, abs=1e-3)
    result = solved("sedov", scheme)
    density = result["density"]
    for line, stretch in [(density[0], 1), (density[:, 0], 1), (density.diagonal(), np.sqrt(2))]:
        assert stretch * last_crossing(result.x, line, (1 + line.max()) / 2) == pytest.approx(exact, rel=0.03)


@pytest.mark.parametrize("flow", ["implosion", "sedov"])
def test_runge_kutta_keeps_the_diagonal_symmetry_exactly(flow):
    density = solved(flow, "rls-a")["density"]
    assert np.array_equal(density, density.T)


def test_the_shear_layers_roll_up():
    learned, plain = (
        solve("kelvin-helmholtz", name, cells=48, integrator="one-step", flux="hybrid")
        for name in ("rls-5", "mp5")
    )
    assert np.abs(learned["velocity_y"]).max() > 0.3  # It starts at 0.1.
    assert abs(learned["velocity_y"]).max() == pytest.approx(abs(plain["velocity_y"]).max(), rel=0.1)


@pytest.mark.parametrize("settings", [RK3, {}], ids=["rk3", "one-step"])
def test_the_vortex_converges_at_second_order_or_better(settings):
    errors = []
    for cells in (64, 128):
        case = load_case("vortex").updated(cells=cells, end_time=1)
        errors.append(mean_error(solve(case, "rls-5", **settings)["density"], reference(case)[0]))
    assert np.log2(errors[0] / errors[1]) > 1.9
