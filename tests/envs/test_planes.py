"""Agents on a 2-D grid."""

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test

from sb3_fvschemes import CellEnv, Scheme, load_case, make_vec_env
from sb3_fvschemes.schemes.slant import Slant


class Staged(Slant):
    one_step = False


def policy(seen):
    return 0.2 * seen[:, 5:6] - 0.5


def stepped(env, noise=0.0):
    return env.step(dict(zip(env.agents, policy(env._line.observations) + noise)))


def watched(case, agent=Slant, **options):
    steps = []
    reward = lambda step: steps.append(step) or sum(env.family.reward_terms(step).values())  # noqa: E731
    lengths = {"episode_steps": 99, "stirred_steps": 99}
    env = CellEnv(case, reward, agent=agent(), family="slant", policy=policy, **lengths | options)
    env.reset(seed=3)
    return env, steps


def test_it_is_a_pettingzoo_env_with_an_agent_a_cell():
    flows = [load_case("heavy-disc").updated(cells=(12, 9)), load_case("sod").updated(cells=40)]
    parallel_api_test(CellEnv(flows, family="slant", policy=policy), 30)
    assert make_vec_env(preset="slant").num_envs == 3 * 48**2


@pytest.mark.parametrize(
    ("name", "agent"),
    [
        ("ring", Slant),
        ("swirled-drop", Slant),
        ("triple-point", Slant),
        ("light-core-vortex", Slant),
        ("ring", Staged),
    ],
)
def test_without_noise_it_steps_as_the_scheme_does(name, agent):
    env, _ = watched([load_case(name).updated(cells=(22, 17))], agent, random_states=False, cfl=0.3)
    own = env._line._own.stepper
    stepper = env.case.stepper(Scheme.from_agent(agent(), policy), own.settings)
    stepper.restart(own.conserved)
    untrained = env.case.stepper(Scheme.from_agent(agent()), own.settings)
    untrained.restart(own.conserved)
    for _ in range(5):
        for each in (stepper, untrained):
            each.step(env._line._dt, np.inf)
        stepped(env)
    # With Runge-Kutta an action holds for the whole step, where the scheme takes a new one in each stage.
    share = 0.5 if agent is Staged else 0.05 if name == "swirled-drop" else 1e-4
    assert (
        np.abs(own.conserved - stepper.conserved).sum()
        < share * np.abs(untrained.conserved - stepper.conserved).sum()
    )


@pytest.mark.parametrize(("gas_share", "before"), [(0, 2), (0, 3), (1, 2), (1, 3)])
def test_an_agent_is_told_what_its_own_noise_did_and_no_mass_is_lost(gas_share, before):
    env, steps = watched(None, gas_share=gas_share, cells=25)
    mass = env.state().sum()
    for _ in range(before):
        stepped(env)
    start = env.snapshot()
    cell = env._line._movable.argmax()
    noise = 0.3 * np.random.default_rng(0).normal(size=(25**2, 1)).clip(-1, 1)
    for own in (-0.4, 0):
        noise[cell] = own
        env.restore(start)
        stepped(env, noise)
    noisy, quiet = steps[-2:]
    size = np.abs(noisy.twin_gap[cell] - quiet.twin_gap[cell]).max()
    assert size > 1e-5
    assert noisy.twin_gap_without_noise[cell] == pytest.approx(quiet.twin_gap[cell], abs=0.03 * size)
    assert env.state().sum() == pytest.approx(mass, abs=1e-10)
