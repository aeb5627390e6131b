import numpy as np
import pytest

from sb3_fvschemes import distil, load_case, load_scheme, solve
from sb3_fvschemes.envs.three_cell.observations import face_weights, observe
from sb3_fvschemes.errors import DivergedError
from sb3_fvschemes.evaluation.checks import smooth_order
from sb3_fvschemes.schemes.analysis import tvd_bound
from sb3_fvschemes.training.config import resolve
from sb3_fvschemes.training.learner import Learner
from sb3_fvschemes.training.selection import misses

A, B = np.random.default_rng(0).normal(size=(2, 1000))
SIZE = np.abs(A) + np.abs(B)


def acting_as(scheme, leak=0.0):
    """A policy that reaches a limiter's increments by scaling the third-order one."""

    def policy(observations):
        a, b = np.diff(observations.astype(float)).T
        phi = 6 * scheme.increment(a, b) / np.where(a * b > 0, a + 2 * b, 1)
        return np.stack([phi + leak, 0 * a + 1 / 3], axis=1)

    return policy


def test_a_limiter_is_recovered():
    koren = load_scheme("koren")
    scheme = distil(acting_as(koren), snap=0)
    assert (np.abs(scheme.increment(A, B) - koren.increment(A, B)) < 2e-3 * SIZE).all()
    assert scheme.provenance["distance_from_actor"]["max"] < 2e-3


def test_snapping_restores_the_order_and_pinning_the_tvd_proof():
    policy = acting_as(load_scheme("koren"), leak=-0.02)
    raw, snapped = distil(policy, snap=0, pin=0), distil(policy)
    assert smooth_order(raw) < 1.3
    assert smooth_order(snapped) > 2
    assert snapped.increment(1, [0.9, 1.1]) == pytest.approx([2.8 / 6, 3.2 / 6], abs=1e-14)
    assert abs(raw.increment(0, 1)) > 1e-3
    assert snapped.increment([0, 1], [1, 0]) == pytest.approx([0, 0], abs=1e-15)
    assert "unbounded" in tvd_bound(raw).failures[0]
    assert "unbounded" not in "".join(tvd_bound(snapped).failures)


@pytest.mark.parametrize("knots", [4, 7])
@pytest.mark.parametrize("steepness", [1, 30, 3000])
def test_any_actor_gives_valid_knots(knots, steepness):
    def policy(observations):
        a, b = np.diff(observations).T
        return np.stack([1 + np.sin(steepness * (a - b)), 0 * a + 1 / 3], axis=1)

    assert distil(policy, knots=knots).increment(1, 1) == pytest.approx(0.5)


def test_without_the_symmetries_one_action_serves_both_faces():
    def policy(observations):
        return np.stack(
            [0.5 + 0.4 * observations[:, 0], 0.6 * observations[:, 1] - observations[:, 2] / 2], axis=1
        )

    scheme = distil(policy, knots=32, snap=0, pin=0, sign_symmetry=False, mirror_symmetry=False)
    of_a, of_b = face_weights(policy(observe(np.stack([-A, 0 * A, B], axis=1), False)))
    left, right = scheme.faces(-A, 0, B)
    assert (np.abs(right - (of_a * A + of_b * B)) < 1e-3 * SIZE).all()
    assert (np.abs(left + (of_a * B + of_b * A)) < 1e-3 * SIZE).all()


def test_a_diverged_actor_gives_no_scheme():
    with pytest.raises(DivergedError):
        distil(lambda observations: np.full((len(observations), 2), np.nan))


def burgers_with_the_network(model, steps):
    def face(*stencil):
        cells = np.stack(stencil, axis=1)
        actions = model.predict(observe(cells, sign_symmetry=True), deterministic=True)[0]
        return cells[:, 1] + (face_weights(actions) * np.diff(cells).T).sum(axis=0)

    def euler_step(u):
        padded = np.pad(u, 2, mode="edge")
        left, right = (
            face(padded[:-3], padded[1:-2], padded[2:-1]),
            face(padded[3:], padded[2:-1], padded[1:-2]),
        )
        flux = (left**2 + right**2) / 4 - np.maximum(left, right) * (right - left) / 2
        return u - 0.2 / steps * len(u) * np.diff(flux)

    u = load_case("burgers").initial_state()[0]
    for _ in range(steps):
        u = (u + euler_step(euler_step(u))) / 2
    return u


def test_the_default_training_meets_its_limits_and_solves_as_its_network_does():
    learner = Learner(resolve())
    learner.learn(lambda row: None)
    assert not misses(learner.config, learner.best)
    assert learner.best["validation/score"] < 0.7  # As Koren's limiter has.

    network = burgers_with_the_network(learner.model, 300)
    distilled = solve("burgers", learner.scheme(), time_step=0.2 / 300)["u"]
    assert np.abs(distilled - network).mean() < 2e-3  # The solution's range is 1.
