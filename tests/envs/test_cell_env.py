import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

from sb3_fvschemes import Advection, Case, CellEnv, InputError, ScalarLaw, solve
from sb3_fvschemes.cases.profiles import blocks
from sb3_fvschemes.envs.three_cell.observations import observe

THIRD_ORDER = (1, 1 / 3)


def tiny(values, speed=1.0, **options):
    cells = len(values)
    profile = blocks([np.linspace(0, 1, cells + 1)], [values])
    env = CellEnv(
        Case("tiny", Advection(speed), profile, 1.0, cells=cells, boundary="periodic"),
        random_states=False,
        **options,
    )
    env.reset()
    return env


def rewards_for(env, actions):
    return np.array(list(env.step(dict(zip(env.agents, actions)))[1].values()))


@pytest.mark.parametrize(
    "options", [{}, {"random_states": False}, {"case": "sod"}, {"case": "blast", "mirror_symmetry": False}]
)
def test_pettingzoo_api_and_seeding(options):
    parallel_api_test(CellEnv(cells=12, **options), num_cycles=200)
    parallel_seed_test(lambda: CellEnv(cells=12, **options))


def test_open_sides_add_their_ghost_cells_as_agents():
    counts = [
        len(CellEnv(**options).possible_agents) for options in ({}, {"random_states": False}, {"case": "sod"})
    ]
    assert counts == [200, 202, 3 * 202]


def test_a_side_that_varies_sets_the_scale_and_feeds_the_agents():
    sides = {"left": lambda x, t: 4 * t + 0 * x, "right": "non-reflecting"}
    seen = []
    env = CellEnv(
        Case("filling", Advection(), np.zeros_like, 1.0, cells=10, boundary=sides),
        lambda step: seen.append(step.after.max()) or np.zeros(12),
        random_states=False,
    )
    env.reset()
    while env.agents:
        rewards_for(env, [THIRD_ORDER] * 12)
    assert seen[-1] == pytest.approx(1, abs=0.05)
    assert env.state().max() > 3


def test_observations():
    stencils = np.array([[2.0, 3, 6], [6, 5, 2], [4, 4, 4 + 1e-9]])
    assert observe(stencils, sign_symmetry=False).tolist() == [[0, 0.25, 1], [1, 0.75, 0], [1, 1, 1]]
    assert observe(stencils, sign_symmetry=True).tolist() == [[0, 0.25, 1], [0, 0.25, 1], [1, 1, 1]]


# On u = (0, 0, 1, 1), agent 1 takes (φ, κ) = (0.2, 1), an increment of b/10, and the rest are first order.
# At CFL 0.2 the stages give (0.2, -0.02, 0.82, 1) and (0.36, 0.0072, 0.6688, 0.964), so
# u becomes (0.18, 0.0036, 0.8344, 0.982), and no cell leaves its stencil's range.
# With (1, 1), an increment of b/2, the stages give (0.2, -0.1, 0.9, 1) and (0.36, -0.14, 0.8, 0.98),
# so u becomes (0.18, -0.07, 0.9, 0.99): cell 1 undershoots by 0.07, and the variation grows by 0.12.
FIRST_ORDER = (0, 1 / 3)
BOLD = [FIRST_ORDER, (1, 1), FIRST_ORDER, FIRST_ORDER]


def test_a_step_worked_out_by_hand():
    env = tiny([0, 0, 1, 1], sharpness=0)
    rewards = rewards_for(env, [FIRST_ORDER, (0.2, 1), FIRST_ORDER, FIRST_ORDER])
    assert env.state()[0] == pytest.approx([0.18, 0.0036, 0.8344, 0.982])
    assert rewards == pytest.approx([-1, -0.8 - 2 / 3, -1, -1])


