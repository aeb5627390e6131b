"""The flow preset, under both of its learners."""

import numpy as np
import pytest

import sb3_fvschemes as fv
from sb3_fvschemes.errors import InputError
from sb3_fvschemes.reporting.run_record import Run
from sb3_fvschemes.training.config import command_for, resolve
from sb3_fvschemes.training.learner import Learner

DISC = """
equation = "advection"
speed = [1, 0.5]
domain = [[0, 1], [0, 1]]
cells = 20
end_time = 2
boundary = "periodic"
[[region]]
u = "hypot(x - 0.5, y - 0.5) < 0.3"
"""
BRIEF = {"cells": 16, "twins": 4, "envs": 2, "credit_steps": 3, "select": "last", "wandb": "off"}


@pytest.fixture
def unvalidated(monkeypatch):
    monkeypatch.setattr("sb3_fvschemes.training.validation_callback.validate", lambda *_: {"failures": 1})


@pytest.fixture
def disc(tmp_path):
    (tmp_path / "disc.toml").write_text(DISC)
    return str(tmp_path / "disc.toml")


@pytest.mark.usefixtures("unvalidated")
@pytest.mark.parametrize(
    "options",
    [
        {"steps": 25, "learning_rate": 0.03},
        {"steps": 25, "learning_rate": 0.03, "twin": "following"},
        {"algo": "td3", "steps": 48, "batch_size": 256, "critic_lead": 8, "learning_rate": 4e-3, "width": 32},
    ],
    ids=["gradient", "following", "td3"],
)
def test_each_learner_sharpens_an_edge_in_a_few_steps(disc, options):
    learner = Learner(resolve("flow", **BRIEF | {"cells": 20, "cases": [disc], "own_share": 1} | options))
    untrained = learner.scheme("untrained")
    learner.learn(lambda row: None)
    start = fv.load_case(disc).initial_state()[0]
    before, after = (
        np.abs(fv.solve(disc, each)["u"] - start).mean() for each in (untrained, learner.scheme())
    )
    assert after < 0.6 * before


@pytest.mark.usefixtures("unvalidated")
def test_each_design_keeps_units_of_its_own():
    learner = Learner(resolve("flow", **BRIEF, steps=4, units=6))
    learner.learn(lambda row: None)
    fronts, eddies, _ = learner.scheme().agents
    for agent, place in zip((fronts, eddies), learner.solver.flows.team.places):
        seen = np.random.default_rng(0).normal(size=(20, agent.design.inputs))
        whole = np.zeros((20, learner.env.observation_space.shape[0]))
        whole[:, place] = seen
        assert len(agent.policy.layers[0].biases) == 3
        np.testing.assert_allclose(
            agent.actions_for(seen), learner.model.predict(whole, deterministic=True)[0], 0, 1e-6
        )


@pytest.mark.usefixtures("small_suites", "quick_runs")
@pytest.mark.parametrize(
    "options", [{}, {"algo": "td3", "train_every": 2, "gradient_steps": 3, "critic_lead": 0}]
)
def test_a_flow_run_resumes_bit_for_bit(options, tmp_path, stop_after):
    options = BRIEF | options | {"steps": 14, "checkpoint_every": 4, "stage_share": 0.3}
    unbroken = Learner(resolve("flow", **options))
    unbroken.learn(lambda row: None)
    with pytest.raises(KeyboardInterrupt):
        fv.train("flow", out=tmp_path / "run", callback=stop_after(5), **options)
    resumed = fv.train(out=tmp_path / "run", resume=True, verbose=False, long_trials=False)
    assert np.array_equal(resumed.scheme.table, unbroken.scheme().table)
    assert resumed.metrics["history"] == unbroken.history


@pytest.mark.usefixtures("small_suites", "quick_runs")
def test_a_run_on_your_own_flows_reports_its_gain_there(cli, disc, tmp_path):
    from stable_baselines3 import TD3

    brief = [
        "--steps",
        12,
        "--twins",
        2,
        "--envs",
        2,
        "--own-share",
        1,
        "--learning-rate",
        0.03,
        "--select",
        "last",
    ]
    result = cli("train", "--preset", "flow", "--cases", disc, "--out", "run", "--wandb", "off", *brief)
    assert result.code == 0, result.err
    assert all(text in result.out for text in ("6 new variations", "in equal time", "| rls-flow"))
    run = Run.open(tmp_path / "run")
    assert run.metrics["own_flows"]["schemes"]["mp5"]["same_grid"] > 1.2
    assert np.array_equal(fv.distil(TD3.load(tmp_path / "run" / "model.zip")).table, run.scheme.table)


@pytest.mark.parametrize(
    "options", [{}, {"algo": "td3"}, {"cases": ["sod"], "twins": 64}, {"twin": "following"}]
)
def test_the_recorded_command_names_only_what_was_asked(options):
    words = command_for("flow", resolve("flow", **options)).split()
    assert {word for word in words if word.startswith("--")} == {
        f"--{name}" for name in ("preset", "seed", *options)
    }


def test_the_gradient_learner_refuses_what_it_cannot_follow(refused, tmp_path):
    assert "preset flow" in refused("train", "--preset", "twin", "--algo", "gradient")
    with pytest.raises(InputError, match="--algo td3"):
        fv.train("flow", out=tmp_path / "run", reward=lambda step: step.overshoot, **BRIEF)


def test_a_flux_that_is_not_convex_is_refused_at_once():
    case = fv.Case("cubic", fv.ScalarLaw(lambda u: u**3, (-1, 1)), lambda x: np.sign(x - 0.5), 0.1, cells=40)
    with pytest.raises(InputError, match="not convex"):
        fv.make_vec_env(preset="flow", case=case)
