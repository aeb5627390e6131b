"""Designed agents in whole flows, whom the solver's adjoint tells what they did.

    agents  · · · A · · · | · · · A · · · |      the policy's steps, and those in which the agents act
    back          <-------|       <-------|      so many `credit_steps`
    twin    ..............|...............|      a look, at which the gap is taken

One step of the env runs from look to look. In it the agents steer one wave in one sweep, and all else follows
the policy. Their grid is never reset to the twin, so they meet the states that the policy makes.
"""

import math
from collections import deque
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from ...adjoint.gap import Gap
from ...adjoint.taped_stepper import Decision, TapedStepper
from ...cases.case import ONE_STEP_CFL
from ...errors import BlowUpError, InputError
from ...schemes.agents.python_policy import Policy
from ...schemes.scheme import STEEPENED_LIMIT
from ..families import FamilySettings
from ..transition import Transition
from .courses import STRIDE, Course, settings_for
from .flows import Flows
from .measures import Lattice, oscillation
from .steered_solver import NO_POLICY, in_single_precision

# The least CFL number of one step, and the share of a gas's episodes that take a lower one than the usual.
_LOWEST_CFL, _SLOWER_SHARE = 0.15, 0.3
# A little over the twin's, so that one long step does not become two short ones.
_SLACK = 1.025
# At first few twins are ready, so each episode has only so many more to choose from.
_NEW_TWINS = 4
# A scalar's episodes are short and cheap, and its edges need much practice.
_SCALAR_WEIGHT = 2
# About so many agents of a step are worth storing, each by the length of its slope.
_STORED = 160
_MOST_STEPS = 100_000
_MOST_LESSONS = 64
# A slope beyond this is a switch at its tipping point, and would not fit in single precision.
_STEEPEST = 1e12


class Lesson(NamedTuple):
    """What the agents of all sweeps before a look saw, and the gap's slopes by their actions."""

    observations: np.ndarray
    slopes: np.ndarray