@pytest.mark.parametrize(
    ("blame", "charges"),
    [
        ("overshoot", [0.07, 0.07, 0, 0]),  # The two agents whose faces feed cell 1.
        ("stencil", [0.06, 0.22, 0.06, 0]),  # The stencils' variations go from 1 to 1.06, 1.22, 1.06 and 0.9.
        ("domain", [0.12, 0.12, 0.12, 0]),
        # Agent 1 moved 0.2·0.5. Without that u is (0.18, 0.03, 0.8, 0.99), whose variation is 0.2 less.
        ("marginal", [0, 0.2, 0, 0]),
    ],
)
def test_rewards_worked_out_by_hand(blame, charges):
    rewards = rewards_for(tiny([0, 0, 1, 1], blame=blame, alpha0=50, sharpness=0), BOLD)
    assert rewards == pytest.approx(-50 / 0.2 * np.array(charges) - [1, 2 / 3, 1, 1])


def test_the_sharpness_reward_is_the_jump_at_the_downwind_face():
    env = tiny([0, 0, 1, 1], alpha0=0, accuracy_weight=0, sharpness=2)
    assert rewards_for(env, BOLD) == pytest.approx([0, -2 * 0.5, 0, -2 * 1])


@pytest.mark.parametrize("blame", ["overshoot", "marginal"])
def test_the_reward_follows_the_flow_and_ignores_units(blame):
    rightward = rewards_for(tiny([0, 0, 1, 1], blame=blame), BOLD)
    leftward = rewards_for(tiny([1, 1, 0, 0], speed=-1, blame=blame), BOLD[::-1])
    assert leftward[::-1] == pytest.approx(rightward)
    assert rewards_for(tiny([0, 0, -1e-12, -1e-12], blame=blame), BOLD) == pytest.approx(rightward)


def test_the_other_face_follows_the_mirror_policy():
    states = []
    for other in (None, THIRD_ORDER, (0, 0)):
        env = CellEnv("sod", cells=20)
        env.policy = other and (lambda observations, other=other: np.tile(other, (len(observations), 1)))
        env.reset()
        rewards_for(env, [THIRD_ORDER] * len(env.agents))
        states.append(env.state())
    assert np.array_equal(states[0], states[1])
    assert not np.allclose(states[0], states[2])


@pytest.mark.parametrize("case", ["burgers", "lax", "blast"])
def test_the_env_steps_the_same_solver(case):
    env = CellEnv(case, cells=30, random_states=False)
    env.reset()
    while env.agents:
        rewards_for(env, [THIRD_ORDER] * len(env.agents))
    with pytest.warns(UserWarning, match="overshoots"):
        expected = solve(case, "unlimited", cells=30)
    assert env.state()[0] == pytest.approx(expected.measured, rel=1e-9)


def test_random_actions_conserve_a_users_law_in_both_directions():
    env = CellEnv(Case("both ways", ScalarLaw(lambda u: u * (1 - u)), lambda x: x, 0.3, cells=40))
    env.reset(seed=0)
    rng = np.random.default_rng(0)
    mass = env.state().sum()
    assert (env.state().min(), env.state().max()) == pytest.approx((0.0125, 0.9875))
    while env.agents:
        rewards_for(env, rng.uniform((0, -1), (2, 1), (40, 2)))
    assert env.state().sum() == pytest.approx(mass, rel=1e-13)


def test_a_face_that_is_not_positive_costs_the_full_charge():
    env = CellEnv("leblanc", cells=9, alpha0=7, accuracy_weight=0, sharpness=0)
    env.reset()
    assert env.step(dict.fromkeys(env.agents, THIRD_ORDER))[1]["density_3"] == pytest.approx(-7)


def test_a_users_own_reward():
    assert rewards_for(tiny([0, 0, 1, 1], reward=lambda step: step.after[:, 1]), BOLD) == pytest.approx(
        [0.18, -0.07, 0.9, 0.99]
    )
    with pytest.raises(InputError, match="4 finite numbers"):
        rewards_for(tiny([0, 0, 1, 1], reward=lambda step: 0.0), BOLD)
