"""What :func:`check` returns."""

from typing import Any

from ..evaluation.comparing import Findings
from ..support.text import listed, table

INTEGRATOR_NAMES = {"one-step": "one step", "rk2": "RK2", "rk3": "RK3"}


class Verdict(Findings):
    """``passed``, the kinds that ``failed``, and in ``trials`` the worst of each kind and integrator.

    A trial's ``value`` is None if the run blew up.
    """

    def table(self) -> str:
        rows = [
            [
                row["kind"],
                INTEGRATOR_NAMES[row["integrator"]],
                f"{row['trial']}, CFL {row['cfl']:.3g}",
                row["figure"],
                *(_shown(row[key], row["limit"]) for key in ("value", "rival_value", "limit")),
                "ok" if row["passed"] else "FAILS",
            ]
            for row in self["trials"]
        ]
        heads = ["trials", "integrator", "the worst of them", "figure", self["scheme"], self["rival"]]
        return table([*heads, "limit", "verdict"], rows)

    def notes(self) -> list[str]:
        outcome = "passes every trial" if self["passed"] else f"FAILS on {listed(self['failed'])}"
        return [
            "Overshoot is how far a run ever leaves its initial range, over that range. A lasting "
            "one counts only the second half of the run.",
            *self["notes"],
            f"{self['scheme']} {outcome}.",
        ]

    def record(self) -> dict[str, Any]:
        """What a scheme file keeps."""
        return {key: self[key] for key in ("passed", "failed", "seed")}


def _shown(value: float | None, limit: float) -> str:
    if value is None:
        return "blows up"
    return f"{value:.0e}" if limit < 1e-3 or value >= 100 else f"{value:.1%}"