class AdjointCells:
    def __init__(self, flows: Flows, settings: FamilySettings) -> None:
        self._flows = flows
        self._settings = settings
        self._parts = {each.design: flows.team.part(None, k) for k, each in enumerate(flows.team.learners)}
        self._episodes = 0
        self._lessons: deque[Lesson] = deque(maxlen=_MOST_LESSONS)
        self.names = [f"cell_{i}" for i in range(flows.cells)]
        self.case = flows.samples[0]
        self._values = self.case.initial_state()[0].ravel()

    def begin(self, rng: np.random.Generator, policy: Policy | None) -> None:
        """Start a new episode."""
        settings, team = self._settings, self._flows.team
        self._episodes += 1
        ready = range(min(settings.twins, _NEW_TWINS * self._episodes))
        weights = np.array([_SCALAR_WEIGHT if self._flows.numbered(k).law.is_scalar else 1 for k in ready])
        number = int(
            rng.choice(ready, p=weights / weights.sum())
            if settings.twin == "resting"
            else rng.integers(2**31)
        )
        course = self._flows.course(number, team.steered(policy))
        in_stages = rng.uniform() < settings.stage_share or not team.untrained.has_one_step
        cfl = settings.cfl or (STEEPENED_LIMIT if in_stages else ONE_STEP_CFL)
        # A gas's contacts move slower than its sound, and so meet low CFL numbers anyway.
        if not in_stages and rng.uniform() < _SLOWER_SHARE * (1 + (len(course.states[0]) == 1)):
            cfl = rng.uniform(min(_LOWEST_CFL, cfl), cfl)
        # Solvers that start together would otherwise always be at one stage of their flows.
        last = len(course.times) if self._episodes > 1 else int(rng.integers(1, len(course.times))) + 1
        self._open(
            [number, "rk3" if in_stages else "one-step", cfl], Course(*(each[:last] for each in course))
        )
        self._look = 0
        self._approach(policy)
        self._show(int(rng.integers(2**62)))

    def _open(self, episode: list[Any], course: Course) -> None:
        number, integrator, self._cfl = self._episode = episode
        self._course = course
        self.case = case = self._flows.numbered(number)
        self._stepper = TapedStepper(case.stepper(self._flows.team.untrained, settings_for(integrator)))
        self._stepper.restart(course.states[0], float(course.times[0]))
        self._gap = Gap(case.law, math.prod(case.grid.cells))
        # A scalar's steps are cheap, and a slow creep of its shapes needs long credit.
        credit = self._settings.credit_steps * (1 + case.law.is_scalar)
        self._stride = math.ceil(credit / STRIDE)
        self._credit = credit if integrator == "one-step" else math.ceil(credit / 3)

    def _approach(self, policy: Policy | None) -> None:
        """Follow the policy in even steps, up to those that get the credit at the next look."""
        self._look = min(self._look + self._stride, len(self._course.times) - 1)
        stepper, time = self._stepper, float(self._course.times[self._look])
        stepper.use(self._flows.team.steered(policy))
        steps = max(math.ceil((time - stepper.time) / (_SLACK * stepper.next_step(self._cfl))), 1)
        self._dt = (time - stepper.time) / steps
        if steps > self._credit:
            cfl = min(1.01 * self._dt / stepper.stable_step(1) or self._cfl, 0.95)
            stepper.advance(time - self._credit * self._dt, cfl, _MOST_STEPS)

    def _learners_decisions(self) -> list[Decision]:
        return [each for each in self._stepper.decisions if each.agents.design in self._parts]

    def _seen(self, decision: Decision) -> np.ndarray:
        return self._parts[decision.agents.design].shown(in_single_precision(decision.observations))

    def _show(self, lot: int) -> None:
        """Draw one of the next pass's decisions that has an open gate."""
        stepper, self._lot = self._stepper, lot
        stepper.begin(passes=1)
        stepper.tried(self._dt, 1)
        stepper.end()
        decisions = [each for each in self._learners_decisions() if each.cells.size]
        self._values = stepper.conserved[0].flatten()
        self._shown = decisions[lot % len(decisions)] if decisions else None
        self.observations = np.zeros((len(self.names), self._flows.team.places[-1].stop), np.float32)
        self.active = np.zeros(len(self.names), bool)
        if shown := self._shown:
            self.observations[shown.cells[shown.cells >= 0]] = self._seen(shown)[shown.cells >= 0]
            self.active[shown.cells[shown.cells >= 0]] = True

    def snapshot(self) -> dict[str, Any]:
        return {
            "line": self._stepper.snapshot(),
            "course": list(self._course),
            "episode": self._episode,
            "progress": [self._episodes, self._look, self._dt, self._lot],
        }

    def restore(self, snapshot: dict[str, Any]) -> None:
        self._open(snapshot["episode"], Course(*map(np.asarray, snapshot["course"])))
        self._stepper.restore(snapshot["line"])
        self._episodes, self._look, self._dt, lot = snapshot["progress"]
        self._show(lot)

    def state(self) -> np.ndarray:
        return self._flows.for_all(self._values)[None]

    def worth_storing(self, acted: np.ndarray) -> np.ndarray:
        return acted & self._drawn

    def take_lessons(self) -> list[Lesson]:
        return [self._lessons.popleft() for _ in range(len(self._lessons))]

    def advance(self, actions: np.ndarray, policy: Policy | None) -> tuple[Transition, bool]:
        """Take the agents' actions, and run on. Gives what they did, and whether the episode is over."""
        if policy is None:
            raise InputError(NO_POLICY)
        stepper, shown, rng = self._stepper, self._shown, np.random.default_rng(self._lot)
        cfl = self._dt / stepper.stable_step(1) or self._cfl
        slopes, intended = np.zeros((2, *actions.shape))
        leftward = np.zeros(len(actions), bool)
        acted: list[Any] = []

        def steer(decision: Decision) -> None:
            if shown and (decision.agents, decision.side) == (shown.agents, shown.side):
                own = (decision.cells >= 0) & self.active[decision.cells]
                cells = decision.cells[own]
                intended[cells], leftward[cells] = decision.actions[own], decision.leftward[own]
                decision.actions[own] = actions[cells]
                acted[:] = decision, own

        stepper.use(self._flows.team.steered(policy))
        failed = not self._got_through(lambda: self._learn(steer))
        if acted:  # Round a periodic side, a cell acts through its ghost too.
            np.add.at(slopes, acted[0].cells[acted[1]], acted[0].slopes[acted[1]])
        step = Transition(
            actions=actions,
            failed=np.full(len(actions), failed),
            cfl=cfl,
            leftward=leftward,
            gap_slopes=self._for_storing(slopes, rng),
            policy_actions=intended,
            **self._measures(leftward),
        )
        self._values = stepper.conserved[0].flatten()
        over = failed or self._look == len(self._course.times) - 1
        over = over or not self._got_through(lambda: self._approach(policy))
        if not over:
            self._show(int(rng.integers(2**62)))
        return step, over

    def _got_through(self, work: Callable[[], None]) -> bool:
        try:
            work()
        except BlowUpError:
            return False
        return True

    def _learn(self, steer: Callable[[Decision], None]) -> None:
        """Step to the next look on the tape, and go back."""
        stepper, time = self._stepper, float(self._course.times[self._look])
        stepper.begin(steer, passes=1)
        while stepper.time < time:
            stepper.step(min(self._dt * (1 + 1e-9), stepper.next_step(1)), time)
        stepper.back(self._gap.of(stepper.conserved, self._course.states[self._look])[1])
        if decisions := [each for each in self._learners_decisions() if each.slopes.any()]:
            slopes = np.vstack([each.slopes for each in decisions])
            matters = slopes.any(axis=1) & (np.abs(slopes).max() < _STEEPEST)
            self._lessons.append(Lesson(np.vstack([*map(self._seen, decisions)])[matters], slopes[matters]))

    def _measures(self, leftward: np.ndarray) -> dict[str, Any]:
        lattice = Lattice(
            self.case.grid.cells, self.case.periodic, self._shown.agents.axis if self._shown else 0
        )
        old, new = (
            each / (np.ptp(self._values) or 1) for each in (self._values, self._stepper.conserved[0].ravel())
        )
        width = self._flows.team.learners[0].design.cells
        fields = {"before": lattice.windows(old, width), "after": lattice.windows(new, width)}
        fields |= oscillation(lattice, old, new, leftward[: len(old)])
        return {name: self._flows.for_all(rows) for name, rows in fields.items()}

    def _for_storing(self, slopes: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Draw the agents that are worth storing. Gives each one's slope over its chance."""
        lengths = np.sqrt(np.square(slopes).sum(axis=1))
        slopes, lengths = (each * (_STORED / (lengths.sum() or 1)) for each in (slopes, lengths))
        self._drawn = rng.uniform(size=len(lengths)) < lengths
        return slopes / np.where(lengths > 0, np.minimum(lengths, 1), 1)[:, None]
