"""The one env of designed agents: ours and a user's, in any system, in 1-D and 2-D."""

import numpy as np
import pytest
from pettingzoo.test import parallel_api_test, parallel_seed_test

from sb3_fvschemes import (
    Advection,
    Agent,
    Case,
    CellEnv,
    Euler,
    InputError,
    Scheme,
    load_case,
    make_vec_env,
    solve,
)
from sb3_fvschemes.cases.profiles import blocks
from sb3_fvschemes.envs.designed.cells import SHOCK_STEPS, next_cfl
from sb3_fvschemes.envs.designed.states import random_shocks, smeared
from sb3_fvschemes.schemes.agents.contact import Contact
from sb3_fvschemes.schemes.agents.shock import Shock
from sb3_fvschemes.schemes.slant import Slant

WITH_SHOCKS = {"family": "twin", "shock_share": 0.6, "shock_cost": 2, "lone_fronts": True}
SLANT = {"family": "slant", "episode_steps": 99, "stirred_steps": 99}
STAIRS = blocks([[0, 0.21, 0.5, 0.77, 1]], [[0, 1, 0.4, 0]])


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
    """It heeds one input in every four, and so tells a contact's from a shock's."""
    return 0.3 * np.tanh(seen[:, 1::4] @ np.array([[1.0], [-0.5]])[: len(seen[0, 1::4])])


def in_shocks(watched, **options):
    """An env whose first episode is on the line of shocks."""
    trials = (watched(seed=seed, policy=policy, cells=96, **WITH_SHOCKS | options) for seed in range(20))
    return next(each for each in trials if each.cells.observations[:, 4:].any())


@pytest.mark.parametrize(
    "options",
    [
        {"family": "five-cell", "cells": 12},
        WITH_SHOCKS | {"cells": 12},
        {"case": ["sod", "dam-break", "burgers"], "agent": Sloped(), "cells": 12},
        {
            "case": [load_case("heavy-disc").updated(cells=(12, 9)), load_case("sod").updated(cells=40)],
            **SLANT,
        },
    ],
    ids=["five-cell", "twin", "agent", "slant"],
)
def test_it_is_a_pettingzoo_env(options):
    parallel_api_test(CellEnv(policy=policy, **options), 45)
    parallel_seed_test(lambda: CellEnv(policy=policy, **options), 10)


@pytest.mark.parametrize(
    ("name", "agent", "cells", "tolerance"),
    [
        *((name, Sloped, 50, 1e-4) for name in ("burgers", "sod", "dye-tube", "two-gas-tube", "dam-break")),
        *((name, Slant, (22, 17), 1e-4) for name in ("ring", "triple-point")),
        ("swirled-drop", Slant, (22, 17), 0.05),
        # With Runge-Kutta an action holds for the whole step, where the scheme takes a new one in each stage.
        ("ring", Staged, (22, 17), 0.5),
    ],
)
def test_without_noise_it_steps_as_the_scheme_does(watched, name, agent, cells, tolerance):
    def follow(seen):
        return 0.4 * np.tanh(seen[:, :1]) ** 2 - 0.6

    case = load_case(name).updated(cells=cells)
    trial = watched([case], agent=agent(), policy=follow, random_states=False, cfl=0.3, **SLANT)
    own = trial.cells._own.stepper
    steered, plain = (case.stepper(Scheme.from_agent(agent(), each), own.settings) for each in (follow, None))
    for each in (steered, plain):
        each.restart(own.conserved)
    for _ in range(5):
        for each in (steered, plain):
            each.step(trial.cells._dt, np.inf)
        trial.step()
    gap, effect = (np.abs(each.conserved - steered.conserved).sum() for each in (own, plain))
    assert gap < tolerance * effect


@pytest.mark.parametrize(("speed", "boundary"), [(1, "periodic"), (-2, "periodic"), (1, "outflow")])
def test_the_twin_is_the_policys_scheme_on_four_times_the_cells(watched, speed, boundary):
    case = Case("stairs", Advection(speed), STAIRS, 1.0, cells=32, cfl=0.57, boundary=boundary)
    trial = watched(case, family="twin", policy=policy, random_states=False, cfl=0.57, lone_fronts=True)
    trial.step(times=10)
    scheme = Scheme.from_agent(Contact(), lambda seen: policy(seen) / 0.8)
    run = case.updated(end_time=10 * 0.57 / 32 / abs(speed))
    coarse = solve(run, scheme)["u"]
    gaps = coarse - solve(run, scheme, cells=128)["u"].reshape(32, 4).mean(axis=1)
    downwind = np.roll(gaps, -np.sign(speed))
    downwind[-1] *= boundary == "periodic"
    assert trial.env.state()[0] == pytest.approx(coarse, abs=1e-6)
    assert trial.steps[-1].twin_gap == pytest.approx(np.column_stack([gaps, downwind]), abs=1e-6)
    assert np.abs(gaps).max() > 1e-3


