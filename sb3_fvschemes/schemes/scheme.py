"""A reconstruction scheme, learned or classic. The solver, plots and exports treat all alike."""

import hashlib
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from ..compiling.networks import Network
from ..errors import InputError
from ..support.files import PathLike
from ..support.identity import known_identity
from ..support.text import listed
from .agents.agent import Agent
from .agents.checks import check_design
from .agents.design import Design, as_agent, design_of
from .agents.player import Player, plain_player
from .agents.policies import policy_for
from .agents.signals import ROUGH
from .kernels.loops import AnyKind, footprint_of
from .kernels.own_formula import OwnFace, OwnLimiter, OwnTracedFace
from .kernels.piecewise import Hinges, Sectors
from .knots import checked, hinge_table, look_up_table
from .own_formula import Recorded, record_face, record_limiter, table_of
from .scheme_file import FORMAT, checked_data, players_as_data, players_from_data, write_data
from .stencils import downwind_faces, stage_faces
from .weights import USUAL_STEEPNESS, Gain, Weights, player_of

# A scheme that steepens contacts needs a gas split into waves, and a flux that does not smear them.
STEEPENED_SETTINGS = {"flux": "hybrid", "variables": "characteristic", "integrator": "one-step"}
# With Runge-Kutta the gate holds up to this CFL number. At 0.35 a sawtooth creeps up, over 100,000 cells.
STEEPENED_LIMIT = 0.3
WIDTHS = {3: "three", 5: "five", 7: "seven", 9: "nine"}


