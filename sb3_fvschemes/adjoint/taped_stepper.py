"""A stepper that can keep its steps on a tape, and go back through them."""

import weakref
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np

from ..compiling import compiled
from ..equations.kernels.layout import BROKEN
from ..schemes.agents.design import Design
from ..schemes.agents.reconstruction import Reconstruction
from ..schemes.scheme import Scheme
from ..solver.assembly import setup_of, team_for
from ..solver.kernels.ghosts import Rule, fill_ghosts
from ..solver.kernels.method import Pass
from ..solver.sources import Source
from ..solver.stepper import Stepper
from .chain import Frame, Rows
from .differences import jacobians
from .recorded_pass import Agents, RecordedPass


@lru_cache(64)
def _shared_chains(form: tuple[Any, ...], designs: tuple[Design, ...]) -> dict[Any, RecordedPass]:
    """Our laws of one form share theirs. A user's class may compute anything, and may have been edited."""
    return {}


@dataclass(eq=False)
class Decision:
    """What the agents of one wave did on one side in one pass, a row for each whose gate was open.

    :param cells: numbered row by row as the state is given; -1 for a ghost cell that stands for none
    :param slopes: by each action, once the stepper has gone back
    """

    agents: Agents
    side: int
    places: np.ndarray
    cells: np.ndarray
    leftward: np.ndarray
    observations: np.ndarray
    actions: np.ndarray
    slopes: np.ndarray


def _finite(slopes: np.ndarray) -> np.ndarray:
    """A ratio of two differences that are both 0 has no slope."""
    return np.where(np.isfinite(slopes), slopes, 0)


@dataclass(eq=False)
class _Kept:
    """A pass on the tape.

    :param given: the values of its chain's first rows
    :param of_ghosts: the Jacobians of its ghost cells, and ``of_source`` those of a source within its stage
    """

    this: Pass
    is_first: bool
    chain: RecordedPass
    given: dict[range, np.ndarray]
    of_ghosts: np.ndarray
    of_source: np.ndarray | None = None
    decisions: list[Decision] = field(default_factory=list)


class _PassFrame(Frame):
    """One frame serves all passes of a chain, so that it stays in the processor's cache."""

    kept: _Kept

    def __init__(self, stepper: "TapedStepper", chain: RecordedPass) -> None:
        super().__init__(chain, stepper.padded.shape[1:])
        self.slopes, self.parts = chain.room_to_go_back(self.values.shape)
        self._stepper = weakref.proxy(stepper)  # In a cycle, its rows would long outlive an episode.

    def _decisions_of(self, agents: Agents) -> list[Decision]:
        return [each for each in self.kept.decisions if each.agents is agents]

    def act(self, agents: Agents) -> None:
        stepper, values = self._stepper, self.values.flat
        actor = stepper.team.on(agents.wave.family.name.lower(), bool(agents.wave.sign))
        asked = stepper.asked[agents.axis]
        for side in () if self._decisions_of(agents) else range(len(agents.gates)):
            places, seen = asked[values[agents.gates[side], asked] != 0], agents.observations[side]
            observations = values[seen.start : seen.stop, places].T
            actions = actor.actions_for(observations) if places.size else np.zeros((0, agents.design.actions))
            facts = places, stepper.cells[places], values[agents.speed, places] < 0
            self.kept.decisions.append(Decision(agents, side, *facts, observations, actions, 0 * actions))
            stepper.steer(self.kept.decisions[-1])
        for decision, rows in zip(self._decisions_of(agents), agents.actions):
            values[rows.start : rows.stop] = 0
            values[rows.start : rows.stop, decision.places] = decision.actions.T

    def credit(self, agents: Agents, slopes: Rows) -> None:
        for decision, rows in zip(self._decisions_of(agents), agents.actions):
            decision.slopes = _finite(slopes.flat[rows.start : rows.stop, decision.places].T)


