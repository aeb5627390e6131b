"""The paper's agents: each sees three cells and picks the MUSCL parameters (φ, κ)."""

from collections.abc import Mapping
from typing import Any, ClassVar

import numpy as np
from gymnasium.spaces import Box

from ...cases.case import Case
from ...catalogue.validation import VALIDATION
from ...equations.kernels.gas_rows import GAS_ROWS
from ...evaluation.checks import overshoot
from ...evaluation.evaluation import evaluate
from ...schemes.agents.python_policy import Policy
from ...schemes.per_cell import per_cell_weights
from ...schemes.scheme import Scheme
from ...solver.assembly import GHOSTS
from ..family import Figures, StencilFamily, case_figures
from ..settings import REWARD_WEIGHTS
from ..transition import Transition
from . import rewards
from .limiter import limiter_of
from .observations import bounds, face_weights, is_constant, observe


class ThreeCell(StencilFamily):
    name = "three-cell"
    width = footprint = 3
    action_form = "two numbers, (φ, κ)"
    scheme_options = ("knots", "snap", "pin", "sign_symmetry", "mirror_symmetry")
    own_options = (*scheme_options, *REWARD_WEIGHTS, "blame", "zoom")
    search: ClassVar = {"alpha0": {"low": 20, "high": 300, "log": True}, "noise": {"low": 0.1, "high": 0.5}}
    validation_cases = VALIDATION
    baseline = "van-albada"
    picture = "limiter"

    @staticmethod
    def spaces() -> tuple[Box, Box]:
        return Box(0.0, 1.0, (3,), np.float32), Box(np.float32([0, -1]), np.float32([2, 1]))  # type: ignore[arg-type]

    @staticmethod
    def actor_layers(options: Mapping[str, Any]) -> list[int]:
        return [options["width"]] * 2

    def observe(self, stencils: np.ndarray) -> np.ndarray:
        return observe(stencils, self.settings.sign_symmetry)

    @staticmethod
    def is_observation(rows: np.ndarray) -> bool:
        return np.allclose(bounds(rows)[1], 1)

    def per_cell_scheme(self, case: Case) -> Scheme:
        return per_cell_weights(GAS_ROWS, case.grid.cells[0] + 2 * GHOSTS)

    def coefficients(self, actions: np.ndarray) -> np.ndarray:
        return face_weights(actions)

    def face(self, footprints: np.ndarray, coefficients: np.ndarray) -> np.ndarray:
        behind, centre, ahead = footprints.T
        of_a, of_b = coefficients
        return centre + of_a * (centre - behind) + of_b * (ahead - centre)

    def half_range(self, footprints: np.ndarray) -> np.ndarray:
        a, b = np.diff(footprints).T  # The corners of the action space give the increments 0, a and b.
        return np.maximum(np.maximum(np.abs(a), np.abs(b)), np.abs(a - b)) / 2

    def active(self, stencils: np.ndarray, observations: np.ndarray, half_range: np.ndarray) -> np.ndarray:
        return ~is_constant(observations)

    def reward_terms(self, step: Transition) -> dict[str, np.ndarray]:
        return {
            "stability": self.settings.alpha0 / step.cfl * rewards.stability(step, self.settings.blame),
            "accuracy": self.settings.accuracy_weight * rewards.accuracy(step),
            "sharpness": self.settings.sharpness * rewards.sharpness(step),
        }

    @staticmethod
    def random_state(x: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Three sines and up to three steps."""
        u = np.zeros(len(x))
        for _ in range(3):
            u += rng.uniform(0.2, 1) * np.sin(2 * np.pi * (rng.integers(1, 8) * x + rng.uniform()))
        for _ in range(rng.integers(0, 4)):
            u += rng.uniform(-2, 2) * ((x - rng.uniform()) % 1 < rng.uniform(0.05, 0.5))
        return u

    @staticmethod
    def scheme(policy: Policy, name: str, **options: Any) -> Scheme:
        return limiter_of(policy, name, **options)

    @staticmethod
    def validate(scheme: Scheme, cfl: float) -> Figures:
        # A scheme meant for a larger CFL number is judged there.
        found = evaluate(scheme, cases=VALIDATION, cfl=cfl if cfl > VALIDATION[0].cfl else None)
        summary = found["schemes"][scheme.name]
        return {
            "score": summary["score"],
            "variation_excess": summary["variation_excess"],
            "overshoot": overshoot(scheme, cfl),
            "slope_defect": round(abs(float(scheme.increment(1, 1)) - 0.5), 12),
            **case_figures(summary["cases"]),
        }

    @staticmethod
    def defects(figures: Mapping[str, float]) -> dict[str, float]:
        # Coarse grids with shocks would not show this.
        return {"it is only first order on smooth data": figures["slope_defect"]}
