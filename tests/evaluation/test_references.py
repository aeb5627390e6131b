"""References, and the states on other grids that they start from."""

import warnings
from threading import current_thread

import numpy as np
import pytest

from sb3_fvschemes import Advection, Burgers, Case, Euler, evaluate, load_case, solve
from sb3_fvschemes.case_files.cell_data import cell_data
from sb3_fvschemes.cases.profiles import Profile, two_states
from sb3_fvschemes.evaluation import references
from sb3_fvschemes.evaluation.references import coarsened, exact_profile, fine_solution, reference


def sine(x):
    return np.sin(2 * np.pi * x)


def as_data(case):
    """The case, with its initial state known by its cells alone."""
    values = case.law.to_primitive(case.initial_state(), case.grid.dimensions)
    return case.updated(initial=cell_data(values, case.law, case.grid, case.periodic))


def test_a_sine_from_a_table_has_the_errors_of_the_function(tmp_path):
    function = Case("function", Burgers(), sine, 0.1, cells=100, boundary="periodic")
    solve(function, end_time=0).save(tmp_path / "sine.csv")
    (tmp_path / "table.toml").write_text(
        'equation="burgers"\ndomain=[0,1]\ncells=100\nend_time=0.1\nboundary="periodic"\ninitial="sine.csv"'
    )
    for cells in (100, 200):
        found = evaluate("weno5-z", cases=[function, tmp_path / "table.toml"], cells=cells, integrator="rk2")
        errors = [row["error"] for row in found["schemes"]["weno5-z"]["cases"].values()]
        assert errors[1] == pytest.approx(errors[0], rel=0.01)
        assert errors[0] < 2e-5


@pytest.mark.parametrize("boundary", ["periodic", "outflow"])
@pytest.mark.parametrize("dimensions", [1, 2])
def test_smooth_data_are_refined_conservatively_and_to_fifth_order(boundary, dimensions):
    def state(x, y=0.0):
        return 2 + sine(x + y + 0.1), *[0.5] * dimensions, 3 + sine(x - y + 0.2)

    errors = []
    for cells in (16, 32):
        case = Case(
            "waves",
            Euler(),
            Profile(state, centred=False),
            1,
            [(0, 1)] * dimensions,
            cells,
            boundary=boundary,
        )
        fine = as_data(case).updated(cells=3 * cells).initial_state()
        assert coarsened(fine, case.grid.cells) == pytest.approx(case.initial_state(), abs=1e-13)
        errors.append(np.abs(fine - case.updated(cells=3 * cells).initial_state()).mean())
    assert np.log2(errors[0] / errors[1]) > 4.5


def test_a_jump_between_waves_stays_a_jump():
    case = load_case("shu-osher")
    fine, exact = (problem.updated(cells=1600).initial_state() for problem in (as_data(case), case))
    assert fine[:, :200] == pytest.approx(exact[:, :200], rel=1e-13)
    assert fine[0] == pytest.approx(exact[0], abs=0.02)


@pytest.mark.parametrize("seed", range(4))
def test_rough_data_stay_positive_and_keep_their_sums_on_any_grid(seed):
    rng = np.random.default_rng(seed)
    values = np.array([10 ** rng.uniform(-6, 0, 40), rng.normal(0, 5, 40), 10 ** rng.uniform(-6, 0, 40)])
    case = Case("rough", Euler(), lambda x: values, 1, cells=40)
    for cells in (7, 130):
        moved = as_data(case).updated(cells=cells).initial_state()
        assert moved.mean(axis=1) == pytest.approx(case.initial_state().mean(axis=1), rel=1e-12)


def test_a_table_of_two_states_keeps_its_exact_reference():
    assert reference(as_data(load_case("sod"))) == pytest.approx(reference(load_case("sod")), abs=1e-13)


def test_burgers_is_exact_until_it_breaks():
    case = Case("wave", Burgers(), lambda x: 0.5 + sine(x), 0.1, cells=40, boundary="periodic")
    # The Bessel series of Fubini, as cell averages.
    angles = np.linspace(0, np.pi, 2000, endpoint=False) + np.pi / 4000
    n = np.arange(1, 150)[:, None]
    bessel = np.cos(n * angles - n * 0.2 * np.pi * np.sin(angles)).mean(axis=1, keepdims=True)
    waves = -2 * (-1) ** n * bessel / (n * 0.2 * np.pi) * sine(n * (case.grid.centres[0] - 0.05))
    assert reference(case)[0] == pytest.approx(0.5 + (waves * np.sinc(n / 40)).sum(axis=0), abs=1e-10)
    assert exact_profile(case.updated(end_time=0.17)) is None
    assert exact_profile(case.updated(boundary="outflow")) is None


