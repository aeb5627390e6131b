"""Five-cell schemes against their papers' formulas, written here in cell values, and their order."""

import numpy as np
import pytest

from sb3_fvschemes import InputError, Scheme, load_scheme
from sb3_fvschemes.schemes.held import steered_faces

RNG = np.random.default_rng(0)
# Noise, monotone data, and data with a jump in each place.
CELLS = np.hstack(
    [
        RNG.normal(size=(5, 1000)),
        np.cumsum(RNG.uniform(0, 1, (5, 1000)) ** 3, axis=0),
        0.02 * RNG.normal(size=(5, 1000)) + (np.arange(5)[:, None] > RNG.integers(0, 4, 1000)),
    ]
)


def minmod(*values):
    values = np.array(values)
    return np.where((values > 0).all(0), values.min(0), np.where((values < 0).all(0), values.max(0), 0))


def parabolas(u):
    """Each parabola's value at the face, and Jiang and Shu's indicator."""
    values = np.array([[2, -7, 11, 0, 0], [0, -1, 5, 2, 0], [0, 0, 2, 5, -1]]) @ u / 6
    bends = np.array([[1, -2, 1, 0, 0], [0, 1, -2, 1, 0], [0, 0, 1, -2, 1]]) @ u
    slopes = np.array([[1, -4, 3, 0, 0], [0, 1, 0, -1, 0], [0, 0, 3, -4, 1]]) @ u
    beta = 13 / 12 * bends**2 + slopes**2 / 4
    return values, 1 + np.abs(beta[0] - beta[2]) / beta


def weno5_z(u):
    values, smoothness = parabolas(u)
    return np.average(values, axis=0, weights=np.array([[1], [6], [3]]) * smoothness)


def teno5(u):
    values, smoothness = parabolas(u)
    kept = smoothness**6 / (smoothness**6).sum(axis=0) >= 1e-5
    return np.average(values, axis=0, weights=np.array([[1], [6], [3]]) * kept)


def bounded(face, u, alpha=4.0):
    d = u[:-2] - 2 * u[1:-1] + u[2:]
    behind, ahead = (minmod(4 * d[1] - other, 4 * other - d[1], d[1], other) for other in (d[0], d[2]))
    upper_limit, median = u[2] + alpha * (u[2] - u[1]), (u[2] + u[3] - ahead) / 2
    curved = u[2] + min(alpha, 1) * (u[2] - u[1]) / 2 + min(alpha / 2, 4 / 3) * behind
    one, other = np.array([u[2], u[3], median]), np.array([u[2], upper_limit, curved])
    return np.clip(face, np.maximum(one.min(0), other.min(0)), np.minimum(one.max(0), other.max(0)))


def quartic(u, cfl):
    """The mean of the quartic with these cell averages, over what crosses the face."""
    sums = np.polynomial.polynomial.polyfit(np.arange(-3, 3), np.insert(np.cumsum(u, 0), 0, 0, 0), 5)
    return (-cfl) ** np.arange(5) @ sums[1:]


def steered(u, s, cfl=0.0):
    steps = np.diff(u, axis=0)
    rough = np.minimum(np.abs(np.diff(steps, 2, axis=0)).sum(0) / np.abs(steps).sum(0), 1)
    push = (1 - cfl) * s * 2 * minmod(steps[1], steps[2]) * rough**2
    return bounded(quartic(u, cfl) + push, u, min(4, 1 / cfl - 1) if cfl else 4)


def test_the_classic_schemes_match_their_papers():
    mp5 = bounded(np.array([2, -13, 47, 27, -3]) @ CELLS / 60, CELLS)
    for name, expected in [("weno5-z", weno5_z(CELLS)), ("teno5", teno5(CELLS)), ("mp5", mp5)]:
        assert load_scheme(name).faces(*CELLS)[1] == pytest.approx(expected, abs=1e-12), name


@pytest.mark.parametrize("cfl", [0, 0.1, 0.45, 0.8, 1])
def test_a_network_and_osmp5_match_the_formula(random_network, cfl):
    assert load_scheme("mp5").faces(*CELLS, cfl=cfl)[1] == pytest.approx(steered(CELLS, 0, cfl), abs=1e-11)
    for scheme in map(random_network, range(4)):
        for face, u in zip(scheme.faces(*CELLS, cfl=cfl), (CELLS[::-1], CELLS)):
            s = scheme.weights.steer(np.diff(u, axis=0).T)
            assert np.ptp(s) > 0.1 and face == pytest.approx(steered(u, s, cfl), abs=1e-11)


def test_held_actions_give_the_same_faces():
    s = np.random.default_rng(1).uniform(-0.3, 0.3, CELLS.shape[1])
    assert steered_faces(CELLS, s)[1] == pytest.approx(steered(CELLS, s), abs=1e-11)


@pytest.mark.parametrize("name", ["weno5-z", "teno5", "mp5", "rls-5", 0, 1, 2])
def test_faces_are_fifth_order_whatever_the_weights(name, random_network):
    scheme, errors = load_scheme(name) if isinstance(name, str) else random_network(name), []
    for h in (0.04, 0.02):
        averages = np.diff(np.exp(h * np.arange(-3, 3))) / h
        errors.append(abs(scheme.faces(*averages)[1] - 1))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(5, abs=0.2)


def test_a_network_is_symmetric_and_blind_to_units_and_flat_data(random_network):
    scheme, cells = random_network(3), np.random.default_rng(1).integers(-3, 4, (5, 3000)).astype(float)
    for cfl in (0, 0.6):
        left, right = scheme.faces(*cells, cfl=cfl)
        assert np.array_equal(left, scheme.faces(*cells[::-1], cfl=cfl)[1])
        for scale in (-1, 2.0**-600, 2.0**200):
            assert np.array_equal(scale * right, scheme.faces(*scale * cells, cfl=cfl)[1])
        assert np.isfinite(scheme.faces(*5e-324 * cells, cfl=cfl)).all()


def test_the_largest_weights_saturate_the_action():
    scheme = Scheme.from_weights("huge", np.full((256, 4), 1e3), np.full(256, 1e3), np.full(256, -1e3), 0)
    rising = CELLS[:, 1000:2000]
    assert scheme.faces(*rising)[1] == pytest.approx(steered(rising, -0.3), abs=1e-11)


@pytest.mark.parametrize("name", ["weno3-z", "weno5-z", "teno5"])
def test_weno_has_no_one_step_form(name):
    scheme = load_scheme(name)
    with pytest.raises(InputError, match=f"{name} has no one-step form"):
        scheme.faces(*range(scheme.width), cfl=0.5)
