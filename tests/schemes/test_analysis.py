import numpy as np
import pytest

from sb3_fvschemes import Scheme, load_scheme
from sb3_fvschemes.schemes.analysis import modified_wavenumbers, tvd_bound
from sb3_fvschemes.schemes.knots import with_negatives

KNOWN = {
    "first-order": 1,
    "minmod": 2 / 3,
    "mc": 0.5,
    "koren": 0.5,
    "superbee": 0.5,
    "wide-koren": 0.2,
    "van-leer": 0.5,
}


@pytest.mark.parametrize("name", KNOWN)
def test_classic_tvd_bounds(name):
    assert tvd_bound(load_scheme(name)).cfl == pytest.approx(KNOWN[name])


def test_van_albadas_bound_is_tight():
    scheme = load_scheme("van-albada")
    ratios = np.linspace(0.01, 20, 200_000)
    steepest = max(scheme.increment(1, ratios).max(), scheme.increment(ratios, 1).max())
    assert 0 <= 1 / (1 + steepest) - tvd_bound(scheme).cfl < 1e-3


def worst_growth(scheme, cfl):
    u = np.random.default_rng(0).normal(size=(20_000, 7)) ** 3
    face = scheme.faces(np.roll(u, 1, 1), u, np.roll(u, -1, 1))[1]
    new = u - cfl * (face - np.roll(face, 1, 1))
    return (np.abs(new - np.roll(new, 1, 1)).sum(1) / np.abs(u - np.roll(u, 1, 1)).sum(1)).max() - 1


@pytest.mark.parametrize("seed", range(5))
def test_variation_never_grows_at_the_bound_and_does_above_it(seed):
    rng = np.random.default_rng(seed)
    half = [(1, 0, 0), *[(a, 1 - a, rng.uniform(0.3, 1) * (1 - a)) for a in (0.8, 0.5, 0.2)], (0, 1, 0)]
    scheme = Scheme.from_knots("random", with_negatives(half))
    cfl = tvd_bound(scheme).cfl
    assert worst_growth(scheme, cfl) < 1e-12 < worst_growth(scheme, 1.3 * cfl)


def test_a_failure_says_where_and_by_how_much():
    leaky = tvd_bound(load_scheme("unlimited"))
    assert leaky.cfl is None
    assert "(0, 1) the increment has size 0.333" in leaky.failures[0]
    steep = tvd_bound(Scheme.from_knots("steep", with_negatives([(1, 0, 0), (1, 0.2, 0.3), (0, 1, 0)])))
    assert steep.cfl is None
    assert "falls to -0.5" in steep.failures[0]
    assert "(1, 0.2)" in steep.failures[0]


def test_spectra_of_linear_schemes():
    k, first = modified_wavenumbers(load_scheme("first-order"))
    assert first == pytest.approx(np.sin(k) + 1j * (np.cos(k) - 1))
    k, third = modified_wavenumbers(load_scheme("unlimited"))
    assert third == pytest.approx(np.sin(k) * (4 - np.cos(k)) / 3 - 1j * (1 - np.cos(k)) ** 2 / 3)
