"""The shipped rls-5, and the claims of docs/five-cell.md."""

from importlib import import_module
from statistics import geometric_mean
from types import SimpleNamespace

import numpy as np
import pytest

from sb3_fvschemes import evaluate, load_scheme, solve
from sb3_fvschemes.catalogue.validation import unseen_tubes
from sb3_fvschemes.envs.five_cell.validation import SETTINGS, validate
from sb3_fvschemes.evaluation.checks import smooth_order
from sb3_fvschemes.evaluation.references import reference
from sb3_fvschemes.training.config import BOOKKEEPING, resolve
from sb3_fvschemes.training.selection import as_row, misses


@pytest.fixture(scope="module")
def study(root):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(root / "scripts")
        modules = {name: import_module(f"five_cell_study.{name}") for name in ("runs", "tables", "ablations")}
    bundle = modules["runs"].Bundle.open(root / "evidence" / "five-cell.tar.xz")
    return SimpleNamespace(**modules, bundle=bundle)


def over_mp5(scheme, integrator):
    own, mp5 = evaluate(scheme, "mp5", **SETTINGS[integrator])["schemes"].values()
    return own["score"] / mp5["score"], own["variation_excess"]


def test_rls_5_is_the_rules_pick_under_todays_preset(study):
    shipped = load_scheme("rls-5")
    assert np.array_equal(shipped.table, study.runs.pick(study.bundle).table)
    config = resolve("five-cell", seed=shipped.provenance["seed"])
    stored = shipped.provenance["options"]
    assert all(
        stored[name] == value for name, value in config.model_dump().items() if name not in BOOKKEEPING
    )
    row = as_row(validate(shipped))
    assert row["validation/score"] == pytest.approx(shipped.provenance["validation"]["score"], rel=0.02)
    assert not misses(config, row)


def test_it_beats_mp5_and_any_constant_s(study):
    score, excess = over_mp5("rls-5", "rk3")
    assert score == pytest.approx(0.72, abs=0.01)
    assert excess <= 0.02
    assert all(score < over_mp5(study.runs.constant(steer), "rk3")[0] for steer in (0.025, 0.05, 0.075, 0.1))


def test_it_beats_osmp5_in_one_step():
    score, excess = over_mp5("rls-5", "one-step")
    assert score <= 0.72
    assert excess <= 0.03


@pytest.mark.parametrize("seed", range(10))
def test_every_seed_beats_mp5_and_locks_a_contact(study, seed):
    score, excess = over_mp5(study.bundle.schemes[f"seed{seed}"], "rk3")
    assert score <= 0.80
    assert excess <= 0.03
    assert study.bundle.records[f"seed{seed}"]["kept"]["validation/contact_width"] < 1.6


@pytest.mark.parametrize(("cells", "stride"), [(200, 1), (800, 5)])  # The study's table has all forty on 800.
def test_the_unseen_tubes(cells, stride):
    def error(tube, scheme):
        return np.abs(solve(tube, scheme, **SETTINGS["rk3"]).measured - reference(tube)[0]).mean()

    tubes = [tube.updated(cells=cells) for tube in unseen_tubes()[::stride]]
    assert geometric_mean(error(tube, "rls-5") / error(tube, "mp5") for tube in tubes) <= 0.75


@pytest.mark.parametrize("integrator", SETTINGS)
def test_smooth_waves(study, integrator):
    assert max(study.tables.wave_ratios(load_scheme("rls-5"), integrator)) <= 2


def test_it_is_fifth_order():
    assert smooth_order(load_scheme("rls-5")) >= 4.5
    assert smooth_order(load_scheme("mp5")) >= 4.9


def test_the_bundle_holds_every_planned_run(study):
    assert set(study.bundle.schemes) == set(study.bundle.records) == set(dict(study.runs.planned()))
    assert study.tables.parts(study.bundle).count("\n") == 3 + len(study.ablations.ABLATIONS)


def test_each_ablated_reward_trains_another_scheme(study, tmp_path):
    small = {"cells": 32, "steps": 50, "gradient_steps": 10}
    rewards = [None, *(run["reward"] for run in study.ablations.ABLATIONS.values() if "reward" in run)]
    runs = [study.runs.train(f"{k}", tmp_path, reward, **small) for k, reward in enumerate(rewards)]
    assert len({run.schemes[f"{k}"].table.tobytes() for k, run in enumerate(runs)}) == len(rewards) == 4
    assert study.runs.train("0", tmp_path, steps=10**6).records == runs[0].records  # It is not made again.
