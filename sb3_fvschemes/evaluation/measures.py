"""Error and oscillation. One is never reported without the other."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..cases.case import Case
from ..results.variation import total_variation

_UNIFORM = 1e-3
_ROUND_OFF = 1e-13


def mean_error(values: np.ndarray, reference: np.ndarray) -> float:
    return float(np.abs(values - reference).mean())


def variation_excess(
    values: np.ndarray, reference: np.ndarray, periodic: Sequence[bool] = (False, False)
) -> float:
    """Total variation over the reference's, less 1. Variation at the level of round-off counts as none."""
    round_off = max(1e-15 * values.size * float(np.abs(reference).max()), np.finfo(float).tiny)
    found, expected = (max(total_variation(field, periodic), round_off) for field in (values, reference))
    return float(min(found / expected, 1e100) - 1)


class Reference:
    """A case's reference solution, in ``fields``, and the measures of other solutions against it.

    Variation excess has no meaning in a field whose reference is uniform. There ``drift`` takes its place:
    the greatest departure, over the field's size, or for a velocity over the speed of sound.

    :param conserved: the reference's cell averages
    """

    def __init__(self, case: Case, conserved: np.ndarray) -> None:
        names = case.law.fields(case.grid.dimensions)
        start, end = (
            case.law.to_primitive(q, case.grid.dimensions) for q in (case.initial_state(), conserved)
        )
        self.fields = dict(zip(names, end))
        self._periodic = case.periodic
        self.measured = end[0]
        both = np.stack([start, end], axis=1).reshape(len(names), -1)
        sizes = np.abs(both).max(axis=1)
        if case.law.vectors:
            states = np.stack([case.initial_state(), conserved], axis=1).reshape(len(conserved), -1)
            speed = case.law.signal_speed(case.law.to_primitive(states, 2))
            sizes[[name.startswith("velocity_") for name in names]] = speed
        sizes[sizes == 0] = 1.0
        self._sizes = dict(zip(names, sizes.tolist()))
        # Uniform is judged against the flow's own amplitude, so that a faint sound wave is not.
        least = max(_UNIFORM * (np.ptp(both, axis=1) / sizes).max(), 10 * _ROUND_OFF)
        self._uniform = {
            name for name, values, size in zip(names, end, sizes) if np.ptp(values) <= least * size
        }
        self.round_off = _ROUND_OFF * self._sizes[names[0]]

    @classmethod
    def of_fields(cls, case: Case, fields: Mapping[str, np.ndarray]) -> "Reference":
        """From some of its fields, the first among them. Only those are measured."""
        dimensions = case.grid.dimensions
        start = dict(
            zip(case.law.fields(dimensions), case.law.to_primitive(case.initial_state(), dimensions))
        )
        found = cls(case, case.law.to_conserved(np.array(list((start | dict(fields)).values()))))
        found.fields = dict(fields)
        return found

    def figures(self, fields: Mapping[str, np.ndarray]) -> dict[str, Any]:
        """The first field's ``error``, ``variation_excess`` and ``drift``, and the other ``fields``'."""
        first, *others = self.fields
        return {
            **self._of(first, fields[first]),
            "fields": {name: self._of(name, fields[name]) for name in others},
        }

    def _of(self, name: str, values: np.ndarray) -> dict[str, float | None]:
        expected = self.fields[name]
        uniform = name in self._uniform
        return {
            "error": mean_error(values, expected),
            "variation_excess": None if uniform else variation_excess(values, expected, self._periodic),
            "drift": float(np.abs(values - expected).max() / self._sizes[name]) if uniform else None,
        }
