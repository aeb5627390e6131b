"""Five-cell schemes against their papers' formulas, written here in cell values, and their order."""

import numpy as np
import pytest

from sb3_fvschemes import InputError, Scheme, load_scheme
from sb3_fvschemes.schemes.agents.contact import Contact
from sb3_fvschemes.schemes.agents.design import design_of
from sb3_fvschemes.schemes.agents.reconstruction import Reconstruction
from sb3_fvschemes.schemes.per_cell import Exchange, per_cell_actions
from sb3_fvschemes.schemes.weights import reconstruction_of

RNG = np.random.default_rng(0)
PLACES = np.arange(9)[:, None]
# Noise, monotone data, data with a jump in each place, and waves of 5 to 200 cells.
NINE = np.hstack(
    [
        RNG.normal(size=(9, 1000)),
        np.cumsum(RNG.uniform(0, 1, (9, 1000)) ** 3, axis=0),
        0.02 * RNG.normal(size=(9, 1000)) + (RNG.integers(2, 6, 1000) < PLACES),
        np.cos((PLACES - RNG.uniform(2, 6, 1000)) * 10 ** RNG.uniform(-1.5, 0.1, 1000)),
    ]
)
CELLS = NINE[2:7]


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


def bounded(face, u, alpha=4.0, widening=None):
    d = u[:-2] - 2 * u[1:-1] + u[2:]
    behind, ahead = (minmod(4 * d[1] - other, 4 * other - d[1], d[1], other) for other in (d[0], d[2]))
    if widening is not None:
        behind = widening * minmod(behind, 4 * d[2])
        ahead = widening * minmod(ahead, 4 * d[0])
    upper_limit = u[2] + alpha * (u[2] - u[1])
    median = (u[2] + u[3] - ahead) / 2
    curved = u[2] + min(alpha, 1) * (u[2] - u[1]) / 2 + min(alpha / 2, 4 / 3) * behind
    one, other = np.array([u[2], u[3], median]), np.array([u[2], upper_limit, curved])
    return np.clip(face, np.maximum(one.min(0), other.min(0)), np.minimum(one.max(0), other.max(0)))


def quartic(u, cfl):
    """The mean of the quartic with these cell averages, over what crosses the face."""
    sums = np.polynomial.polynomial.polyfit(np.arange(-3, 3), np.insert(np.cumsum(u, 0), 0, 0, 0), 5)
    return (-cfl) ** np.arange(5) @ sums[1:]


def roughness(u):
    return np.minimum(np.abs(np.diff(u, 3, axis=0)).sum(0) / np.abs(np.diff(u, axis=0)).sum(0), 1)


def alpha(cfl):
    return min(4, 1 / cfl - 1) if cfl else 4


def steered(cells, s, cfl=0.0, opening=0.45):
    """The right face of nine cells, or of five."""
    if len(cells) == 9:
        u = cells[2:7]
        roughest = np.max([roughness(cells[k : k + 5]) for k in range(5)], axis=0)
        widening = np.clip(20 * (0.45 - roughest), 0, 1)
    else:
        u = cells
        widening = np.clip(400 * (0.005 - roughness(u)), 0, 1)
    steps = np.diff(u, axis=0)
    opposed = 1 - np.abs(u[4] - u[0]) / np.abs(steps).sum(0)
    gate = np.maximum(roughness(u) - 5 * opposed - opening, 0) / (1 - opening)
    antidiffusion = (1 - cfl) * s * 2 * minmod(steps[1], steps[2]) * gate
    return bounded(quartic(u, cfl) + antidiffusion, u, alpha(cfl), widening)


def test_the_classic_schemes_match_their_papers():
    mp5 = bounded(np.array([2, -13, 47, 27, -3]) @ CELLS / 60, CELLS)
    for name, expected in [("weno5-z", weno5_z(CELLS)), ("teno5", teno5(CELLS)), ("mp5", mp5)]:
        assert load_scheme(name).faces(*CELLS)[1] == pytest.approx(expected, abs=1e-12), name


