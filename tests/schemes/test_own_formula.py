"""A limiter or a face formula that a user gives as a Python function."""

import math
import pickle
import subprocess
import sys

import numpy as np
import pytest

from sb3_fvschemes import InputError, Scheme, check, converge, evaluate, load_scheme, solve

LIMITERS = {
    "minmod": lambda r: np.clip(r, 0, 1),
    "koren": lambda r: max(0, min(2 * r, (2 + r) / 3, 2)),
    "van-leer": lambda r: 2 * r / (1 + r) if r > 0 else 0,
    "superbee": lambda r: np.maximum(0, np.maximum(np.minimum(2 * r, 1), np.minimum(r, 2))),
    "first-order": lambda r: 0,
}


def upwind5(a, b, c, d, e):
    return (2 * a - 13 * b + 47 * c + 27 * d - 3 * e) / 60


@pytest.mark.parametrize("name", LIMITERS)
@pytest.mark.parametrize("settings", [{}, {"variables": "characteristic"}, {"integrator": "one-step"}])
def test_a_limiter_is_the_classic_scheme_of_its_name(name, settings):
    own = Scheme.from_limiter(LIMITERS[name], name="mine")
    cells = np.random.default_rng(0).choice([0, 0, 1, -2, 0.3, 1e-9], (3, 300))
    assert np.array(own.faces(*cells)) == pytest.approx(np.array(load_scheme(name).faces(*cells)), abs=1e-14)
    found, expected = (solve("riemann-2d-1", each, cells=20, **settings)["density"] for each in (own, name))
    assert found == pytest.approx(expected, abs=1e-10)


def test_a_face_formula_has_its_order():
    own = Scheme.from_face(upwind5, "upwind", solver={"integrator": "rk3"})
    assert own.faces(0, 0, 0, 1, 1) == pytest.approx((-1 / 6 - 1 / 60, 0.4))
    coarse, fine = (evaluate(own, cases=["sine"], cells=n, cfl=0.01)["schemes"]["upwind"] for n in (20, 40))
    assert np.log2(coarse["cases"]["sine"]["error"] / fine["cases"]["sine"]["error"]) > 4.8
    assert "upwind" in repr(converge("sine", own, cells=[20, 40]))


def test_a_sixth_value_gives_it_a_one_step_form():
    def fromm(_, left, centre, right, __, cfl):
        return centre + (1 - cfl) * (right - left) / 4

    u = solve("sine", end_time=0)["u"]
    flux = 0.8 * fromm(0, np.roll(u, 1), u, np.roll(u, -1), 0, 0.8)
    found = solve("sine", Scheme.from_face(fromm), integrator="one-step", end_time=0.008)["u"]
    assert found == pytest.approx(u - flux + np.roll(flux, 1), abs=1e-14)
    for face in (upwind5, lambda *u: u[-3], lambda a, b, c, d, e, eps=1e-6: c + eps * (d - c)):
        assert not Scheme.from_face(face).has_one_step


def test_a_limiter_passes_the_long_trials(short_check):
    assert check(Scheme.from_limiter(LIMITERS["minmod"]), integrator="one-step")["passed"]


def test_it_runs_in_another_process():
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).increment(1, 3))"
    stored = pickle.dumps(Scheme.from_limiter(LIMITERS["van-leer"]))
    done = subprocess.run([sys.executable, "-c", code], input=stored, capture_output=True)
    assert float(done.stdout) == pytest.approx(0.75)


@pytest.mark.parametrize(
    ("limiter", "message"),
    [
        (lambda r: math.sqrt(r), "use NumPy's functions"),
        (lambda r: np.sqrt(r), "not finite on the cells"),
        (lambda r: np.arcsin(r), "np.arcsin cannot be compiled"),
        (lambda a, b: a, "give a function of r"),
        (lambda r: None, "must give one number"),
        (3, "give a function of r"),
    ],
)
def test_a_bad_limiter(limiter, message):
    with pytest.raises(InputError, match=message):
        Scheme.from_limiter(limiter)


def test_a_bare_function_is_pointed_to_it():
    with pytest.raises(InputError, match=r"Scheme\.from_limiter"):
        solve("sod", lambda r: r)