def test_an_entropy_wave_is_carried_along_and_a_sound_wave_is_not():
    wave = Case("wave", Euler(), lambda x: (2 + sine(x), -0.5, 1), 0.3, boundary="periodic")
    moved = Case("moved", Advection(), lambda x: 2 + sine(x + 0.15), 1)
    assert reference(wave)[0] == pytest.approx(moved.initial_state()[0], abs=1e-13)
    assert exact_profile(wave.updated(initial=lambda x: (2 + sine(x), -0.5, 1 + 1e-8 * sine(x)))) is None


@pytest.mark.parametrize("side", ["left", "right"])
def test_a_tubes_reference_says_when_an_outflow_side_reflects(side):
    def shock(stream, end_time):
        sign = 1 if side == "right" else -1
        states = [(1.862069, sign * (stream + 0.821678), 2.458333), (1, sign * stream, 1)][::sign]
        return Case("shock", Euler(), two_states(*states), end_time)

    with pytest.warns(UserWarning, match=f"through the {side} side"):
        reference(shock(0, 0.3))
    with warnings.catch_warnings(action="error"):
        reference(shock(0, 0.25))  # It has not arrived.
        open_tube = shock(0, 1).updated(boundary="non-reflecting")
        assert solve(open_tube, "mc", flux="hllc")["density"] == pytest.approx(
            reference(open_tube)[0], rel=2e-3
        )
        reference(shock(2, 0.15))  # Nothing can come back.


@pytest.mark.parametrize("name", ["burgers", "blast", "dam-break", "two-gas-tube", "riemann-2d-1"])
def test_a_fine_solution_is_made_once(tmp_path, monkeypatch, name):
    case = load_case(name).updated(cells=12)
    monkeypatch.setattr(references, "cache_folder", lambda: tmp_path)
    first = fine_solution(case, (case.end_time,))
    monkeypatch.setattr(references, "march", None)
    assert np.array_equal(fine_solution(case, (case.end_time,)), first)


@pytest.mark.parametrize("damage", ["cut off", "shape", "nan", "name"])
def test_a_damaged_cached_reference_is_made_again(tmp_path, monkeypatch, damage):
    case = load_case("burgers").updated(cells=32)
    monkeypatch.setattr("sb3_fvschemes.evaluation.references.cache_folder", lambda: tmp_path)
    clean = fine_solution(case, (case.end_time,))
    (path,) = tmp_path.glob("references/*.npz")
    if damage == "cut off":
        path.write_bytes(path.read_bytes()[:300])
    else:
        np.savez(
            path,
            **{"shape": {"conserved": clean[:, :5]}, "nan": {"conserved": clean * np.nan}, "name": {}}[
                damage
            ],
        )
    assert np.array_equal(fine_solution(case, (case.end_time,)), clean)
    assert np.array_equal(np.load(path)["conserved"], clean)


@pytest.mark.filterwarnings("error")
def test_at_time_0_the_reference_is_the_initial_state():
    case = load_case("sod").updated(end_time=0)
    assert np.array_equal(reference(case), case.initial_state())


@pytest.mark.parametrize("cores", [1, 2])
def test_a_reference_made_ahead_is_the_same_and_is_made_once(tmp_path, monkeypatch, wait_until, cores):
    case = load_case("burgers").updated(cells=32)
    written = []
    expected = reference(case)
    write = references.write_arrays
    monkeypatch.setattr(references, "cache_folder", lambda: tmp_path)
    monkeypatch.setattr(references, "available_cpus", lambda: cores)
    monkeypatch.setattr(
        references, "write_arrays", lambda *job: written.append((current_thread(), write(*job)))
    )
    with references.references_ahead([load_case("sod"), case]):
        wait_until(lambda: cores == 1 or len(written) == 2)
        assert np.array_equal(references.reference_of(case).measured, expected[0])
    assert [thread is current_thread() for thread, _ in written] == [cores == 1] * 2