@pytest.mark.parametrize("cfl", [0, 0.1, 0.45, 0.8, 1])
def test_osmp5_matches_its_formula(cfl):
    expected = bounded(quartic(CELLS, cfl), CELLS, alpha(cfl))
    assert load_scheme("mp5").faces(*CELLS, cfl=cfl)[1] == pytest.approx(expected, abs=1e-11)


@pytest.mark.parametrize("cfl", [0, 0.1, 0.45, 0.8, 1])
@pytest.mark.parametrize("cells", [NINE, CELLS], ids=["nine cells", "five"])
def test_a_network_matches_the_formula(random_network, cells, cfl):
    for seed, (steepness, opening) in enumerate([(0.3, 0.45), (0.3, 0.45), (0.8, 0.45), (0.5, 0.7)]):
        scheme = random_network(seed, max_steepness=steepness, gate_opening=opening)
        for face, order in zip(scheme.faces(*cells, cfl=cfl), (-1, 1)):
            steps = np.diff(CELLS[::order], axis=0)
            seen = 4 * steps * np.sign(steps[1] + steps[2]) / np.abs(steps).sum(axis=0)
            s = steepness * scheme.actors["contact"](seen)[0]
            assert np.ptp(s) > 0.1
            assert face == pytest.approx(steered(cells[::order], s, cfl, opening), abs=1e-11)


@pytest.mark.parametrize("cfl", [0, 0.6])
def test_held_actions_give_the_same_faces(cfl):
    s = np.random.default_rng(1).uniform(-0.8, 0.8, NINE.shape[1])
    scheme = per_cell_actions(Reconstruction(design_of(Contact(1.0, lone_fronts=False))), 1, NINE.size)
    Exchange(scheme).actions[...] = np.tile(s, 9)
    assert scheme.faces(*NINE, cfl=cfl)[1] == pytest.approx(steered(NINE, s, cfl), abs=1e-11)


def test_a_wave_of_eight_cells_or_more_is_carried_as_by_mp5(constant_network):
    cells = np.sin(2 * np.pi * (PLACES / RNG.uniform(8, 40, 2000) + RNG.uniform(size=2000)))
    expected = np.array(load_scheme("mp5").faces(*cells[2:7]))
    assert np.array(constant_network(0.8).faces(*cells)) == pytest.approx(expected, abs=0.02)


def tanh_profile(u, beta, cfl):
    """THINC from its definition: the jump's place by bisection, and the profile's mean by quadrature."""
    low = np.full(u.shape[1], -30.0)
    high = -low
    mean = (u[2] + u[0]) / 2
    half = (u[2] - u[0]) / 2
    for _ in range(60):
        place = (low + high) / 2
        average = np.log(np.cosh(beta * (1 - place)) / np.cosh(beta * place)) / beta
        too_high = average > (u[1] - mean) / half
        low = np.where(too_high, place, low)
        high = np.where(too_high, high, place)
    nodes, weights = np.polynomial.legendre.leggauss(20)
    profile = mean + half * (weights / 2 @ np.tanh(beta * (1 - cfl * (nodes[:, None] + 1) / 2 - place)))
    return np.where((u[1] - u[0]) * (u[2] - u[1]) > 0, profile, u[1])


