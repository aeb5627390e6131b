"""Every training run behind the documented figures, and a small version of the same plan."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

# Each run's options, its preset among them, by the run's name.
Runs = dict[str, dict[str, Any]]

# The paper's preset at a size that trains in half a minute, for the experiments that need many runs.
_REDUCED = {"preset": "paper", "width": 64, "batch_size": 256, "steps": 6000}
# These changes of the default preset leave training as it is, so they are undone on its own actors.
AFTERTHOUGHTS = ("snap", "pin", "select")
FULL_RUN = "full-marginal"

# Each change that the default preset makes, and the options that undo it.
ABLATIONS: Runs = {
    "blame": {"blame": "domain"},
    "sign-symmetry": {"sign_symmetry": False},
    "mirror-symmetry": {"mirror_symmetry": False},
    "gamma": {"gamma": 0.999},
    "random-states": {"random_states": False},
    "sharpness": {"sharpness": 0},
    "zoom": {"zoom": False},
    "decay": {"noise": 0.2, "noise_decay": 1, "learning_rate_decay": 1},
}
_VARIANTS: Runs = {f"algo-{algo}": {"algo": algo} for algo in ("sac", "ddpg", "ppo")} | {
    "cfl-0.5": {"cfl": 0.5}
}
# The stored study, and so rls-a and rls-d, differ from the default preset in these.
_STUDIED = {
    "preset": "default",
    "sharpness": 3.5,
    "snap": 0.02,
    "policy_delay": 2,
    "gradient_steps": 150,
    "eval_every": 150,
}
_RLS_D = {"alpha0": 1000, "sharpness": 0, "noise_decay": 1, "max_excess": 0}
_TINY = {"width": 8, "batch_size": 32, "steps": 20, "train_every": 10, "gradient_steps": 2, "knots": 7}


@dataclass(frozen=True)
class Plan:
    """The defaults are the documented study.

    :param seeds: of the default preset. rls-a is picked from the first five, which were fixed first
    :param repeats: the seeds of the sweep and of each ablation
    :param sweep: the α0 that compete for the full-size run
    :param extremes: the α0 of the paper's appendix, each tried once under every recipe
    :param domain_alpha0: the α0 of the full-size runs with the paper preset's own reading of r_D
    :param tiny: cut every run to a few steps, and the 2-D problems to a few cells
    """

    seeds: Sequence[int] = range(10)
    repeats: Sequence[int] = range(3)
    sweep: Sequence[float] = (50, 100, 200, 300, 500, 1000)
    extremes: Sequence[float] = (0.1, 1, 10, 100, 1000)
    domain_alpha0: Sequence[float] = (50, 1000)
    recipes: Sequence[str] = ("marginal", "domain", "default")
    ablations: Sequence[str] = tuple(ABLATIONS)
    variants: Sequence[str] = tuple(_VARIANTS)
    tiny: bool = False

    def sweep_names(self, alpha0: float) -> list[str]:
        return [f"sweep-{alpha0:g}-seed{seed}" for seed in self.repeats]

    @property
    def domain_names(self) -> list[str]:
        return [f"full-domain-{alpha0:g}" for alpha0 in self.domain_alpha0]

    def sweep_runs(self) -> Runs:
        runs = {
            name: _REDUCED | {"blame": "marginal", "alpha0": alpha0, "seed": seed, "eval_every": 400}
            for alpha0 in self.sweep
            for name, seed in zip(self.sweep_names(alpha0), self.repeats)
        }
        return self._sized(runs)

    def later_runs(self, alpha0: float) -> Runs:
        """All the rest, once the sweep has chosen ``alpha0``. The long ones come first."""
        marginal = {"blame": "marginal", "alpha0": alpha0}
        runs: Runs = {FULL_RUN: {"preset": "paper", "eval_every": 200} | marginal}
        runs |= {
            name: {"preset": "paper", "alpha0": a} for name, a in zip(self.domain_names, self.domain_alpha0)
        }
        runs |= {f"default-seed{seed}": {"seed": seed, "keep_checkpoints": True} for seed in self.seeds}
        runs |= {"rls-d": _RLS_D} | {name: _VARIANTS[name] for name in self.variants}
        bases: Runs = {"marginal": _REDUCED | marginal, "domain": _REDUCED, "default": {"steps": 3000}}
        for recipe in self.recipes:
            # These ask what a reward teaches, so no validation case picks the round.
            base = bases[recipe]
            last = base | {"select": "last", "eval_every": base["steps"], "keep_checkpoints": False}
            runs[f"{recipe}-stability-only"] = last | {"accuracy_weight": 0, "sharpness": 0}
            runs[f"{recipe}-accuracy-only"] = last | {"alpha0": 0, "sharpness": 0}
            runs[f"{recipe}-leblanc"] = last | {"case": "leblanc"}
            runs |= {f"{recipe}-alpha0-{a:g}": last | {"alpha0": a} for a in self.extremes}
        for change, seed in product(self.ablations, self.repeats):
            runs[f"without-{change}-seed{seed}"] = ABLATIONS[change] | {"seed": seed}
        return self._sized(runs)

    def _sized(self, runs: Runs) -> Runs:
        whole = {name: run if "preset" in run else _STUDIED | run for name, run in runs.items()}
        return {name: run | (_TINY if self.tiny else {}) for name, run in whole.items()}


PLANS = {
    "full": Plan(),
    # One run of each kind.
    "smoke": Plan(
        seeds=[0],
        repeats=[0],
        sweep=[50, 1000],
        extremes=[10],
        domain_alpha0=[50],
        recipes=["marginal"],
        ablations=["zoom"],
        variants=[],
        tiny=True,
    ),
}
