"""From an agent's file to a trained and exported scheme."""

import json
import re
import runpy
import shlex
import shutil

import numpy as np
import pytest

from sb3_fvschemes import InputError, load_case, train

SHORT = {
    "steps": 24,
    "envs": 1,
    "gradient_steps": 5,
    "eval_every": 24,
    "checkpoint_every": 12,
    "wandb": "off",
}


def test_the_manuals_example_learns_and_exports(root, cli, tmp_path, manuals_agent):
    shutil.copy(manuals_agent, tmp_path)
    page = (root / "docs" / "agents.md").read_text()
    training, exporting = (shlex.split(line)[1:] for line in re.findall("(?m)^fvschemes .*", page))
    result = cli(*training, "--steps", 216, "--eval-every", 72)
    assert (result.code, cli(*exporting).code) == (0, 0)
    metrics = json.loads((tmp_path / "runs" / "leaning" / "metrics.json").read_text())
    learned, untrained = (metrics["benchmarks"]["schemes"][name] for name in ("leaning", "action 0"))
    assert learned["score"] < 0.85 * untrained["score"]
    assert learned["variation_excess"] < 0.04
    assert "--agent leaning.py" in (tmp_path / "leaning.c").read_text()
    assert "agent Leaning, on contact: sees 5" in cli("inspect", "runs/leaning").out
    assert cli("report", "runs/leaning", "--out", "page").code == 0


def test_a_run_on_own_flows_resumes_bit_for_bit_but_not_after_an_edit(manuals_agent, tmp_path):
    design = runpy.run_path(manuals_agent)["Leaning"]
    flows = ["shapes", load_case("dye-tube").updated(cells=60)]

    def run(name, agent, **more):
        with pytest.warns(UserWarning, match="in a fan of dye-tube"):
            return train("twin", agent=agent, case=flows, out=tmp_path / name, verbose=False, **SHORT, **more)

    def stop(_locals, _globals):
        if _locals["self"].num_timesteps > 18 * 200:
            raise KeyboardInterrupt
        return True

    class Edited(design):
        def gate(self, u):
            return 1.0

    Edited.__name__ = "Leaning"
    whole = run("whole", design(), select="last")
    with pytest.raises(KeyboardInterrupt):
        run("parts", design(), select="last", callback=stop)
    with pytest.raises(InputError, match="contents of agent Leaning or case shapes, dye-tube have changed"):
        run("parts", Edited(), select="last", resume=True)
    assert np.array_equal(run("parts", design(), select="last", resume=True).scheme.table, whole.scheme.table)
    assert "agent=<the Agent Leaning>" in whole.scheme.provenance["call"]
    assert whole.validation["own_score"] > 0


def test_a_study_tunes_it(cli, manuals_agent, tmp_path):
    result = cli(
        "tune",
        "--preset",
        "twin",
        "--agent",
        manuals_agent,
        "--steps",
        12,
        "--trials",
        1,
        "--workers",
        1,
        "--join",
    )
    assert result.code == 0, result.err
    (path,) = tmp_path.rglob("scheme.json")
    assert json.loads(path.read_text())["agents"][0]["name"] == "Leaning"
