"""The shipped five-cell schemes, and the claims of docs/five-cell.md."""

from importlib import import_module
from statistics import geometric_mean
from types import SimpleNamespace

import numpy as np
import pytest

from sb3_fvschemes import evaluate, load_scheme, solve
from sb3_fvschemes.catalogue.validation import unseen_tubes
from sb3_fvschemes.evaluation.checks import smooth_order
from sb3_fvschemes.evaluation.references import reference
from sb3_fvschemes.training.config import BOOKKEEPING, TrainConfig, resolve
from sb3_fvschemes.training.selection import as_row, misses
from sb3_fvschemes.training.validation import SETTINGS, validate


@pytest.fixture(scope="module")
def study(root):
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(root / "scripts")
        modules = {name: import_module(f"five_cell_study.{name}") for name in ("runs", "tables", "rivals")}
    bundle = modules["runs"].Bundle.open(root / "evidence" / "five-cell.tar.xz")
    return SimpleNamespace(**modules, bundle=bundle)


def over_mp5(scheme, integrator):
    own, mp5 = evaluate(scheme, "mp5", **SETTINGS[integrator])["schemes"].values()
    return own["score"] / mp5["score"], own["variation_excess"]


def test_rls_twin_has_the_options_of_todays_preset_and_keeps_its_limits(study):
    shipped, config = load_scheme("rls-twin"), resolve("twin")
    assert np.array_equal(shipped.table, study.bundle.schemes["seed0"].table)
    stored = TrainConfig.parse(shipped.provenance["options"])
    assert stored.model_dump(exclude=set(BOOKKEEPING)) == config.model_dump(exclude=set(BOOKKEEPING))
    assert not misses(config, as_row(validate(shipped, config.traits)))


@pytest.mark.parametrize(
    ("scheme", "integrator", "most"),
    [
        ("rls-twin", "one-step", 0.6),
        ("rls-twin", "rk3", 0.65),
        ("rls-5", "one-step", 0.73),
        ("rls-5", "rk3", 0.76),
    ],
)
def test_the_shipped_schemes_beat_mp5_with_little_oscillation(scheme, integrator, most):
    score, excess = over_mp5(scheme, integrator)
    assert score < most
    assert excess < 0.025


def test_the_tuned_rivals_are_among_the_candidates_and_beat_mp5(study):
    rows = study.bundle.records[study.runs.RIVALS]
    assert list(rows) == study.rivals.candidates()
    for family in (study.rivals.CONSTANT, study.rivals.SLOPED):
        assert over_mp5(study.rivals.rival(study.rivals.ranked(rows, family)[0]), "one-step")[0] < 0.7


def test_the_unseen_tubes():
    def error(tube, scheme):
        return np.abs(solve(tube, scheme, **SETTINGS["one-step"]).measured - reference(tube)[0]).mean()

    tubes = unseen_tubes()
    assert geometric_mean(error(tube, "rls-twin") / error(tube, "mp5") for tube in tubes) <= 0.68


@pytest.mark.parametrize("scheme", ["rls-twin", "rls-5"])
def test_it_leaves_smooth_waves_to_mp5(study, scheme):
    for integrator in SETTINGS:
        assert max(study.tables.wave_ratios(load_scheme(scheme), integrator)) <= 1.1
    assert smooth_order(load_scheme(scheme)) >= 4.9


def test_the_bundle_holds_every_planned_run(study):
    assert set(study.bundle.schemes) == set(dict(study.runs.planned()))
    assert study.tables.parts(study.bundle).count("\n") == 3 + len(study.runs.ABLATIONS)


def test_a_run_is_not_made_again(study, tmp_path):
    first = study.runs.train("small", tmp_path, cells=64, steps=12, gradient_steps=5)
    assert study.runs.train("small", tmp_path, steps=10**6).records == first.records
