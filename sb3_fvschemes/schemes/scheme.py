"""A reconstruction scheme, learned or classic. The solver, plots and exports treat all alike."""

import hashlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, partial
from typing import Any

import numpy as np

from ..compiling import TINY
from ..compiling.networks import Network
from ..errors import InputError
from ..support.files import PathLike
from ..support.identity import known_identity
from ..support.text import listed
from .agents.agent import Agent
from .agents.checks import check_design
from .agents.design import Design, as_agent, design_of, recorded
from .agents.policies import policy_for
from .agents.reconstruction import Reconstruction, mp5_reconstruction
from .knots import checked, knots_agent
from .own_formula import Face, own_limiter
from .scheme_file import FORMAT, VERSION, agents_as_data, checked_data, write_data
from .stencils import faces_of

# A scheme of high order needs a gas split into waves, and a flux that does not smear contacts.
STEEPENED_SETTINGS = {"flux": "hybrid", "variables": "characteristic", "integrator": "one-step"}
# With Runge-Kutta the gate holds up to this CFL number. At 0.35 a sawtooth creeps up, over 100,000 cells.
STEEPENED_LIMIT = 0.3
WIDTHS = {3: "three", 5: "five", 7: "seven", 9: "nine"}


@dataclass(frozen=True, eq=False)
class Scheme:
    """How the values at a cell's faces follow from its neighbours.

    Get one from :func:`load_scheme`, :func:`train`, :func:`distil`, :meth:`from_agent`,
    :meth:`from_limiter`, :meth:`from_face` or :meth:`from_knots`.

    :param name: its name in tables and plots
    :param reconstruction: its design with its policy (internal)
    :param table: its actors' weights, as the solver reads them (internal)
    :param knots: rows ``(a, b, increment)`` of a piecewise-linear scheme's right face
    :param left_knots: the same for the left face, on the mirrored stencil, if the two differ
    :param safe_cfl: the CFL number up to which it was checked not to overshoot with Runge-Kutta, if it was
    :param provenance: where it came from: command, seed, settings and versions
    :param actions: rows ``(a, b, φ, κ)`` that the actor chose, for a learned three-cell scheme
    :param solver: the solver settings that it is meant for; they fill in those that a user leaves out
    """

    name: str
    reconstruction: Reconstruction = field(repr=False)
    table: np.ndarray = field(repr=False)
    knots: np.ndarray | None = field(default=None, repr=False)
    left_knots: np.ndarray | None = field(default=None, repr=False)
    safe_cfl: float | None = None
    provenance: dict[str, Any] = field(default_factory=dict, repr=False)
    actions: np.ndarray | None = field(default=None, repr=False)
    solver: dict[str, str] = field(default_factory=dict, repr=False)

    @classmethod
    def from_agent(
        cls, agent: Agent | PathLike, policy: Any = None, name: str | None = None, **details: Any
    ) -> "Scheme":
        """The scheme of an :class:`Agent`'s design under a policy. ``details`` are other fields.

        :param agent: an instance, or the file that defines its class
        :param policy: a constant action, 0 by default; an SB3 model; or a function from rows of observations
            to rows of actions. A constant or an MLP is compiled, and can be saved and exported
        """
        source = as_agent(agent)
        design = design_of(source)
        try:
            check_design(design)
        except InputError as fault:
            warnings.warn(str(fault), stacklevel=2)
        reconstruction = Reconstruction(design, policy_for(design, policy), agents_beside(source, design))
        return cls.of(reconstruction, name, **details)

    @classmethod
    def of(cls, reconstruction: Reconstruction, name: str | None = None, **details: Any) -> "Scheme":
        """The same from a recorded design (internal). A limiter keeps the paper's settings."""
        integrator = {} if reconstruction.has_one_step else {"integrator": "rk3"}
        details.setdefault(
            "solver", {} if reconstruction.design.is_limiter else STEEPENED_SETTINGS | integrator
        )
        return cls(name or reconstruction.design.name, reconstruction, reconstruction.table(), **details)

    @classmethod
    def from_limiter(cls, limiter: Callable[..., Any], name: str = "limiter", **details: Any) -> "Scheme":
        """A three-cell scheme from Sweby's φ(r), where r is the upwind difference over the downwind one.

        ``lambda r: np.clip(r, 0, 1)`` is minmod. The function is compiled; see :meth:`from_face`.
        """
        return cls.of(Reconstruction(design_of(own_limiter(limiter))), name, **details)._if_finite()

    @classmethod
    def from_face(cls, face: Callable[..., Any], name: str = "face", **details: Any) -> "Scheme":
        """A five-cell scheme, from a function of five cells' values that gives the centre's right face.

        It may use arithmetic, branches and NumPy's pointwise functions, and is compiled. If it takes a
        sixth value, a CFL number, it gives the face's mean over one step, and so has a one-step form.
        ``details`` are other fields, such as ``solver``.
        """
        return cls.of(Reconstruction(design_of(Face(face))), name, **details)._if_finite()

    def _if_finite(self) -> "Scheme":
        stencils = np.indices([3] * self.width).reshape(self.width, -1)
        if not (finite := np.isfinite(self.faces(*stencils)[1])).all():
            cells = stencils[:, finite.argmin()].tolist()
            raise InputError(f"{self.name} is not finite on the cells {cells}; guard its divisions and roots")
        return self

    @classmethod
    def from_knots(cls, name: str, knots: Any, left_knots: Any = None, **details: Any) -> "Scheme":
        """A piecewise-linear scheme. ``details`` are other fields, such as ``safe_cfl``."""
        right = checked(knots)
        left = None if left_knots is None else checked(left_knots)
        reconstruction = Reconstruction(recorded(knots_agent(right, left)))
        return cls.of(reconstruction, name, knots=right, left_knots=left, **details)

    @property
    def width(self) -> int:
        """The number of cells in its stencil."""
        return self.reconstruction.width

    @property
    def footprint(self) -> int:
        """The number of cells that a face depends on. A network's gate looks beyond its stencil."""
        return self.reconstruction.footprint

    @property
    def agents(self) -> tuple[Reconstruction, ...]:
        """Its agents' designs with their policies (internal). A classic formula has none to speak of."""
        own = self.reconstruction
        return () if own.design.both_faces or own.design == mp5_reconstruction().design else own.team

    @property
    def actors(self) -> dict[str, Callable[..., tuple[Any, ...]]]:
        """Its networks, by the first wave that each acts on. An agent's method may call one, frozen."""
        return {each.design.waves[0]: each.policy for each in self.agents if isinstance(each.policy, Network)}

    @cached_property
    def record(self) -> dict[str, str]:
        """For a result's file: a digest of its formulas and weights, and how it was trained, if it was."""
        facts = [
            (each.design.digest, getattr(each.policy, "digest", None) or known_identity(each.policy))
            for each in self.reconstruction.team
        ]
        origin: dict[str, str] = {
            key: str(self.provenance[key]) for key in ("source", "command", "call") if key in self.provenance
        }
        return {"digest": hashlib.sha256(repr(facts).encode()).hexdigest()[:20], **origin}

    @property
    def steepens(self) -> bool:
        """Whether it adds anti-diffusion to MP5 at fronts, as a network and the THINC schemes do."""
        return self.reconstruction.plain is not None

    @property
    def needs_rk3(self) -> bool:
        """Whether it is checked with RK3, since RK2 amplifies short waves under a steep scheme."""
        return self.steepens or bool(self.agents)

    @property
    def faults(self) -> list[str]:
        """What its training run found wrong with it: limits that it missed, and trials that it failed."""
        missed = _listed_under(self.provenance, "validation", "missed")
        failed = _listed_under(self.provenance, "check", "failed")
        return [*missed, *(f"it fails the long trial of {trial}" for trial in failed)]

    def warn_of_faults(self) -> None:
        if self.faults:
            warnings.warn(f"training found fault with {self.name}: {listed(self.faults)}", stacklevel=3)

    @property
    def has_one_step(self) -> bool:
        """Whether the one-step integrator can run it."""
        return self.reconstruction.has_one_step

    def faces(self, *stencil: Any, cfl: Any = 0) -> tuple[np.ndarray, np.ndarray]:
        """The values at the centre cell's left and right faces.

        An agent's scheme also takes ``width`` cells, and its signals are then neutral. ``rls-twin`` then
        clips the peaks of all but long waves. Give it nine for the faces that the solver uses.

        :param stencil: ``footprint`` cell values from left to right; numbers or arrays
        :param cfl: if not 0, each value is the mean over one step of a wave that leaves by that face
        """
        counts = sorted({self.footprint, self.width if self.agents else self.footprint})
        if len(stencil) not in counts:
            raise InputError(
                f"{self.name} takes {' or '.join(map(str, counts))} cell values, not {len(stencil)}"
            )
        values = np.array(np.broadcast_arrays(*stencil, cfl), dtype=float)
        faces_at = partial(faces_of, self.reconstruction, self.table, values[:-1])
        if not np.any(cfl):
            return faces_at(None)
        self.check_one_step()
        if not np.all((values[-1] >= 0) & (values[-1] <= 1)):
            raise InputError("cfl must lie between 0 and 1")
        cfl = np.maximum(values[-1], TINY)  # At 0 a wave has no downwind face.
        return faces_at(-cfl)[0], faces_at(cfl)[1]

    def check_one_step(self) -> None:
        """Refuse a scheme that the one-step integrator cannot run."""
        if not self.has_one_step:
            raise InputError(f"{self.name} has no one-step form; use the integrator rk3, or another scheme")

    def increment(self, a: Any, b: Any) -> np.ndarray:
        """The right face's value less the centre's, with a = centre - left and b = right - centre."""
        return self.faces(np.negative(a), 0.0, b)[1]

    def save(self, path: PathLike) -> None:
        """Write it as a ``scheme.json``."""
        write_data(as_data(self), path)


