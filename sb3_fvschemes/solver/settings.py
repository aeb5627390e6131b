"""The solver's options."""

from typing import Literal

from pydantic import Field

from ..limits import MAX_THREADS
from ..options import Options


class SolverSettings(Options):
    """The defaults are the paper's, with a positivity limiter added."""

    flux: Literal["rusanov", "hllc"] = Field("rusanov", description="flux for Euler; scalar laws use Rusanov")
    variables: Literal["primitive", "conserved", "characteristic"] = Field(
        "primitive", description="variables that are reconstructed, for Euler"
    )
    integrator: Literal["rk2", "rk3"] = Field("rk2", description="SSP Runge-Kutta method")
    positivity: Literal["fallback", "zhang-shu", "off"] = Field(
        "fallback", description="how density and pressure are kept positive"
    )
    threads: int = Field(1, ge=1, le=MAX_THREADS, description="threads; results do not depend on them")

    def describe(self) -> str:
        return (
            f"{self.flux} flux, {self.variables} variables, {self.integrator}, positivity {self.positivity}"
        )
