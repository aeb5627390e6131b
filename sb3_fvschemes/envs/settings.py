"""The environment's options."""

from typing import Literal

from pydantic import Field

from ..support.limits import MAX_AGENTS
from ..support.options import Options


class EnvSettings(Options):
    case: str = Field("burgers", description="1-D benchmark or case file to train on")
    cells: int | None = Field(None, ge=3, le=MAX_AGENTS, description="cells, in place of the case's")
    cfl: float | None = Field(None, gt=0, le=1, description="CFL number to learn for, in place of the case's")
    random_states: bool = Field(
        True,
        description="for a scalar law, start each episode from a random periodic state in the case's range",
    )
    alpha0: float = Field(80.0, ge=0, le=1e6, description="weight α0 of the stability reward r_D")
    accuracy_weight: float = Field(1.0, ge=0, le=1e6, description="weight of the accuracy reward r_A")
    sharpness: float = Field(
        3.5, ge=0, le=1e6, description="weight of the reward r_S for small jumps at faces"
    )
    lean: float = Field(
        1.5,
        ge=0,
        le=10,
        description="five-cell: the reversed jump, in reaches, that r_S wants at a sharp front",
    )
    blame: Literal["overshoot", "domain", "stencil", "marginal"] = Field(
        "overshoot",
        description="what r_D charges an agent: the overshoot at its face, the domain's growth in variation "
        "if its stencil's grew, its stencil's growth, or the variation that its own increment added",
    )
    sign_symmetry: bool = Field(True, description="treat a stencil and its negative alike")
    mirror_symmetry: bool = Field(True, description="take a cell's other face from the mirrored stencil")
