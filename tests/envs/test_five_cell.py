"""The five-cell family's shaped reward."""

import numpy as np
import pytest

from sb3_fvschemes import Advection, Case, CellEnv, InputError
from sb3_fvschemes.cases.profiles import blocks
from sb3_fvschemes.envs.designed.rewards import frontness

# Across cell 4 the differences are (0, 1, 1, 0)/2. Fifth order gives the increment 7/24, an action of 1
# adds 0.3, and the bounds are 0 and 1/2. So the half range is 1/4, and the flat cell 5 has 1 at that face.
FRONT = [0, 0, 0, 0, 0.5, 1, 1, 1, 1, 1]


def tiny(values, speed=1.0, **options):
    profile = blocks([np.linspace(0, 1, len(values) + 1)], [values])
    case = Case("tiny", Advection(speed), profile, 9.0, cells=len(values), boundary="periodic")
    env = CellEnv(case, family="five-cell", random_states=False, **options)
    env.reset()
    return env


def step(env, actions):
    _, rewards, _, _, infos = env.step(dict(zip(env.agents, np.resize(actions, (len(env.agents), 1)))))
    return np.array(list(rewards.values())), ["idle" in info for info in infos.values()]


def test_an_observation_ignores_offset_sign_and_units():
    for values in (np.array(FRONT), 3 - np.array(FRONT), 1e-200 * np.array(FRONT)):
        assert tiny(values).reset()[0]["cell_4"].tolist() == [0, 2, 2, 0]


def test_frontness_tells_a_front_from_smooth_data_and_from_a_short_wave():
    def along_a_sine(cells):
        values = np.sin(2 * np.pi * (np.arange(5) + np.linspace(0, cells, 999)[:, None]) / cells)
        differences = np.diff(values)
        return frontness(differences[differences[:, 1] * differences[:, 2] > 0])

    assert frontness(np.array([[0.0, 1, 1, 0], [0, -3, -1, 0], [1, 1, 1, 1]])) == pytest.approx([1, 1, 0])
    assert along_a_sine(6).mean() < -0.5
    assert np.abs(along_a_sine(100)).max() < 0.02


def test_a_reward_worked_out_by_hand():
    seen = []
    step(tiny(FRONT, reward=lambda transition: seen.append(transition) or np.zeros(10)), 0.5)
    assert (seen[0].reach[4], seen[0].jump[4]) == pytest.approx((1 / 4, 1 / 2 - 7 / 24 - 0.15))

    # The action closes the jump by 0.15, which is 0.6 half ranges. The half range is 1/4 of S.
    rewards, idle = step(tiny(FRONT, accuracy_weight=0.1, lean=1), 0.5)
    assert rewards[4] == pytest.approx((0.6 - 0.1 * 0.5) * np.sqrt(0.25 / 0.05))
    assert idle == [i != 4 for i in range(10)]
    assert step(tiny(FRONT), 0)[0] == pytest.approx(np.zeros(10))


def test_only_an_agent_that_steepened_pays_for_an_overshoot():
    # The gate leaves nothing to charge at the usual CFL number, but it does not hold at this one.
    stairs = [0, 0, 0, 0, 0, 0.1, 0.6, 1, 1, 1, 1, 1]
    charges = [step(tiny(stairs, accuracy_weight=0, sharpness=0, cfl=0.9), action)[0] for action in (1, -1)]
    assert charges[0].min() < -0.1
    assert charges[0].max() <= 0
    assert not charges[1].any()


def test_the_reward_follows_the_flow_and_ignores_units():
    rng = np.random.default_rng(0)
    values = rng.normal(size=40).cumsum()
    actions = rng.uniform(-1, 1, 40)
    rightward = step(tiny(values), actions)[0]
    assert step(tiny(values[::-1], speed=-1), actions[::-1])[0][::-1] == pytest.approx(rightward)
    assert step(tiny(-1e-12 * values), actions)[0] == pytest.approx(rightward)


@pytest.mark.parametrize("case", ["fronts", "shapes"])
def test_random_actions_conserve(case):
    env = CellEnv(case, family="five-cell", cells=40)
    env.reset(seed=0)
    rng = np.random.default_rng(0)
    mass = env.state().sum()
    for _ in range(20):
        step(env, rng.uniform(-1, 1, 40))
    assert env.state().sum() == pytest.approx(mass, rel=1e-13)


def test_a_three_cell_action_is_refused():
    env = tiny(FRONT)
    with pytest.raises(InputError, match=r"of the shape \(1,\)"):
        env.step(dict.fromkeys(env.agents, (1, 1 / 3)))
