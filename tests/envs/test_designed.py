"""The env of any design, in any system."""

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test

from sb3_fvschemes import Advection, Agent, Case, CellEnv, InputError, Scheme, load_case, make_vec_env, solve
from sb3_fvschemes.envs.designed.family import FAN_LIMIT
from sb3_fvschemes.evaluation.checks import fan_steepness


class Sloped(Agent):
    """Action 0 is minmod."""

    cells = 3

    def observe(self, u, cfl):
        return np.sign(u[2] - u[0]), cfl

    def face(self, u, cfl, action):
        a, b = u[1] - u[0], u[2] - u[1]
        return u[1] + (1 - cfl) * (1 + action[0]) / 2 * np.clip(a, np.minimum(b, 0), np.maximum(b, 0))


class Staged(Sloped):
    one_step = False


def policy(seen):
    return 0.3 * seen[:, :1] ** 2


def stepped(env, noise=0.0):
    seen = np.array(list(env._line.observations))
    return env.step(dict(zip(env.agents, policy(seen) + noise)))


def watched(case, agent=None, **options):
    steps = []
    reward = lambda step: steps.append(step) or sum(env.family.reward_terms(step).values())  # noqa: E731
    env = CellEnv(case, reward, agent=agent or Sloped(), policy=policy, cells=50, **options)
    env.reset(seed=3)
    return env, steps


def test_it_is_a_pettingzoo_env():
    parallel_api_test(CellEnv(["sod", "dam-break", "burgers"], agent=Sloped(), policy=policy), 90)


@pytest.mark.parametrize("name", ["burgers", "sod", "dye-tube", "two-gas-tube", "dam-break"])
def test_without_noise_it_steps_as_the_scheme_does(name):
    env, _ = watched(name, random_states=False, cfl=0.4)
    stepper = env.case.stepper(Scheme.from_agent(Sloped(), policy), env._line._own.stepper.settings)
    stepper.restart(env._line._own.stepper.conserved)
    for _ in range(6):
        stepper.step(stepper.stable_step(0.4), np.inf)
        stepped(env)
    assert env.state()[0] == pytest.approx(stepper.conserved[0], abs=1e-7)


@pytest.mark.parametrize("name", ["boxes", "shapes", "sod", "dye-tube", "dam-break"])
def test_an_agent_is_told_what_its_own_noise_did(name):
    env, steps = watched(name)
    for _ in range(5):
        stepped(env)
    start = env.snapshot()
    cell = env._line._movable.argmax()
    noise = 0.3 * np.random.default_rng(0).normal(size=(50, 1))
    for own in (0.5, 0):
        noise[cell] = own
        env.restore(start)
        stepped(env, noise.clip(-0.6, 0.6))
    noisy, quiet = steps[-2:]
    size = np.abs(noisy.twin_gap[cell] - quiet.twin_gap[cell]).max()
    assert size > 1e-4
    assert noisy.twin_gap_without_noise[cell] == pytest.approx(quiet.twin_gap[cell], abs=0.03 * size)


@pytest.mark.parametrize("agent", [Sloped(), Staged()], ids=["one step", "RK3"])
def test_the_reward_favours_a_steeper_front(agent):
    box = Case("box", Advection(-1), lambda x: abs(x - 0.5) < 0.2, 1, boundary="periodic")
    totals = []
    for noise in (-0.3, 0.3):
        env, _ = watched([box], agent, action_cost=0)
        totals.append(sum(sum(stepped(env, noise)[1].values()) for _ in range(20)))
    assert totals[0] < 0 < totals[1]


def test_a_function_draws_the_flows_and_a_snapshot_goes_on_bit_for_bit():
    def draw(rng):
        return load_case(str(rng.choice(["dye-tube", "dam-break"]))).updated(end_time=rng.uniform(0.1, 0.2))

    def run(env):
        for _ in range(60):
            rewards = stepped(env, 0.1)[1]
            env.agents or env.reset()
        return rewards, env.state().tolist()

    env, _ = watched(draw)
    run(env)
    other, _ = watched(draw)
    other.restore(env.snapshot())
    assert run(other) == run(env)


def test_a_preset_fills_in_the_envs_options():
    assert make_vec_env(preset="twin", agent=Sloped()).num_envs == 4 * 512
    env = make_vec_env(preset="twin", cells=64)
    assert (env.num_envs, env.solvers[0].settings.family) == (3 * 64, "twin-shock")


def test_validation_tells_a_frozen_fan():
    class Frozen(Sloped):
        def face(self, u, cfl):
            a, b = u[1] - u[0], u[2] - u[1]
            most = a * (1 - cfl) / np.maximum(cfl, 0.25)
            return u[1] + np.clip(b, np.minimum(most, 0), np.maximum(most, 0))

    frozen = Scheme.from_agent(Frozen())
    assert np.abs(np.diff(solve("sod", frozen)["density"][40:95])).max() > 0.05
    assert fan_steepness(Scheme.from_agent(Sloped())) < FAN_LIMIT < fan_steepness(frozen)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"case": []}, "list of cases is empty"),
        ({"case": lambda: "sod"}, "a function from a NumPy generator"),
        ({"case": lambda rng: 3}, "3 is no case"),
        ({"family": "five-cell"}, "agent is an option of agent agents|means nothing"),
        ({"preset": "paper"}, "give the preset twin"),
        ({"lone_fronts": True}, "means nothing"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        make_vec_env(agent=Sloped(), **options)