def test_shocks_are_stepped_by_the_actors_other_inputs(watched):
    trial = in_shocks(watched)
    own = trial.cells._own.stepper
    scheme = Scheme.from_agent(Shock(0.48), lambda seen: policy(np.hstack([0 * seen, seen])) / 0.8)
    steered, plain = (
        trial.cells.case.stepper(each, own.settings) for each in (scheme, Scheme.from_agent(Shock()))
    )
    for each in (steered, plain):
        each.restart(own.conserved)
    while trial.env.agents:
        assert not trial.cells.observations[:, :4].any()
        for each in (steered, plain):
            each.step(trial.cells._dt, np.inf)
        trial.step()
    assert own.conserved == pytest.approx(steered.conserved, abs=1e-5)
    assert np.abs(plain.conserved - steered.conserved).max() > 1e-3
    assert [step.in_gas for step in trial.steps] == [True] * SHOCK_STEPS


@pytest.mark.parametrize(
    "options",
    [
        *(
            {"case": name, "agent": Sloped(), "cells": 51}
            for name in ("boxes", "sod", "dye-tube", "dam-break")
        ),
        {"case": Case("back", Advection(-1), STAIRS, 1, cells=32, boundary="periodic"), "family": "twin"},
        *({"gas_share": share, "cells": 25, **SLANT} for share in (0, 1)),
        None,
    ],
    ids=["boxes", "sod", "dye", "water", "leftward", "wind", "stirred", "shocks"],
)
def test_an_agent_is_credited_with_what_its_own_noise_did_whatever_the_others_do(watched, options):
    trial = watched(policy=policy, action_cost=0, **options) if options else in_shocks(watched, shock_cost=0)
    mass = trial.env.state().sum()
    trial.step(times=3)
    start = trial.env.snapshot()
    assert trial.step() == pytest.approx(0, abs=1e-6)
    cell = trial.steps[-1].movable.argmax()
    noise = np.random.default_rng(0).uniform(-0.4, 0.4, len(trial.env.agents))
    for own in (0, -0.4):
        noise[cell] = own
        trial.env.restore(start)
        rewards = trial.step(noise)
    quiet, noisy = (step.twin_gap[cell] for step in trial.steps[-2:])
    size = np.abs(noisy - quiet).max()
    assert size > 1e-5
    assert trial.steps[-1].twin_gap_without_noise[cell] == pytest.approx(quiet, abs=1e-6 * size)
    gain = np.abs(quiet).sum() - np.abs(noisy).sum()
    assert rewards[cell] == pytest.approx(3.5 * gain / np.sqrt(trial.steps[-1].movable[cell]), abs=1e-6)
    if all(trial.cells.case.periodic):
        assert trial.env.state().sum() == pytest.approx(mass, abs=1e-10)


@pytest.mark.parametrize("agent", [Sloped(), Staged()], ids=["one step", "RK3"])
def test_the_reward_favours_a_steeper_front(watched, agent):
    box = Case("box", Advection(-1), lambda x: abs(x - 0.5) < 0.2, 1, cells=50, boundary="periodic")
    totals = []
    for noise in (-0.3, 0.3):
        trial = watched([box], agent=agent, policy=policy, action_cost=0)
        totals.append(sum(trial.step(noise).sum() for _ in range(20)))
    assert totals[0] < 0 < totals[1]


def test_a_function_draws_the_flows_and_a_snapshot_goes_on_bit_for_bit(watched):
    def draw(rng):
        return load_case(str(rng.choice(["dye-tube", "dam-break"]))).updated(end_time=rng.uniform(0.1, 0.2))

    def run(trial):
        for _ in range(30):
            rewards = trial.step(0.1)
            trial.env.agents or trial.env.reset()
        return rewards.tolist(), trial.env.state().tolist()

    first, other = (watched(draw, agent=Sloped(), policy=policy, cells=30) for _ in range(2))
    run(first)
    other.env.restore(first.env.snapshot())
    assert run(other) == run(first)


def test_the_cfl_numbers_of_a_round_cover_their_range(watched):
    numbers = [0.3]
    for _ in range(11):
        numbers.append(next_cfl(numbers[-1], 0.05, 0.85))
    gaps = np.diff([0.05, *sorted(numbers), 0.85])
    assert 0 < gaps.min() < gaps.max() < 0.15
    for each_step, count in [(True, 5), (False, 1)]:
        trial = watched(family="twin", cells=16, policy=policy, cfl_each_step=each_step)
        trial.step(times=5)
        assert len({round(step.cfl, 9) for step in trial.steps}) == count


