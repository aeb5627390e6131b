import numpy as np
import pytest

from sb3_fvschemes import InputError, Scheme, load_scheme
from sb3_fvschemes.evaluation.checks import safe_cfl, smooth_order
from sb3_fvschemes.schemes.catalogue import NAMES
from sb3_fvschemes.schemes.knots import by_hinges, increments

A, B = np.random.default_rng(0).normal(size=(2, 2000))


def minmod(*values):
    values = np.array(values)
    return np.where(
        np.abs(np.sign(values).sum(axis=0)) == len(values), np.abs(values).min(axis=0) * np.sign(values[0]), 0
    )


S = np.maximum(0, 2 * A * B / (A**2 + B**2))
WENO3 = [d * (1 + np.abs(A**2 - B**2) / x**2) for d, x in [(1 / 3, A), (2 / 3, B)]]
TEXTBOOK = {
    "van-albada": S / 4 * ((1 - S / 3) * A + (1 + S / 3) * B),
    "minmod": minmod(A, B) / 2,
    "van-leer": (A * np.abs(B) + np.abs(A) * B) / (np.abs(A) + np.abs(B)) / 2,
    "mc": minmod(2 * A, 2 * B, (A + B) / 2) / 2,
    "koren": minmod(2 * A, 2 * B, (A + 2 * B) / 3) / 2,
    "wide-koren": minmod(8 * A, 2 * B, (A + 2 * B) / 3) / 2,
    "superbee": np.sign(A) * np.maximum(np.abs(minmod(2 * A, B)), np.abs(minmod(A, 2 * B))) / 2,
    "unlimited": (A + 2 * B) / 6,
    "first-order": 0 * A,
    "weno3-z": (WENO3[0] * A + WENO3[1] * B) / sum(WENO3) / 2,
}


@pytest.mark.parametrize("name", TEXTBOOK)
def test_kernel_and_knots_match_the_formula(name):
    scheme = load_scheme(name)
    assert scheme.increment(A, B) == pytest.approx(TEXTBOOK[name], abs=1e-13)
    if scheme.knots is not None:
        assert increments(scheme.knots, A, B) == pytest.approx(TEXTBOOK[name], abs=1e-13)


@pytest.mark.parametrize("name", [name for name in NAMES if load_scheme(name).left_knots is None])
def test_faces_are_mirror_images_and_blind_to_sign_and_units(name):
    scheme = load_scheme(name)
    cells = np.random.default_rng(1).integers(-3, 4, (scheme.footprint, 3000)).astype(float)  # Many ties.
    left, right = scheme.faces(*cells)
    assert np.array_equal(left, scheme.faces(*cells[::-1])[1])
    assert np.array_equal(-right, scheme.faces(*-cells)[1])
    for scale in () if name == "hy-thinc" else (2.0**-200, 2.0**200):  # Its sensor has an absolute threshold.
        assert np.array_equal(scale * right, scheme.faces(*scale * cells)[1])


def test_hinges_and_sectors_interpolate_random_knots(random_scheme):
    schemes = [random_scheme(seed, odd=seed % 3 > 0) for seed in range(9)]
    assert {by_hinges(scheme.knots) is None for scheme in schemes} == {True, False}
    for scheme in schemes:
        a, b, increment = scheme.knots.T
        assert scheme.increment(a, b) == pytest.approx(increment, abs=1e-11)
        assert scheme.increment(A, B) == pytest.approx(increments(scheme.knots, A, B), abs=1e-10)


def test_crowded_knots_are_looked_up_rightly():
    angles = np.sort(np.r_[np.linspace(0.1, 6.2, 300), 1 + 1e-6 * np.arange(40)])
    a, b, values = np.cos(angles), np.sin(angles), np.random.default_rng(0).random(340)
    scheme = Scheme.from_knots("crowded", np.column_stack([a, b, values]))
    between = scheme.increment(a + np.roll(a, 1), b + np.roll(b, 1))
    assert between == pytest.approx(values + np.roll(values, 1), abs=1e-8)
    assert not np.isfinite(scheme.increment([np.nan, np.inf], 1)).any()


def test_a_lopsided_scheme_uses_its_left_knots(random_scheme):
    scheme = random_scheme(0, odd=False, lopsided=True)
    assert scheme.faces(-A, 0, B)[0] == pytest.approx(increments(scheme.left_knots, -B, -A), abs=1e-12)


@pytest.mark.parametrize(
    "knots",
    [
        [[1, 0, 0], [0, 1, 0]],
        [[1, 0, 0], [0, -1, 0], [-1, 0, 0], [0, 1, 0]],
        [[1, 0, 0], [0, 1, 0], [-1, 0, 0]],
        [[1, 0, 0], [0, 0, 0], [-1, 1, 0], [-1, -1, 0]],
        [[1, 0, np.nan], [-1, 1, 0], [-1, -1, 0]],
        [[1, 0, 0], [-1, 1, 0], [-1, -1, 0]] * 2,
    ],
)
def test_invalid_knots_are_refused(knots):
    with pytest.raises(InputError, match="knot"):
        Scheme.from_knots("bad", knots)


@pytest.mark.parametrize("name", NAMES)
def test_the_recorded_cfl_range_is_the_measured_one(name):
    assert load_scheme(name).safe_cfl == safe_cfl(load_scheme(name))


@pytest.mark.parametrize(("name", "order"), [("first-order", 1), ("unlimited", 3)])
def test_linear_schemes_have_their_order(name, order):
    assert smooth_order(load_scheme(name)) == pytest.approx(order, abs=0.02)
