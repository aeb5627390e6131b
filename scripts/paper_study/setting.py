"""What every experiment is given: the plan, its schemes, and where figures go."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from scheme_bundle import Bundle

from sb3_fvschemes import Case, Result, Scheme, load_scheme
from sb3_fvschemes.evaluation.measures import mean_error, variation_excess
from sb3_fvschemes.evaluation.references import reference
from sb3_fvschemes.solver.settings import SolverSettings
from sb3_fvschemes.solving.solve import integrate
from sb3_fvschemes.support.machine import available_cpus
from sb3_fvschemes.support.text import percent

from .picks import ACCURATE, DISSIPATIVE, Checkpoint, Histories
from .plan import Plan

# The accurate and the dissipative scheme of each reward.
PAIRS = {"the paper's reward": (ACCURATE, DISSIPATIVE), "the default preset": ("rls-a", "rls-d")}
CONTESTANTS = (*(name for pair in PAIRS.values() for name in pair), "van-albada")
THREADS = available_cpus()


@dataclass(frozen=True)
class Setting:
    plan: Plan
    bundle: Bundle
    out: Path

    @cached_property
    def histories(self) -> Histories:
        return {run: [Checkpoint(**row) for row in rows] for run, rows in self.bundle.records.items()}

    def scheme(self, name: str) -> Scheme:
        return self.bundle.schemes.get(name) or load_scheme(name)

    def solve(self, case: Case, name: str, history: bool = False, **settings: Any) -> Result:
        return integrate(
            case, self.scheme(name), SolverSettings(threads=THREADS, **settings), history=history
        )


def verdict(case: Case, result: Result) -> str:
    """A result's error, with its variation excess."""
    expected = reference(case, THREADS)[0]
    excess = variation_excess(result.measured, expected, case.periodic)
    return f"{mean_error(result.measured, expected):.3e} ({percent(excess)})"
