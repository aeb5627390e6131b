"""Error and oscillation. One is never reported without the other."""

from collections.abc import Iterator, Mapping, Sequence
from functools import reduce
from typing import Any

import numpy as np

from ..cases.case import Case
from ..results.variation import total_variation
from ..support.text import percent, printable

EXACT = "exact"
_UNIFORM = 1e-3
_ROUND_OFF = 1e-13
_SINGLE_ROUND_OFF = 1e-6


def mean_error(values: np.ndarray, reference: np.ndarray) -> float:
    return float(np.abs(values - reference).mean())


def velocity(fields: Mapping[str, np.ndarray]) -> list[np.ndarray]:
    return [fields[name] for name in ("velocity_x", "velocity_y") if name in fields]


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
    :param source: where they come from, in words
    :param own_error: an estimate of their error in the first field; None if there is none
    """

    def __init__(
        self, case: Case, conserved: np.ndarray, source: str = EXACT, own_error: float | None = 0.0
    ) -> None:
        self.source = source
        self.own_error = own_error
        names = case.law.fields(case.grid.dimensions)
        initial = case.initial_state()
        start, end = (case.law.to_primitive(q, case.grid.dimensions) for q in (initial, conserved))
        self.fields = dict(zip(names, end))
        self._periodic = case.periodic
        self.measured = end[0]
        both = np.stack([start, end], axis=1).reshape(len(names), -1)
        sizes = np.abs(both).max(axis=1)
        if case.law.vectors:
            states = np.stack([initial, conserved], axis=1).reshape(len(conserved), -1)
            speed = case.law.signal_speed(case.law.to_primitive(states, 2))
            sizes[[name.startswith("velocity_") for name in names]] = speed
        sizes[sizes == 0] = 1.0
        self._sizes = dict(zip(names, sizes.tolist()))
        # Uniform is judged against the flow's own amplitude, so that a faint sound wave is not.
        least = max(_UNIFORM * (np.ptp(both, axis=1) / sizes).max(), 10 * _ROUND_OFF)
        self._uniform = {
            name for name, values, size in zip(names, end, sizes) if np.ptp(values) <= least * size
        }

    def round_off(self, precision: str = "double") -> float:
        """The error in the first field that rounding alone may leave."""
        return (_SINGLE_ROUND_OFF if precision == "single" else _ROUND_OFF) * next(iter(self._sizes.values()))

    @classmethod
    def of_fields(cls, case: Case, fields: Mapping[str, np.ndarray], source: str = "") -> "Reference":
        """A user's own, from some of its fields, the first among them. Only those are measured."""
        dimensions = case.grid.dimensions
        start = dict(
            zip(case.law.fields(dimensions), case.law.to_primitive(case.initial_state(), dimensions))
        )
        conserved = case.law.to_conserved(np.array(list((start | dict(fields)).values())))
        found = cls(case, conserved, f"{source}, whose own error is not known", None)
        found.fields = dict(fields)
        return found

    @property
    def kind(self) -> str:
        return "file" if self.own_error is None else EXACT if self.source == EXACT else "fine grid"

    def figures(self, fields: Mapping[str, np.ndarray], precision: str = "double") -> dict[str, Any]:
        """The first field's ``error``, ``variation_excess`` and ``drift``, and the other ``fields``'.

        That error is ``resolved`` if it is clear of the reference's own, and of round-off. The
        ``velocity_error`` is the mean length of the difference.
        """
        first, *_ = others = {name: self._of(name, fields[name]) for name in self.fields}
        own = others.pop(first)
        resolved = own["error"] > max(2 * (self.own_error or 0), self.round_off(precision))
        return own | {"velocity_error": self.velocity_error(fields), "resolved": resolved, "fields": others}

    def velocity_error(self, fields: Mapping[str, np.ndarray]) -> float | None:
        """None if the reference has no velocity, or a uniform one, for which the drift stands."""
        names = [name for name in ("velocity_x", "velocity_y") if name in self.fields]
        if self._uniform.issuperset(names):
            return None
        return float(np.mean(reduce(np.hypot, (fields[name] - self.fields[name] for name in names), 0.0)))

    def report(self, fields: Mapping[str, np.ndarray]) -> Iterator[str]:
        """Those figures as lines of text, and how far they can be trusted."""
        figures = self.figures(fields)
        for name, field in {"": figures, **figures["fields"]}.items():
            oscillation = f"variation excess {percent(field['variation_excess'])}"
            if field["drift"] is not None:
                oscillation = f"drift {field['drift']:.1%} from a uniform reference"
            yield f"{name and f'  in {name}: '}error {field['error']:.4e}, {oscillation}"
        doubt = f", whose own error is about {self.own_error:.1e}" if self.own_error else ""
        yield f"reference: {printable(self.source)}{doubt}"
        if self.own_error and not figures["resolved"]:
            yield "the error is too near the reference's own to trust, or to rank schemes by"

    def _of(self, name: str, values: np.ndarray) -> dict[str, Any]:
        expected = self.fields[name]
        uniform = name in self._uniform
        return {
            "error": mean_error(values, expected),
            "variation_excess": None if uniform else variation_excess(values, expected, self._periodic),
            "drift": float(np.abs(values - expected).max() / self._sizes[name]) if uniform else None,
        }
