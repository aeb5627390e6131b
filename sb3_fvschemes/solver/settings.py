"""The solver's options."""

import warnings
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

from pydantic import Field, model_validator

from ..equations.gas.fluxes import FLUXES
from ..support.limits import MAX_THREADS
from ..support.options import Options
from .kernels.marching import INTEGRATORS, ONE_STEP

VARIABLES = ("primitive", "conserved", "characteristic")
POSITIVITY = ("fallback", "zhang-shu", "off")

if TYPE_CHECKING:
    Flux = str
    Variables = str
    Integrator = str
    Positivity = str
else:
    Flux, Variables, Integrator, Positivity = (
        Literal[*words] for words in (FLUXES, VARIABLES, INTEGRATORS, POSITIVITY)
    )


class SolverSettings(Options):
    """The defaults are the paper's, with a positivity limiter added."""

    flux: Flux = Field("rusanov", description="flux for Euler")
    variables: Variables = Field(
        "primitive", description="variables that are reconstructed, for Euler; one step splits into waves"
    )
    integrator: Integrator = Field("rk2", description="an SSP Runge-Kutta method, or the one-step method")
    positivity: Positivity = Field("fallback", description="how density and pressure are kept positive")
    precision: Literal["double", "single"] = Field(
        "double",
        description="of the faces and fluxes; single takes about half the time",
    )
    threads: int = Field(1, ge=1, le=MAX_THREADS, description="threads; results do not depend on them")

    @model_validator(mode="before")
    @classmethod
    def _split_into_waves(cls, values: Any) -> Any:
        if not isinstance(values, Mapping) or str(values.get("integrator")).strip().lower() != ONE_STEP:
            return values
        asked = str(values.get("variables", "characteristic")).strip().lower()
        if asked in VARIABLES and asked != "characteristic":
            warnings.warn(
                f"one step traces each wave, so it uses characteristic variables, not {asked} ones; "
                "for those, choose the integrator rk2 or rk3",
                stacklevel=2,
            )
        return {**values, "variables": "characteristic" if asked in VARIABLES else asked}

    def describe(self) -> str:
        text = (
            f"{self.flux} flux, {self.variables} variables, {self.integrator}, positivity {self.positivity}"
        )
        return text + ", single precision" * (self.precision == "single")