@pytest.mark.parametrize("cfl", [0, 0.3, 0.8])
@pytest.mark.parametrize(("name", "beta"), [("hy-thinc", 1.8), ("hy-thinc:2.6", 2.6)])
def test_hy_thinc_matches_chamarthis_equations(name, beta, cfl):
    def sensor(s):
        a = 13 / 12 * abs(s[0] - 2 * s[1] + s[2]) + abs(s[0] - 4 * s[1] + 3 * s[2]) / 4
        b = 13 / 12 * abs(s[2] - 2 * s[3] + s[4]) + abs(3 * s[2] - 4 * s[3] + s[4]) / 4
        epsilon = 0.9 * 0.35 / (1 - 0.9 * 0.35) * 1e-2
        return (2 * a * b + epsilon) / (a**2 + b**2 + epsilon)

    contact = np.min([sensor(NINE[k : k + 5]) for k in (1, 2, 3)], axis=0) < 0.35
    mp5 = load_scheme("mp5").faces(*CELLS, cfl=cfl)[1]
    expected = np.where(contact, tanh_profile(NINE[3:6], beta, cfl), mp5)
    assert 0.2 < contact.mean() < 0.8
    assert load_scheme(name).faces(*NINE[1:8], cfl=cfl)[1] == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("cfl", [0, 0.3, 0.8])
def test_mp5_thinc_takes_the_candidate_with_less_boundary_variation(cfl):
    def mp5(u, cfl=0):
        return load_scheme("mp5").faces(*u, cfl=cfl)[1]

    def thinc(u, cfl=0):
        return tanh_profile(u[1:4], 1.6, cfl)

    def variation(right_face):
        return sum(abs(right_face(NINE[k : k + 5]) - right_face(NINE[k + 1 : k + 6][::-1])) for k in (1, 2))

    lead = variation(mp5) - variation(thinc)
    clear = abs(lead) > 1e-9
    expected = np.where(lead > 0, thinc(CELLS, cfl), mp5(CELLS, cfl))
    assert 0.05 < (lead > 1e-9).mean() < 0.8
    assert load_scheme("mp5-thinc").faces(*NINE[1:8], cfl=cfl)[1][clear] == pytest.approx(
        expected[clear], abs=1e-9
    )


@pytest.mark.parametrize("name", ["hy-thinc:", "hy-thinc:nan", "mp5-thinc:60", "mp5-thinc:steep"])
def test_a_bad_beta_is_refused(name):
    with pytest.raises(InputError, match=r"needs a β from 0\.5 to 6"):
        load_scheme(name)


@pytest.mark.parametrize("name", ["weno5-z", "teno5", "mp5", "rls-5", 0, 1, 2])
def test_faces_are_fifth_order_whatever_the_weights(name, random_network):
    scheme = load_scheme(name) if isinstance(name, str) else random_network(name)
    errors = []
    for h in (0.04, 0.02):
        averages = np.diff(np.exp(h * np.arange(-3, 3))) / h
        errors.append(abs(scheme.faces(*averages)[1] - 1))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(5, abs=0.2)


def test_a_network_is_symmetric_and_blind_to_units_and_flat_data(random_network):
    scheme = random_network(3)
    cells = np.random.default_rng(1).integers(-3, 4, (9, 3000)).astype(float)
    for cfl in (0, 0.6):
        left, right = scheme.faces(*cells, cfl=cfl)
        assert np.array_equal(left, scheme.faces(*cells[::-1], cfl=cfl)[1])
        for scale in (-1, 2.0**-600, 2.0**200):
            assert np.array_equal(scale * right, scheme.faces(*scale * cells, cfl=cfl)[1])
        assert np.isfinite(scheme.faces(*5e-324 * cells, cfl=cfl)).all()


def test_the_largest_weights_saturate_the_action():
    scheme = Scheme.of(reconstruction_of((np.full((256, 4), 1e3), np.full(256, 1e3), np.full(256, -1e3), 0)))
    rising = CELLS[:, 1000:2000]
    assert scheme.faces(*rising)[1] == pytest.approx(steered(rising, -0.3), abs=1e-11)


@pytest.mark.parametrize("name", ["weno3-z", "weno5-z", "teno5"])
def test_weno_has_no_one_step_form(name):
    scheme = load_scheme(name)
    with pytest.raises(InputError, match=f"{name} has no one-step form"):
        scheme.faces(*range(scheme.width), cfl=0.5)
