"""Learn shock-capturing finite-volume schemes with Stable-Baselines3.

The names below are the public interface. Each is imported on first use, so that solving never loads
PyTorch and ``fvschemes --help`` loads next to nothing.
"""

import ast
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .cases.case import Case as Case
    from .catalogue.lookup import load_case as load_case
    from .checking.long_runs import check as check
    from .envs.cell_env import CellEnv as CellEnv
    from .envs.transition import Transition as Transition
    from .envs.vec_env import make_vec_env as make_vec_env
    from .equations.advection import Advection as Advection
    from .equations.burgers import Burgers as Burgers
    from .equations.euler import Euler as Euler
    from .equations.scalar_law import ScalarLaw as ScalarLaw
    from .equations.shallow_water import ShallowWater as ShallowWater
    from .equations.system import System as System
    from .equations.system_check import check_system as check_system
    from .equations.two_gases import TwoGases as TwoGases
    from .errors import BlowUpError as BlowUpError
    from .errors import FVSchemesError as FVSchemesError
    from .errors import InputError as InputError
    from .evaluation.convergence import converge as converge
    from .evaluation.evaluation import evaluate as evaluate
    from .evaluation.evaluation import evaluate_2d as evaluate_2d
    from .results.result import Result as Result
    from .schemes import blocks as blocks
    from .schemes.agents.agent import Agent as Agent
    from .schemes.agents.checks import check_agent as check_agent
    from .schemes.catalogue import load_scheme as load_scheme
    from .schemes.export import export as export
    from .schemes.scheme import Scheme as Scheme
    from .solving.solve import solve as solve
    from .training.buffer import StencilReplayBuffer as StencilReplayBuffer
    from .training.distillation import distil as distil
    from .training.run import train as train
    from .training.validation_callback import ValidationCallback as ValidationCallback

__version__ = "0.4.0"

# Type checkers and editors read the imports above, and so does this, so that they are written once.
_HOMES = {
    line.names[0].name: str(line.module)
    for line in ast.walk(ast.parse(Path(__file__).read_bytes()))
    if isinstance(line, ast.ImportFrom) and line.level
}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(__import__(_HOMES[name], globals(), fromlist=[name], level=1), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