class TapedStepper(Stepper):
    """Between :meth:`begin` and :meth:`back`, each ``step`` is kept. At other times it is a plain stepper.

    The way back holds the time steps and the agents' actions as they were. Unless it is ``exact`` it holds
    their gates and signals too, which switch too sharply for their slopes to say much.
    """

    def __init__(self, stepper: Stepper, exact: bool = False) -> None:
        self._exact = exact
        # Passes, and between them the Jacobians of a source that acts alone.
        self._tape: list[_Kept | np.ndarray] = []
        # The tape's length before the present step.
        self._earlier = 0
        self._own_chains: dict[Any, RecordedPass] = {}
        self._frames: dict[RecordedPass, _PassFrame] = {}
        self._of_ghosts: np.ndarray | None = None
        self.__setstate__(stepper.__getstate__())

    def use(self, scheme: Scheme) -> None:
        """Go on under another policy of the same designs."""
        if scheme is not self.scheme:
            self.scheme = scheme
            self._assemble()

    def begin(self, steer: Callable[[Decision], None] = lambda _: None, passes: float = 0) -> None:
        """:param steer: is shown each decision of the first so many ``passes``, and may change its actions"""
        self._tape, self._earlier, self.steer, self._steered = [], 0, steer, passes
        self._passes.stand_in = self._taped_pass

    @property
    def team(self) -> Reconstruction:
        return team_for(self.law, self.scheme)

    @property
    def decisions(self) -> list[Decision]:
        """Those of the steered passes; and after the way back, those of all."""
        return [each for entry in self._tape if isinstance(entry, _Kept) for each in entry.decisions]

    def end(self) -> None:
        self._passes.stand_in, self.steer = None, lambda _: None

    def back(self, slope: np.ndarray) -> np.ndarray:
        """From some figure's slope by the present cells, that by the cells at the beginning."""
        self.end()
        slopes = np.zeros(self.padded.shape)
        self._cells_of(slopes)[...] = slope
        of_start: Any = 0
        for entry in reversed(self._tape):
            if isinstance(entry, np.ndarray):
                slopes = (entry * slopes).sum(axis=1)
                continue
            chain, frame = entry.chain, self._forward(entry)
            frame.slopes.flat[chain.new.start : chain.new.stop] = slopes.reshape(len(slopes), -1)
            chain.backward(frame, frame.slopes, frame.parts)
            after, slopes = slopes, self._from_ghosts(frame.slopes.grid(chain.now), entry.of_ghosts)
            if entry.of_source is not None:
                slopes += (entry.of_source * after).sum(axis=1)
            if not self._method.one_step:
                of_start = of_start + frame.slopes.grid(chain.base)
                slopes, of_start = (slopes + of_start, 0) if entry.is_first else (slopes, of_start)
        return self._cells_of(slopes)

    def step(self, dt: float, end_time: float) -> None:
        self._earlier = len(self._tape)
        super().step(dt, end_time)

    def _attempt(self, dt: float, highest: float) -> tuple[float, np.ndarray]:
        del self._tape[self._earlier :]
        return super()._attempt(dt, highest)

    def _apply(self, source: Source, q: np.ndarray, time: float, dt: float) -> float:
        before = q.copy() if self._passes.stand_in else None
        rate = super()._apply(source, q, time, dt)
        if before is not None and rate < BROKEN:
            self._tape.append(
                jacobians(lambda q: q if (new := source.acted_on(q, time, dt)) is None else new, before)
            )
        return rate

    def _taped_pass(
        self, this: Pass, demoted: np.ndarray, q: np.ndarray, base: np.ndarray, out: np.ndarray
    ) -> tuple[float, int] | None:
        """Keep a pass. Unless it is steered, leave it to the solver's own tiles."""
        if self._tape and getattr(self._tape[-1], "this", None) is this:  # It is taken again, more safely.
            self._tape.pop()
        number = sum(isinstance(entry, _Kept) for entry in self._tape[self._earlier :])
        chain = self._chain(tuple(range(this.first_axis, this.last_axis + 1)))
        given = {
            chain.now: q,
            chain.base: base,
            chain.medium: self._medium.values,
            chain.walls: self._walls(),
        }
        given[chain.demoted] = demoted if demoted.size else np.zeros(1)
        copies = {rows: values.reshape(len(rows), -1).copy() for rows, values in given.items() if rows}
        kept = _Kept(this, number == 0, chain, copies, self._ghost_jacobians(q))
        self._tape.append(kept)
        if self._source and not self._splits_source:
            rates = partial(self._source.rates, time=self.time + (0, *self._times)[number] * this.dt)
            kept.of_source = this.share * this.dt * jacobians(rates, q)
            kept.of_source[:, :, self._ghosts.reshape(q.shape[1:])] = 0
        if sum(isinstance(entry, _Kept) for entry in self._tape) > self._steered:
            return None
        values = self._forward(kept).values
        self._cells_of(out)[...] = self._cells_of(values.grid(chain.new))
        return float(self._cells_of(values.grid(chain.rate)).max()), 0

    def _forward(self, kept: _Kept) -> _PassFrame:
        if kept.chain not in self._frames:
            self._frames[kept.chain] = _PassFrame(self, kept.chain)
        frame, this, method = self._frames[kept.chain], kept.this, self._method
        frame.kept, frame.table = kept, self._table
        frame.numbers = this.dt, this.lag if method.one_step else this.share, method.per_dx, method.per_dy
        for rows, values in kept.given.items():
            frame.values.flat[rows.start : rows.stop] = values
        kept.chain.forward(frame)
        return frame

    def _chain(self, axes: tuple[int, ...]) -> RecordedPass:
        if axes not in self._own_chains:
            team = self.team
            setup = setup_of(self.grid, team, self.settings, self._relations)
            walled = tuple(Rule.WALL in pair for pair in self._boundary.ghosts.rules.reshape(-1, 2).tolist())
            facts = axes, walled, len(self._medium.values), self._exact
            designs = tuple(each.design for each in team.team)
            kept = _shared_chains(self.law.form, designs) if self.law.is_ours else {}
            if (key := (setup, *facts)) not in kept:
                kept[key] = RecordedPass(self.law, setup, lambda *wave: team.on(*wave).design, *facts)
            self._own_chains[axes] = kept[key]
        return self._own_chains[axes]

    @cached_property
    def cells(self) -> np.ndarray:
        """The cell that each place of the flat padded grid is, or stands for round a periodic side."""
        found = np.arange(self.conserved[0].size).reshape(self.grid.cells).T
        for axis, rule in enumerate(self._boundary.ghosts.rules[::2][::-1]):
            widths = [(self.ghost_layers * (k == axis),) * 2 for k in range(found.ndim)]
            found = np.pad(found + 1, widths, "wrap" if rule == Rule.PERIODIC else "constant") - 1
        return found.ravel()

    @cached_property
    def _ghosts(self) -> np.ndarray:
        flags = np.ones(self.padded[:1].shape, bool)
        self._cells_of(flags)[...] = False
        return flags.ravel()

    @cached_property
    def asked(self) -> list[np.ndarray]:
        """The places whose faces a sweep along each axis needs: the cells, and one ghost at each end."""
        inside, strides = ~self._ghosts, (1, self.padded.shape[2])[: self.grid.dimensions]
        return [np.flatnonzero(np.roll(inside, stride) | np.roll(inside, -stride)) for stride in strides]

    def _walls(self) -> np.ndarray:
        """For each side, the ghosts that lie against a wall."""
        sides = np.flatnonzero(self._boundary.ghosts.rules == Rule.WALL)
        if not sides.size:
            return sides
        found = np.zeros((4, self._ghosts.size))
        free = self._boundary.where_prescribed(self._method, self.padded.shape[1:]).ravel() == 0
        for side in sides:
            outward = (2 * (side % 2) - 1) * (1, self.padded.shape[2])[side // 2]
            found[side] = np.roll(~self._ghosts, outward) & self._ghosts & free
        return found

    def _ghost_jacobians(self, q: np.ndarray) -> np.ndarray:
        def filled(q: np.ndarray) -> np.ndarray:
            self._passes.fill(q)
            return q.reshape(len(q), -1)[:, self._ghosts]

        if self._of_ghosts is None or self._boundary.open or self._boundary.moving:
            self._of_ghosts = jacobians(filled, q)
            if not self._boundary.open:  # They are 1, -1 or 0, and must not depend on when they were found.
                self._of_ghosts = self._of_ghosts.round()
        return self._of_ghosts

    @cached_property
    def _copied(self) -> np.ndarray:
        """The place of the one cell that each ghost follows."""
        places = np.arange(float(self._ghosts.size)).reshape(self.padded[:1].shape)
        ghosts = self._boundary.for_flags()
        compiled(fill_ghosts)(self._method, ghosts._replace(given=ghosts.given & False), places)
        return places.ravel()[self._ghosts].astype(int)

    def _from_ghosts(self, slopes: np.ndarray, of_ghosts: np.ndarray) -> np.ndarray:
        """Hand the ghosts' slopes to the cells that they follow."""
        flat = _finite(slopes.reshape(len(slopes), -1))
        handed = (of_ghosts * flat[:, self._ghosts]).sum(axis=1)
        flat[:, self._ghosts] = 0
        flat += [np.bincount(self._copied, row, flat.shape[1]) for row in handed]
        return flat.reshape(slopes.shape)