@dataclass(frozen=True, eq=False)
class Scheme:
    """How the values at a cell's faces follow from its neighbours.

    Get one from :func:`load_scheme`, :func:`train`, :func:`distil`, :meth:`from_agent`,
    :meth:`from_limiter`, :meth:`from_face`, :meth:`from_knots` or :meth:`from_weights`.

    :param name: its name in tables and plots
    :param kind: which routines compute it (internal)
    :param table: their coefficients (internal)
    :param knots: rows ``(a, b, increment)`` of a piecewise-linear scheme's right face
    :param left_knots: the same for the left face, on the mirrored stencil, if the two differ
    :param safe_cfl: the CFL number up to which it was checked not to overshoot with Runge-Kutta, if it was
    :param provenance: where it came from: command, seed, settings and versions
    :param actions: rows ``(a, b, φ, κ)`` that the actor chose, for a learned three-cell scheme
    :param weights: the actor of a learned five-cell scheme
    :param solver: the solver settings that it is meant for; they fill in those that a user leaves out
    :param gain: that actor's ``max_steepness``, ``gate_opening``, ``shock_share`` and ``lone_fronts``
    :param recorded: the steps of a user's own formula (internal)
    :param shock_weights: what the actor does in a shock, if it learned that apart from contacts
    """

    name: str
    kind: AnyKind = field(repr=False)
    table: np.ndarray = field(default_factory=lambda: np.zeros((1, 1)), repr=False)
    knots: np.ndarray | None = field(default=None, repr=False)
    left_knots: np.ndarray | None = field(default=None, repr=False)
    safe_cfl: float | None = None
    provenance: dict[str, Any] = field(default_factory=dict, repr=False)
    actions: np.ndarray | None = field(default=None, repr=False)
    weights: Weights | None = field(default=None, repr=False)
    solver: dict[str, str] = field(default_factory=dict, repr=False)
    gain: Gain = field(default_factory=Gain, repr=False)
    recorded: Recorded = field(default=(), repr=False)
    shock_weights: Weights | None = field(default=None, repr=False)

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if self.recorded:  # Its table holds addresses, which belong to one process.
            vars(self)["table"] = table_of(self.recorded)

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
        return cls.from_player(
            Player(design, policy_for(design, policy), players_beside(source, design)), name, **details
        )

    @classmethod
    def from_player(cls, player: Player, name: str | None = None, **details: Any) -> "Scheme":
        """The same from a design that is recorded already (internal)."""
        integrator = {} if player.downwind else {"integrator": "rk3"}
        details.setdefault("solver", STEEPENED_SETTINGS | integrator)
        return cls(name or player.design.name, player, player.table(), **details)

    @classmethod
    def from_limiter(cls, limiter: Callable[..., Any], name: str = "limiter", **details: Any) -> "Scheme":
        """A three-cell scheme from Sweby's φ(r), where r is the upwind difference over the downwind one.

        ``lambda r: np.clip(r, 0, 1)`` is minmod. The function is compiled; see :meth:`from_face`.
        """
        recorded = record_limiter(limiter)
        return cls(name, OwnLimiter, table_of(recorded), recorded=recorded, **details)._if_finite()

    @classmethod
    def from_face(cls, face: Callable[..., Any], name: str = "face", **details: Any) -> "Scheme":
        """A five-cell scheme, from a function of five cells' values that gives the centre's right face.

        It may use arithmetic, branches and NumPy's pointwise functions, and is compiled. If it takes a
        sixth value, a CFL number, it gives the face's mean over one step, and so has a one-step form.
        ``details`` are other fields, such as ``solver``.
        """
        recorded = record_face(face)
        kind = OwnTracedFace if len(recorded) > 1 else OwnFace
        return cls(name, kind, table_of(recorded), recorded=recorded, **details)._if_finite()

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
        hinges = hinge_table(right) if left is None else None
        if hinges is not None:
            return cls(name, Hinges, hinges, right, **details)
        return cls(
            name, Sectors, look_up_table(right, right if left is None else left), right, left, **details
        )

    @classmethod
    def from_weights(
        cls,
        name: str,
        hidden_weights: Any,
        hidden_biases: Any,
        output_weights: Any,
        output_bias: Any,
        *,
        max_steepness: float = USUAL_STEEPNESS,
        gate_opening: float = ROUGH,
        shock_share: float = 0.0,
        shock_weights: Sequence[Any] | None = None,
        lone_fronts: bool = False,
        **details: Any,
    ) -> "Scheme":
        """A five-cell scheme. ``details`` are other fields, such as ``safe_cfl``.

        :param hidden_weights: one row of four for each ReLU unit
        :param max_steepness: the s that an action of 1 stands for, up to 0.8
        :param gate_opening: the roughness at which anti-diffusion starts, from 0.45
        :param shock_share: the share of s that a sound wave gets in a moving shock, up to 0.6
        :param shock_weights: the same four parts of another network, to pick s there
        :param lone_fronts: steer a contact only as far as it stands apart from waves and shocks
        """
        weights = Weights.checked(hidden_weights, hidden_biases, output_weights, output_bias)
        gain = Gain.checked(max_steepness, gate_opening, shock_share, lone_fronts)
        at_shocks = None if shock_weights is None else Weights.for_shocks(shock_weights, gain)
        player = player_of(weights.network, (at_shocks or weights).network, gain)
        return cls.from_player(player, name, weights=weights, gain=gain, shock_weights=at_shocks, **details)

    @property
    def width(self) -> int:
        """The number of cells in its stencil."""
        return self.kind.width

    @property
    def footprint(self) -> int:
        """The number of cells that a face depends on. A network's gate looks beyond its stencil."""
        return footprint_of(self.kind)

    @property
    def players(self) -> tuple[Player, ...]:
        """Its agents' designs with their policies (internal). MP5 has none to speak of."""
        return self.kind.team if isinstance(self.kind, Player) and self.kind is not plain_player() else ()

    @property
    def actors(self) -> dict[str, Callable[..., tuple[Any, ...]]]:
        """Its networks, by the first wave that each acts on. An agent's method may call one, frozen."""
        return {
            each.design.waves[0]: each.policy for each in self.players if isinstance(each.policy, Network)
        }

    @cached_property
    def record(self) -> dict[str, str]:
        """For a result's file: a digest of its formulas and weights, and how it was trained, if it was."""
        if self.players:
            policies = [
                getattr(each.policy, "digest", None) or known_identity(each.policy) for each in self.players
            ]
            facts: Any = [each.design.as_data() for each in self.players], policies
        else:  # The table of a user's own formula holds addresses.
            facts = getattr(self.kind, "__name__", "MP5"), self.recorded or self.table.tobytes()
        origin: dict[str, str] = {
            key: str(self.provenance[key]) for key in ("source", "command", "call") if key in self.provenance
        }
        return {"digest": hashlib.sha256(repr(facts).encode()).hexdigest()[:20], **origin}

    @property
    def steepens(self) -> bool:
        """Whether it adds anti-diffusion to MP5 at fronts, as a network and the THINC schemes do."""
        return self.kind.plain is not None

    @property
    def needs_rk3(self) -> bool:
        """Whether it is checked with RK3, since RK2 amplifies short waves under a steep scheme."""
        return self.steepens or bool(self.players)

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
        return self.kind.downwind is not None and self.left_knots is None

    def faces(self, *stencil: Any, cfl: Any = 0) -> tuple[np.ndarray, np.ndarray]:
        """The values at the centre cell's left and right faces.

        An agent's scheme also takes ``width`` cells, and its signals are then neutral. ``rls-twin`` then
        clips the peaks of all but long waves. Give it nine for the faces that the solver uses.

        :param stencil: ``footprint`` cell values from left to right; numbers or arrays
        :param cfl: if not 0, each value is the mean over one step of a wave that leaves by that face
        """
        counts = sorted({self.footprint, self.width if self.players else self.footprint})
        if len(stencil) not in counts:
            raise InputError(
                f"{self.name} takes {' or '.join(map(str, counts))} cell values, not {len(stencil)}"
            )
        cells = stencil if self.width > 3 or self.players else (stencil[0], *stencil, stencil[-1])
        values = np.array(np.broadcast_arrays(*cells, cfl), dtype=float)
        if not np.any(cfl):
            return stage_faces(self.kind, self.table, values[:-1])
        self.check_one_step()
        if not np.all((values[-1] >= 0) & (values[-1] <= 1)):
            raise InputError("cfl must lie between 0 and 1")
        return downwind_faces(self.kind, self.table, values[:-1], values[-1])

    def check_one_step(self) -> None:
        """Refuse a scheme that the one-step integrator cannot run."""
        if not self.has_one_step:
            raise InputError(f"{self.name} has no one-step form; use the integrator rk3, or another scheme")

    def increment(self, a: Any, b: Any) -> np.ndarray:
        """The right face's value less the centre's, with a = centre - left and b = right - centre."""
        return self.faces(np.negative(a), 0.0, b)[1]

    def save(self, path: PathLike) -> None:
        """Write a scheme that has knots, weights or an agent as a ``scheme.json``."""
        write_data(as_data(self), path)