def agents_beside(agent: Agent, design: Design) -> tuple[Reconstruction, ...]:
    """Those that take the waves which an agent leaves."""
    if agent.beside is None:
        return ()
    if not isinstance(agent.beside, Scheme) or not agent.beside.agents:
        raise InputError(f"{design.name}.beside must be a Scheme of agents, such as load_scheme('rls-twin')")
    return tuple(each for each in agent.beside.agents if not set(each.design.waves) <= set(design.waves))


def _listed_under(provenance: dict[str, Any], table: str, key: str) -> list[str]:
    """A provenance is free in form, so anything else in this place counts as no list."""
    entries = provenance.get(table)
    found = entries.get(key) if isinstance(entries, dict) else None
    return [str(item) for item in found] if isinstance(found, list) else []


def as_data(scheme: Scheme) -> dict[str, Any]:
    """What ``scheme.json`` holds. Knots stand for their own formula."""
    data = {"format": FORMAT, "version": VERSION}
    data |= {key: getattr(scheme, key) for key in ("name", "safe_cfl", "solver")}
    if scheme.knots is None:
        return data | {"agents": agents_as_data(scheme.reconstruction), "provenance": scheme.provenance}
    rest = {name: getattr(scheme, name) for name in ("knots", "left_knots", "provenance", "actions")}
    return data | {
        name: value.tolist() if isinstance(value, np.ndarray) else value for name, value in rest.items()
    }


def from_data(data: dict[str, Any], source: object) -> Scheme:
    """The scheme that a ``scheme.json`` holds. An error names ``source``."""
    stored = checked_data(data, source)
    details = stored.model_dump(include={"safe_cfl", "solver"}, exclude_none=True)
    details["provenance"] = stored.provenance
    try:
        if stored.knots is None:
            return Scheme.of(stored.reconstruction(), stored.name, **details)
        actions = None if stored.actions is None else np.array(stored.actions)
        return Scheme.from_knots(stored.name, stored.knots, stored.left_knots, actions=actions, **details)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
