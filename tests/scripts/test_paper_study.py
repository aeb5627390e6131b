import numpy as np
import pytest

from sb3_fvschemes import evaluate, load_scheme
from sb3_fvschemes.schemes.scheme import as_data
from sb3_fvschemes.training.config import BOOKKEEPING


@pytest.fixture
def picks(script):
    return script("paper_study.picks")


@pytest.fixture
def study(script, root, tmp_path):
    bundle = script("scheme_bundle").Bundle.open(root / "evidence" / "paper.tar.xz")
    return script("paper_study.setting").Setting(script("paper_study.plan").Plan(), bundle, tmp_path)


def test_retraining_runs_as_one_command(script, picks, tmp_path, monkeypatch):
    for name in ("plot_comparison", "plot_scheme"):  # The study reads no run's pictures.
        monkeypatch.setattr(f"sb3_fvschemes.training.job.{name}", lambda *_: None)
    experiments = ["paper-training", "reward-terms"]
    words = ["--retrain", "smoke", "--workers", "1", "--out", str(tmp_path), "--only", *experiments]
    monkeypatch.setattr("sys.argv", ["reproduce_paper.py", *words])
    script("reproduce_paper").main()

    schemes = script("scheme_bundle").Bundle.open(tmp_path / "paper.tar.xz").schemes
    assert {"rls-a", "rls-d", "without-snap-seed0", "without-zoom-seed0", "marginal-leblanc"} < set(schemes)
    for name in (picks.ACCURATE, picks.DISSIPATIVE):
        assert "--blame marginal" in schemes[name].provenance["command"]
        assert schemes[name].provenance["solver_step"] == 20
    for name in experiments:
        assert "%" in (tmp_path / f"{name}.md").read_text(encoding="utf-8")
        assert (tmp_path / f"{name}.png").stat().st_size > 10_000


def test_the_picks_follow_their_rules(script, picks):
    plan = script("paper_study.plan").Plan(repeats=range(3), sweep=[1, 2])

    def run(name, *figures):
        """Checkpoints of one ratio and one excess on every case, after one that blew up."""
        rounds = [picks.Checkpoint(name, k, r, e, e, [r]) for k, (r, e) in enumerate(figures, start=1)]
        return {name: [picks.Checkpoint(name, 0), *rounds]}

    def picked(*full):
        pair = picks.paper_pair(plan, sweep | run("full-marginal", *full))
        return [(checkpoint.run, checkpoint.step) for checkpoint in pair.values()]

    sweep = run("sweep-1-seed0", (0.5, 0)) | run("sweep-1-seed1", (0.6, 0.2)) | run("sweep-1-seed2")
    for seed in plan.repeats:
        sweep |= run(f"sweep-2-seed{seed}", (1.2 + seed, 0))
    assert picks.best_alpha0(plan, sweep) == 2  # One lucky seed does not decide it.
    assert picked((0.6, 0.05), (0.9, 0.02), (4, 0), (1.1, 0), (2, 0), (2.1, 0.02)) == [
        ("full-marginal", 2),
        ("full-marginal", 5),
    ]
    assert picked((0.6, 0.05)) == [("sweep-1-seed0", 1), ("sweep-2-seed1", 1)]


def test_the_stored_schemes_are_those_of_the_plan(study, picks):
    runs = study.plan.later_runs(picks.best_alpha0(study.plan, study.histories))
    del runs["full-marginal"]  # Its checkpoints are kept as records.
    for name, options in runs.items():
        provenance = study.scheme(name).provenance
        assert f"--preset {options.pop('preset')} " in provenance["command"]
        assert all(provenance["options"][key] == options[key] for key in options.keys() - BOOKKEEPING), name


def test_the_shipped_schemes_are_the_picks_of_the_stored_runs(study, picks):
    best = picks.best_seed(study.scheme(f"default-seed{seed}") for seed in range(5))
    assert np.array_equal(best.knots, load_scheme("rls-a").knots)
    stored, shipped = (as_data(scheme) for scheme in (study.scheme("rls-paper"), load_scheme("rls-paper")))
    verdict = {"check": shipped["provenance"]["check"]}  # The study runs no long trials.
    assert stored | {"provenance": stored["provenance"] | verdict} == shipped
    for name, pick in picks.paper_pair(study.plan, study.histories).items():
        provenance = study.scheme(name).provenance
        assert (provenance["solver_step"], provenance["validation"]["score"]) == (pick.step, pick.score)


@pytest.mark.filterwarnings("ignore:.*overshoots at jumps")
def test_the_papers_pair_lies_on_either_side_of_van_albada(study, picks):
    pair = [study.scheme(name) for name in (picks.ACCURATE, picks.DISSIPATIVE)]
    accurate, dissipative = evaluate(*pair, cases=["burgers", "sod", "shu-osher"])["schemes"].values()
    assert accurate["variation_excess"] <= 0.04
    for case, figures in accurate["cases"].items():
        assert figures["ratio_to_van_albada"] < 1 < dissipative["cases"][case]["ratio_to_van_albada"]


def test_fast_wide_layers_change_only_the_rounding(script):
    import torch

    torch.manual_seed(0)
    layer = torch.nn.Linear(256, 320)
    rows = torch.randn(64, 256, requires_grad=True)

    def values():
        output = layer(rows)
        return output, *torch.autograd.grad(output.square().sum(), [rows, *layer.parameters()])

    plain = values()
    with script("paper_study.wide_layers").fast_wide_layers():
        fast = values()
    assert fast[0].grad_fn.name() != plain[0].grad_fn.name()
    torch.testing.assert_close(fast, plain, rtol=1e-4, atol=1e-4)
