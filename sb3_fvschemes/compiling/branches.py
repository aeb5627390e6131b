"""Finding the parts of a record that a loop may skip.

A vector works out both arms of ``np.where``. Where all its cells take one arm, it can jump over the other,
and no bit of a result changes.
"""

from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from .symbols import LEAVES, Step

# A condition's step, and the value that it must have.
Test = tuple[int, bool]
# A jump costs about as much as so many operations, since the processor often guesses it wrong.
_WORTH_A_JUMP = 30
_COSTS = {"divide": 6, "sqrt": 10, "power": 50, "write": _WORTH_A_JUMP, **dict.fromkeys(LEAVES, 0)}


class Branch(NamedTuple):
    """Steps that are needed only in cells that pass all the tests. Later steps take its ``results``."""

    tests: list[Test]
    parts: list["int | Branch"]
    results: list[int]


def operands_of(step: Step) -> Sequence[int]:
    return () if step[0] in LEAVES else step[3:] if step[0] == "write" else step[1:]


def in_branches(steps: Sequence[Step]) -> list[int | Branch]:
    """The numbers of the steps, in an order in which they can run, less each guard just before another."""
    needs, users = _needs(steps)

    def is_cheap(numbers: Iterable[int]) -> bool:
        return sum(_COSTS.get(steps[k][0], 1) for k in numbers) < _WORTH_A_JUMP

    def arranged(waiting: deque[int], held: frozenset[Test]) -> Iterator[int | Branch]:
        while waiting:
            if not (further := needs[waiting[0]] - held):
                yield waiting.popleft()
                continue
            test = min(further)
            inside: deque[int] = deque()
            shared: deque[int] = deque()
            taking: set[int] = set()
            while waiting and steps[k := waiting[0]][0] not in ("write", "guard"):
                if test in needs[k]:
                    inside.append(waiting.popleft())
                    taking |= users[k]
                elif k in taking:
                    break
                else:
                    shared.append(waiting.popleft())
            yield from arranged(shared, held)
            own = set(inside)
            parts = list(arranged(inside, held | {test}))
            if is_cheap(own):
                yield from parts
            else:
                yield Branch(sorted(held | {test}), parts, sorted(k for k in own if users[k] - own))

    guards = [k for k, step in enumerate(steps) if step[0] == "guard"]
    needless = {k for k, following in pairwise(guards) if is_cheap(range(k, following))}
    return list(arranged(deque(k for k in range(len(steps)) if k not in needless), frozenset()))


def _needs(steps: Sequence[Step]) -> tuple[list[frozenset[Test]], list[set[int]]]:
    """For each step, the tests that a cell passes if it needs that step; and the steps that take it."""
    needs: list[frozenset[Test]] = [frozenset()] * len(steps)
    users: list[set[int]] = [set() for _ in steps]

    def implied(condition: int, holds: bool) -> set[Test]:
        operation, *parts = steps[condition]
        if operation == ("logical_and" if holds else "logical_or"):
            return implied(parts[0], holds) | implied(parts[1], holds)
        return {(condition, holds)}

    for k, step in reversed(list(enumerate(steps))):
        for place, operand in enumerate(operands_of(step)):
            tests = needs[k] | implied(step[1], place == 1) if step[0] == "where" and place else needs[k]
            needs[operand] = needs[operand] & tests if users[operand] else tests
            users[operand].add(k)
    for k, tests in enumerate(needs):
        for condition, _ in tests:
            users[condition].add(k)
    return needs, users