def test_smearing_spreads_its_share_of_jumps_within_their_range_and_spares_waves():
    rng = np.random.default_rng(0)
    cells = np.arange(6400)
    boxes = 1.0 * ((cells + 16) % 64 < 32)
    spread = smeared(boxes, 0.3, rng)
    assert spread.sum() == pytest.approx(boxes.sum(), rel=1e-13)
    assert (spread.min(), spread.max()) == (0, 1)
    assert np.abs(spread - np.roll(spread, 1)).sum() == pytest.approx(200)
    assert np.count_nonzero(spread != boxes) / 4 == pytest.approx(0.3 * 200, rel=0.25)
    wave = np.sin(2 * np.pi * cells / 32)
    assert np.array_equal(smeared(wave, 1, rng), wave)


def test_only_the_agents_grid_starts_smeared(watched):
    sharp, spread = (watched(family="twin", cells=256, smearing=share) for share in (0, 1))
    assert np.array_equal(sharp.cells._twin.stepper.conserved, spread.cells._twin.stepper.conserved)
    assert np.abs(np.diff(spread.env.state())).max() < 0.8 * np.abs(np.diff(sharp.env.state())).max()


def test_the_random_shocks_obey_rankine_and_hugoniot():
    state = random_shocks((np.arange(4800) + 0.5) / 4800, 480, np.random.default_rng(0))
    density, velocity, pressure = Euler().to_primitive(state, 1)
    energy = pressure / 0.4 + density * velocity**2 / 2
    amounts = np.array([density, density * velocity, energy])
    fluxes = amounts * velocity + [0 * pressure, pressure, pressure * velocity]
    behind, ahead = np.s_[..., 100::480], np.s_[..., 400::480]
    speeds = (fluxes[behind] - fluxes[ahead]) / (amounts[behind] - amounts[ahead])
    assert speeds == pytest.approx(np.tile(speeds[0], (3, 1)))
    assert ((speeds > 0) & (speeds < 1) & (pressure[behind] > pressure[ahead])).all()


def test_a_preset_fills_in_the_envs_options():
    assert make_vec_env(preset="twin", agent=Sloped()).num_envs == 4 * 512
    assert make_vec_env(preset="slant", cells=10).num_envs == 3 * 10**2
    with_shocks, without = make_vec_env(preset="twin", cells=64), make_vec_env(family="twin", cells=64)
    assert (with_shocks.num_envs, without.num_envs) == (3 * 64, 64)
    assert (with_shocks.observation_space.shape, without.observation_space.shape) == ((8,), (4,))


def test_without_a_policy_there_is_no_twin(watched):
    with pytest.raises(InputError, match="set the env's policy"):
        watched(family="twin", cells=16).step()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"agent": Sloped(), "case": []}, "list of cases is empty"),
        ({"agent": Sloped(), "case": lambda: "sod"}, "a function from a NumPy generator"),
        ({"agent": Sloped(), "case": lambda rng: 3}, "3 is no case"),
        ({"agent": Sloped(), "preset": "paper"}, "give the preset twin"),
        ({"agent": Sloped(), "lone_fronts": True}, "lone_fronts is an option of the twin family"),
        ({"agent": Sloped(), "family": "five-cell"}, "means nothing to the five-cell family"),
        ({"family": "twin", "alpha0": 4}, "alpha0 is an option of the three-cell family"),
        ({"family": "three-cell", "lean": 0.2}, "lean is an option of the five-cell family"),
        ({"family": "five-cells"}, "did you mean 'five-cell'"),
        ({"family": "five-cell", "cells": 4}, "needs 5 or more cells"),
        ({"family": "twin", "attributes": {"agent.max_stepness": 1}}, "did you mean 'max_steepness'"),
        ({"attributes": {"agent.gain": 1}}, "three-cell agents have options, and no attributes"),
        ({"attributes": {"reward.gain": 1}}, "the built-in reward has options"),
        ({"attributes": ["gain=1"]}, "write agent.NAME=VALUE"),
        ({"attributes": ["agent.gain"]}, "is no value"),
        ({"reward": "missing.py"}, "missing.py fails with FileNotFoundError"),
        ({"reward": 3}, "give a function of a Transition"),
    ],
)
def test_refusals(options, message):
    with pytest.raises(InputError, match=message):
        make_vec_env(**options)
