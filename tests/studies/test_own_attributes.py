"""A study searches the attributes of a user's own agent and reward."""

import json
import re
import runpy
import shlex

import optuna
import pytest

from sb3_fvschemes import InputError, load_scheme, train
from sb3_fvschemes.studies.definition import load_definition

MINE = """
import numpy as np
import sb3_fvschemes as fv

class Sloped(fv.Agent):
    cells = 3
    reach = 0.3
    Terms = 2
    weights = np.ones(2, np.float32)
    unused = 1.0

    def observe(self, u, cfl):
        return (cfl,)

    def face(self, u, cfl, action):
        behind, ahead = u[1] - u[0], u[2] - u[1]
        slope = np.clip(behind, np.minimum(ahead, 0), np.maximum(ahead, 0))
        return u[1] + self.reach * self.weights[1] * (1 - cfl) * (1 + action[0] / self.Terms) * slope

def reward(step, charge=0.01):
    return np.full(len(step.actions), -charge)
"""
SHORT = {"steps": 12, "envs": 1, "gradient_steps": 2, "eval_every": 1000, "wandb": "off"}


@pytest.fixture
def study_file(root, tmp_path, monkeypatch):
    """Writes the manual's study, with more lines at its end."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text(MINE)
    text = re.search("```toml\n(.*?)```", (root / "docs" / "tuning.md").read_text(), re.DOTALL)[1]
    options = "".join(f"\n{name} = {json.dumps(value)}" for name, value in SHORT.items())

    def write(more=""):
        short = text.replace("[train]", "[train]" + options)
        (tmp_path / "mine.toml").write_text(f"fresh_seeds = 1\n{short}{more}")
        return "mine.toml"

    return write


def reach_of(scheme):
    """On a straight line, and under an action of about 0, that is the increment."""
    return scheme.faces(-1.0, 0.0, 1.0)[1]


def test_each_trial_trains_with_its_own_values(study_file, cli, refused, tmp_path):
    result = cli("tune", study_file(), "--trials", 2, "--workers", 1)
    assert result.code == 0, result.err
    folder = tmp_path / "studies" / "mine"
    summary = json.loads((folder / "summary.json").read_text())
    first, second = (trial["options"] for trial in summary["trials"])
    assert (first["agent.reach"], first["reward.charge"]) == (0.3, 0.01)
    assert abs(second["agent.reach"] - 0.3) > 0.03
    assert "action_cost" not in second
    for number, options in enumerate([first, second]):
        trial = folder / f"trial-{number}"
        assert reach_of(load_scheme(trial)) == pytest.approx(options["agent.reach"], rel=0.05)
        last = json.loads((trial / "rounds.json").read_text())["history"][-1]
        assert last["reward/total"] == pytest.approx(-options["reward.charge"])

    assert cli(*shlex.split(summary["command"])[1:], "--wandb", "off", "--out", "again").code == 0
    best = load_scheme(folder / f"trial-{summary['best_trial']}")
    assert reach_of(load_scheme(tmp_path / "again")) == reach_of(best)
    assert cli("report", folder, "--out", "page").code == 0
    assert "<th>agent.reach</th>" in (tmp_path / "page" / "index.html").read_text()

    (tmp_path / "mine.py").write_text(MINE.replace("-charge", "-2 * charge"))
    assert "reward" in refused("tune", "mine.toml")


@pytest.mark.parametrize(
    ("name", "span", "kind"),
    [
        ("Terms", "low = 1\nhigh = 4", int),
        ("Terms", "low = 1.0\nhigh = 4", float),
        ("weights", "choices = [[1, 2]]", list),
    ],
)
@pytest.mark.filterwarnings("ignore:Choices for a categorical")
def test_an_attribute_keeps_its_kind(study_file, name, span, kind):
    definition = load_definition(study_file(f"[search.agent.{name}]\n{span}"))
    assert type(definition.suggest(optuna.create_study().ask(), f"agent.{name}")) is kind
    assert json.loads(json.dumps(definition.untuned))[f"agent.{name}"] in (2, [1, 1])


@pytest.mark.parametrize(
    ("more", "named"),
    [
        ("[search.agent.raech]\nchoices = [1]", "did you mean 'reach'"),
        ("[search.reward.weight]\nchoices = [1]", "unknown attribute of the reward"),
        ("[search.agent.steepens]\nlow = 0\nhigh = 1", "search it with choices"),
        ("[search.agent.unused]\nlow = 0\nhigh = 2", "changes nothing"),
        ('[train.attributes]\n"agent.reach" = 0.2', "both fixed"),
        ('[search."solver.flux"]\nchoices = [1]', "solver.flux"),
    ],
)
def test_what_cannot_be_searched_is_named(study_file, more, named):
    with pytest.raises(InputError, match=named):
        load_definition(study_file(more))


def test_from_python(study_file, tmp_path):
    mine = runpy.run_path(tmp_path / "mine.py")

    def objective(trial):
        values = {"agent.reach": trial.suggest_float("reach", 0.4, 0.5), "reward.charge": 0.5}
        own = {"agent": mine["Sloped"](), "reward": mine["reward"], "attributes": values}
        run = train("twin", **own, **SHORT, trial=trial, verbose=False, long_trials=False)
        assert reach_of(run.scheme) == pytest.approx(values["agent.reach"], rel=0.05)
        assert run.metrics["history"][-1]["reward/total"] == pytest.approx(-0.5)
        return run.validation["objective"]

    optuna.create_study().optimize(objective, n_trials=1)
