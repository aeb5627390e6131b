"""Learn shock-capturing finite-volume schemes with Stable-Baselines3.

``__all__`` is the public interface. Each name is imported on first use, so that solving never
loads PyTorch and ``fvschemes --help`` loads next to nothing.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .cases.case import Case
    from .catalogue.lookup import load_case
    from .checking.long_runs import check
    from .envs.cell_env import CellEnv
    from .envs.transition import Transition
    from .envs.vec_env import make_vec_env
    from .equations.advection import Advection
    from .equations.burgers import Burgers
    from .equations.euler import Euler
    from .equations.scalar_law import ScalarLaw
    from .equations.shallow_water import ShallowWater
    from .equations.system import System
    from .equations.system_check import check_system
    from .equations.two_gases import TwoGases
    from .errors import BlowUpError, FVSchemesError, InputError
    from .evaluation.convergence import converge
    from .evaluation.evaluation import evaluate, evaluate_2d
    from .results.result import Result
    from .schemes.agents.agent import Agent
    from .schemes.agents.checks import check_agent
    from .schemes.catalogue import load_scheme
    from .schemes.export import export
    from .schemes.scheme import Scheme
    from .solving.solve import solve
    from .training.buffer import StencilReplayBuffer
    from .training.distillation import distil
    from .training.run import train
    from .training.validation_callback import ValidationCallback

__version__ = "0.3.0"

__all__ = [
    "Advection",
    "Agent",
    "BlowUpError",
    "Burgers",
    "Case",
    "CellEnv",
    "Euler",
    "FVSchemesError",
    "InputError",
    "Result",
    "ScalarLaw",
    "Scheme",
    "ShallowWater",
    "StencilReplayBuffer",
    "System",
    "Transition",
    "TwoGases",
    "ValidationCallback",
    "check",
    "check_agent",
    "check_system",
    "converge",
    "distil",
    "evaluate",
    "evaluate_2d",
    "export",
    "load_case",
    "load_scheme",
    "make_vec_env",
    "solve",
    "train",
]

_HOMES = {
    "cases.case": ["Case"],
    "catalogue.lookup": ["load_case"],
    "checking.long_runs": ["check"],
    "evaluation.convergence": ["converge"],
    "evaluation.evaluation": ["evaluate", "evaluate_2d"],
    "solving.solve": ["solve"],
    "envs.cell_env": ["CellEnv"],
    "envs.transition": ["Transition"],
    "envs.vec_env": ["make_vec_env"],
    "errors": ["BlowUpError", "FVSchemesError", "InputError"],
    "schemes.agents.agent": ["Agent"],
    "schemes.agents.checks": ["check_agent"],
    "schemes.catalogue": ["load_scheme"],
    "schemes.export": ["export"],
    "schemes.scheme": ["Scheme"],
    "equations.advection": ["Advection"],
    "equations.burgers": ["Burgers"],
    "equations.euler": ["Euler"],
    "equations.scalar_law": ["ScalarLaw"],
    "equations.shallow_water": ["ShallowWater"],
    "equations.system": ["System"],
    "equations.system_check": ["check_system"],
    "equations.two_gases": ["TwoGases"],
    "results.result": ["Result"],
    "training.buffer": ["StencilReplayBuffer"],
    "training.distillation": ["distil"],
    "training.run": ["train"],
    "training.validation_callback": ["ValidationCallback"],
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f".{module}", __name__), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