def players_beside(agent: Agent, design: Design) -> tuple[Player, ...]:
    """Those that take the waves which an agent leaves."""
    if agent.beside is None:
        return ()
    if not isinstance(agent.beside, Scheme) or not agent.beside.players:
        raise InputError(f"{design.name}.beside must be a Scheme of agents, such as load_scheme('rls-twin')")
    return tuple(each for each in agent.beside.players if not set(each.design.waves) <= set(design.waves))


def _listed_under(provenance: dict[str, Any], table: str, key: str) -> list[str]:
    """A provenance is free in form, so anything else in this place counts as no list."""
    entries = provenance.get(table)
    found = entries.get(key) if isinstance(entries, dict) else None
    return [str(item) for item in found] if isinstance(found, list) else []


def published(name: str, kind: AnyKind, safe_cfl: float, source: str, **details: Any) -> Scheme:
    return Scheme(name, kind, safe_cfl=safe_cfl, provenance={"source": source}, **details)


def as_data(scheme: Scheme) -> dict[str, Any]:
    """What ``scheme.json`` holds, in the oldest version that can hold it, which most releases can read."""
    needs = {
        6: scheme.players and not scheme.weights,
        5: scheme.gain.lone_fronts,
        4: scheme.shock_weights,
        3: scheme.gain != Gain(),
        2: scheme.solver or scheme.weights,
    }
    version = next((version for version, needed in needs.items() if needed), 1)
    data = {"format": FORMAT, "version": version, "name": scheme.name, "safe_cfl": scheme.safe_cfl}
    if version > 1:
        data["solver"] = scheme.solver
    if version == 6:
        return data | {"agents": players_as_data(scheme.players), "provenance": scheme.provenance}
    if version > 2:
        data |= scheme.gain._asdict()
    if version < 5:
        data.pop("lone_fronts", None)
    if scheme.weights is not None:
        networks = {"weights": scheme.weights, "shock_weights": scheme.shock_weights}
        data |= {name: weights.as_data() for name, weights in networks.items() if weights}
        return data | {"provenance": scheme.provenance}
    if scheme.knots is None:
        raise InputError(f"{scheme.name} is not piecewise linear, so it has no file; refer to it by name")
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
        if stored.agents is not None:
            return Scheme.from_player(players_from_data(stored.agents), stored.name, **details)
        if stored.weights is not None:
            gain = stored.model_dump(include=set(Gain._fields), exclude_none=True)
            if stored.shock_weights is not None:
                details["shock_weights"] = list(stored.shock_weights.model_dump().values())
            return Scheme.from_weights(stored.name, **stored.weights.model_dump(), **gain, **details)
        actions = None if stored.actions is None else np.array(stored.actions)
        return Scheme.from_knots(stored.name, stored.knots, stored.left_knots, actions=actions, **details)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
