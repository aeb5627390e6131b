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
from sb3_fvschemes.training.config import BOOKKEEPING, resolve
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


def test_rls_twin_is_what_todays_preset_gives_with_no_flag(study):
    shipped = load_scheme("rls-twin")
    assert np.array_equal(shipped.table, study.bundle.schemes["seed0"].table)
    config = resolve("twin")
    stored = shipped.provenance["options"]
    assert all(
        stored[name] == value for name, value in config.model_dump().items() if name not in BOOKKEEPING
    )
    row = as_row(validate(shipped, config.traits))
    assert row["validation/score"] == pytest.approx(shipped.provenance["validation"]["score"], rel=0.02)
    assert not misses(config, row)


@pytest.mark.parametrize(
    ("scheme", "integrator", "stated"),
    [
        ("rls-twin", "one-step", (0.573, 0.019)),
        ("rls-twin", "rk3", (0.613, 0.009)),
        ("rls-5", "one-step", (0.698, 0.017)),
        ("rls-5", "rk3", (0.728, 0.010)),
    ],
)
def test_the_manuals_scores_and_excesses(scheme, integrator, stated):
    assert over_mp5(scheme, integrator) == pytest.approx(stated, abs=0.004)


def test_and_its_ten_seeds(study):
    schemes = [study.bundle.schemes[name] for name in study.runs.SEEDS]
    scores, excesses = np.transpose([over_mp5(scheme, "one-step") for scheme in schemes])
    assert (scores.min(), scores.max(), excesses.max()) == pytest.approx((0.570, 0.601, 0.030), abs=0.004)
    assert all(scheme.provenance["check"]["passed"] for scheme in schemes)
    assert not any(scheme.faults for scheme in schemes)


def test_the_rivals_stored_figures_are_todays(study):
    rows = study.bundle.records[study.runs.RIVALS]
    assert list(rows) == study.rivals.candidates()
    for scheme in study.rivals.tuned(rows):
        assert validate(scheme, resolve("twin").traits)["score"] == pytest.approx(
            rows[scheme.name]["validation/score"], rel=0.02
        )


@pytest.mark.parametrize("cells", [200, 800])
def test_the_unseen_tubes(cells):
    def error(tube, scheme):
        return np.abs(solve(tube, scheme, **SETTINGS["one-step"]).measured - reference(tube)[0]).mean()

    tubes = [tube.updated(cells=cells) for tube in unseen_tubes()]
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
