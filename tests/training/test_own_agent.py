"""From an agent's file to a trained and exported scheme."""

import json
import re
import runpy
import shlex
import shutil

import numpy as np
import pytest

from sb3_fvschemes import Agent, CellEnv, InputError, Scheme, load_case, solve, train
from sb3_fvschemes.evaluation.checks import fan_steepness
from sb3_fvschemes.training.config import attribute_of, command_for, resolve
from sb3_fvschemes.training.validation import LIMITS

SHORT = {
    "steps": 24,
    "envs": 1,
    "gradient_steps": 5,
    "eval_every": 24,
    "checkpoint_every": 12,
    "wandb": "off",
    "long_trials": False,
}


def test_the_manuals_example_learns_and_exports(root, cli, tmp_path, manuals_agent):
    shutil.copy(manuals_agent, tmp_path)
    page = (root / "docs" / "agents.md").read_text()
    training, exporting = (shlex.split(line)[1:] for line in re.findall("(?m)^fvschemes .*", page))
    result = cli(*training, "--steps", 144, "--eval-every", 72)
    assert (result.code, cli(*exporting).code) == (0, 0)
    metrics = json.loads((tmp_path / "runs" / "leaning" / "metrics.json").read_text())
    learned, untrained = (metrics["benchmarks"]["schemes"][name] for name in ("leaning", "action 0"))
    assert learned["score"] < 0.85 * untrained["score"]
    assert learned["variation_excess"] < 0.04
    assert "--agent leaning.py" in (tmp_path / "leaning.c").read_text()
    assert "agent Leaning, on contact: sees 5" in cli("inspect", "runs/leaning").out
    assert cli("report", "runs/leaning", "--out", "page").code == 0


@pytest.mark.usefixtures("quick_runs")
def test_a_run_on_own_flows_resumes_bit_for_bit_but_not_after_an_edit(manuals_agent, tmp_path, stop_after):
    design = runpy.run_path(manuals_agent)["Leaning"]
    flows = ["shapes", load_case("dye-tube").updated(cells=60)]

    def run(name, agent, **more):
        return train("twin", agent=agent, case=flows, out=tmp_path / name, verbose=False, **SHORT, **more)

    class Edited(design):
        def gate(self, u):
            return 1.0

    Edited.__name__ = "Leaning"
    whole = run("whole", design(), select="last")
    with pytest.raises(KeyboardInterrupt):
        run("parts", design(), select="last", callback=stop_after(18))
    with pytest.raises(InputError, match="contents of agent Leaning or case shapes, dye-tube have changed"):
        run("parts", Edited(), select="last", resume=True)
    assert np.array_equal(run("parts", design(), select="last", resume=True).scheme.table, whole.scheme.table)
    assert "agent=<the Agent Leaning>" in whole.scheme.provenance["call"]
    assert whole.validation["own_score"] > 0


REWARDS = {
    "function": "def reward(step, weight=1.0):\n    return 0 * step.overshoot + weight",
    "class": "class Mine:\n weight = 1.0\n def __call__(self, step):\n  return 0 * step.jump + self.weight",
}


@pytest.mark.parametrize("kind", REWARDS)
def test_an_option_sets_an_attribute_of_a_reward_in_a_file(kind, tmp_path):
    (path := tmp_path / "mine.py").write_text(REWARDS[kind])
    config = resolve(reward_file=str(path))
    changed = config.updated(attributes=["reward.weight=2.5"])
    assert [attribute_of(each, "reward.weight") for each in (config, changed)] == [1, 2.5]
    assert "--set reward.weight=2.5" in command_for("default", changed)
    env = CellEnv(**changed.env_options)
    env.reset()
    assert set(env.step(dict.fromkeys(env.agents, (1, 0)))[1].values()) == {2.5}


class Sloped(Agent):
    cells = 3
    gain = 1.0

    def observe(self, u, cfl):
        return (cfl,)

    def face(self, u, cfl, action):
        a, b = u[1] - u[0], u[2] - u[1]
        most = a * (1 - cfl) / np.maximum(cfl, 0.25)
        return u[1] + self.gain * (1 - action[0]) * np.clip(b, np.minimum(most, 0), np.maximum(most, 0))


def test_an_option_sets_an_attribute_of_a_copy_of_the_agent():
    agent = Sloped()
    scheme = CellEnv(agent=agent, cells=8, attributes={"agent.gain": 0.25}).flows.team.untrained
    assert (scheme.increment(1, 1), agent.gain) == (0.25, 1)
    assert attribute_of(resolve("twin"), "agent.max_steepness") == 0.8


def test_validation_tells_a_frozen_fan():
    gentle, frozen = (Scheme.from_agent(Sloped(), action) for action in (0.9, 0))
    assert np.abs(np.diff(solve("sod", frozen)["density"][40:95])).max() > 0.05
    assert fan_steepness(gentle) < LIMITS["fan_steepness"].most < fan_steepness(frozen)
