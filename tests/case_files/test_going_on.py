"""A case that goes on from a result equals an unbroken run, or is refused."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray

from sb3_fvschemes import Case, Euler, InputError, load_case, solve

LINE = "domain = [0, 1]\ncells = 40\nend_time = 0.6\n"
PLANE = "domain = [[0, 1], [0, 1]]\ncells = [14, 11]\nend_time = 0.4\n"
BLAST = 'density = "1 + x"\nvelocity = {}\npressure = "9 if 0.4 < x < 0.6 else 1"\n'
GUSTS = 'boundary = { left = { density = 1, velocity = "2 + sin(9*t)", pressure = 1 }, right = "outflow" }\n'
OPEN = 'boundary = "non-reflecting"\n'
# What both cases give, what the second leaves to the result, and the first state.
FLOWS = {
    "gamma": (f'equation = "euler"\n{LINE}', 'gamma = "5/3"\nboundary = "wall"\n', BLAST.format(0)),
    "far field": (f'equation = "euler"\n{LINE}', OPEN, BLAST.format(0)),
    "clock": (f'equation = "euler"\n{LINE}{GUSTS}', "", BLAST.format(2)),
    "gravity and a dye": (
        f'equation = "euler"\n{PLANE}',
        f'{OPEN}gamma = 1.2\ngravity = [0, "-2*y if x < 0.5 and not y > 0.9 else -1"]\ntracers = ["dye"]\n',
        BLAST.format('["y", 0]') + 'dye = "x + y < 1"\n',
    ),
    "two gases": (f'equation = "euler"\n{LINE}', OPEN, BLAST.format(0.1) + 'gamma = "1.4 + 0.2*x"\n'),
    "river": (
        f'equation = "shallow-water"\n{LINE}',
        'gravity = 2\nbed = "0.1*sin(7*x)"\nmanning = "0.1 + 0.1*x"\ndry = 1e-6\n',
        'depth = "1 + (x < 0.5) - bed"\nvelocity = 0\n',
    ),
    "speed": (
        f'equation = "advection"\n{PLANE}',
        'speed = [-1, 2]\nboundary = "periodic"\n',
        'u = "x < y"\n',
    ),
    "field": (f'equation = "advection"\n{PLANE}', 'speed = ["2 - 4*y", "4*x - 2"]\n', 'u = "x < y"\n'),
    "moving field": (f'equation = "advection"\n{PLANE}', 'speed = ["y*cos(9*t)", "x*t"]\n', 'u = "x < y"\n'),
    "own system": (
        f'equation = "isothermal.py"\n{LINE}',
        "parameters = { sound_speed = 0.5 }\n",
        'density = "1 + (x < 0.5)"\nvelocity = 0\n',
    ),
}
GOES_ON = 'start_time = "result"\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, root):
    monkeypatch.chdir(tmp_path)
    manual = (root / "docs" / "systems.md").read_text()
    Path("isothermal.py").write_text(re.search(r"(?s)```python\n(.*?)```", manual)[1])


def first_case(name):
    both, own, state = FLOWS[name]
    Path("first.toml").write_text(f"{both}{own}[[region]]\n{state}")
    return load_case("first.toml")


def next_case(name, result, keys=GOES_ON):
    Path("next.toml").write_text(f'{FLOWS[name][0]}{keys}initial = "{result}"\n')
    return load_case("next.toml")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(("seed", "name"), enumerate(FLOWS))
def test_stops_at_any_times_change_nothing(seed, name):
    rng = np.random.default_rng(seed)
    case = first_case(name)
    # A side or a field that depends on time also shortens steps, by what it does in the rest of the run.
    options = {
        "scheme": "mp5",
        "integrator": "one-step",
        "time_step": 0.002 if name in ("clock", "moving field") else None,
    }
    shares = []
    whole = solve(case, progress=shares.append, **options)
    # Each stop is at the end of a step, and the first comes while one step still starts gently.
    stops = np.sort([shares[1], *rng.choice(shares[2:-1], 2, replace=False)]) * case.end_time
    for number, stop in enumerate(stops):
        out = f"{number}.{('nc', 'npz')[(seed + number) % 2]}"
        solve(case, end_time=stop, out=out, **options)
        case = next_case(name, out)
    for field, values in solve(case, **options).fields.items():
        assert values == pytest.approx(whole[field], abs=1e-8)


def test_the_far_field_moves_to_another_grid():
    solve(first_case("far field"), "mc", end_time=0.2, out="half.nc")
    pressure = solve(next_case("far field", "half.nc"), "mc", cells=60, end_time=4)["pressure"]
    assert pressure == pytest.approx(1, abs=0.01)


@pytest.mark.parametrize(("name", "keys"), [("gamma", 'boundary = "wall"\n'), ("field", FLOWS["field"][1])])
def test_a_table_goes_on_with_its_own_gamma_or_the_same_parameters(name, keys):
    case = first_case(name)
    half = solve(case, "mc", end_time=0.1, out="half.csv")
    start = next_case(name, "half.csv", keys).initial_state()
    assert start == pytest.approx(case.law.to_conserved(np.array(list(half.fields.values()))), abs=1e-14)


@pytest.mark.parametrize(
    ("name", "ending", "keys", "words"),
    [
        ("gamma", "nc", "gamma = 1.4\n", "solved with gamma = 1.66.*this case has 1.4"),
        ("gamma", "npz", "gravity = -1\n", "solved with gravity = None"),
        ("river", "npz", f"{GOES_ON}manning = 0\n", "solved with manning = 0.1"),
        ("own system", "nc", "parameters = { sound_speed = 1 }\n", "solved with sound_speed = 0.5"),
        *(("clock", ending, "", "at t = 0.1, and this case depends on") for ending in ("nc", "npz", "csv")),
        ("far field", "csv", OPEN, "lacks the flow that lay beyond"),
        ("speed", "csv", "", "other parameters"),
        ("river", "csv", FLOWS["river"][1], "lacks the flow that lay beyond"),
    ],
)
def test_what_would_differ_is_refused_unless_it_is_a_new_run(name, ending, keys, words):
    solve(first_case(name), "mc", end_time=0.1, out=f"half.{ending}")
    with pytest.raises(InputError, match=f"half.{ending}.*{words}"):
        next_case(name, f"half.{ending}", keys)
    assert next_case(name, f"half.{ending}", keys.replace(GOES_ON, "") + "start_time = 0\n").start_time == 0


def test_a_copy_that_has_lost_the_far_field_is_refused():
    solve(first_case("far field"), "mc", end_time=0.1, out="half.nc")
    xarray.load_dataset("half.nc").to_netcdf("copy.nc")
    with pytest.raises(InputError, match="lacks the flow that lay beyond"):
        next_case("far field", "copy.nc")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"law": Euler(gravity=lambda x: -x)}, "give gravity again"),
        ({"boundary": {"left": (1, 2, 1), "right": "wall"}}, "give boundary again"),
        ({"source": lambda x, t, state: (0, 0, 1)}, "run with a source"),
    ],
)
def test_what_no_file_can_hold_must_be_given_again(change, words):
    solve(Case("own", Euler(), lambda x: (1, 0, 1), 0.1, cells=40).updated(**change), "mc", out="half.npz")
    with pytest.raises(InputError, match=words):
        solve(next_case("gamma", "half.npz"), "mc")


def test_a_result_of_version_1_says_that_it_lacks_its_gamma(samples):
    Path("old.toml").write_text(
        f'equation = "euler"\n{LINE}initial = "{samples}/result-v1.nc"\n'.replace("40", "4")
    )
    with pytest.warns(UserWarning, match="does not record its gamma"):
        assert load_case("old.toml").law.gamma == 1.4


def test_the_clock_starts_at_0_where_nothing_depends_on_it():
    solve(first_case("gamma"), "mc", end_time=0.1, out="half.npz")
    assert next_case("gamma", "half.npz", "").start_time == 0
