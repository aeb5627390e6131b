"""What every experiment is given: where schemes come from, and where figures go."""

import os
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from sb3_fvschemes import Case, Result, Scheme, load_scheme
from sb3_fvschemes.cases.evaluation import reference_field
from sb3_fvschemes.cases.measures import mean_error, variation_excess
from sb3_fvschemes.cases.solve import integrate
from sb3_fvschemes.solver.settings import SolverSettings
from sb3_fvschemes.text import percent

# The accurate and the dissipative scheme of each preset.
PAIRS = {"default": ("rls-a", "rls-d"), "paper": ("paper-a", "paper-d")}
CONTESTANTS = (*PAIRS["default"], *PAIRS["paper"], "van-albada")
THREADS = os.cpu_count() or 1


@dataclass
class Setting:
    schemes: Path
    out: Path
    _loaded: dict[str, Scheme] = field(default_factory=dict)

    def scheme(self, name: str) -> Scheme:
        if name not in self._loaded:
            path = self.schemes / f"{name}.json"
            self._loaded[name] = replace(load_scheme(path), name=name) if path.exists() else load_scheme(name)
        return self._loaded[name]

    def solve(self, case: Case, name: str, history: bool = False, **settings: Any) -> Result:
        return integrate(
            case, self.scheme(name), SolverSettings(threads=THREADS, **settings), history=history
        )


def verdict(case: Case, result: Result) -> str:
    """A result's error, with its variation excess."""
    expected = reference_field(case, THREADS)
    excess = variation_excess(result.measured, expected, case.periodic)
    return f"{mean_error(result.measured, expected):.3e} ({percent(excess)})"
