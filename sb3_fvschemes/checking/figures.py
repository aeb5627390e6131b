"""What a long trial measures, and how much of it a scheme that holds may show."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..cases.case import Case
from ..cases.profiles import blocks
from ..errors import BlowUpError
from ..evaluation.measures import variation_excess
from ..evaluation.references import reference
from ..schemes.scheme import Scheme
from ..solver.settings import SolverSettings
from ..solving.marching import StallError, march

# A run is looked at so many times, since a growth can rise and fall again.
_LOOKS = 20
# A run that needs this many times the steps that its first state asks for has failed.
_PATIENCE = 10
# A front may be smeared over this many cells on each side.
_NEARBY = 20

# Indexed [look, field, cell]. The first look is the start, and a gas's fields run from density to pressure.
Looks = np.ndarray
# Runs a case under the scheme that is on trial.
Watch = Callable[[Case], Looks]


class Figure(NamedTuple):
    name: str
    limit: float
    of: Callable[[Case, Watch], float]

    def measure(self, case: Case, scheme: Scheme, settings: SolverSettings) -> float:
        """The figure of one run; infinite if it blows up."""
        try:
            return max(self.of(case, partial(_looks, scheme, settings)), 0.0)
        except (BlowUpError, StallError):
            return math.inf


def _looks(scheme: Scheme, settings: SolverSettings, case: Case) -> Looks:
    steps = case.end_time / case.stepper(scheme, settings).stable_step(case.cfl) + _LOOKS
    stops = np.linspace(0, case.end_time, _LOOKS + 1).tolist()
    results = march(case, scheme, settings, stops, max_steps=int(_PATIENCE * steps))
    return np.array([list(result.fields.values()) for result in results])


def beyond_range(values: np.ndarray, start: np.ndarray) -> float:
    """How far ``values`` lie outside the range of ``start``, over its width. Inside, it is negative."""
    low = start.min()
    high = start.max()
    return float(max(values.max() - high, low - values.min()) / (high - low))


def _overshoot(case: Case, watch: Watch) -> float:
    looks = watch(case)
    return beyond_range(looks[:, 0], looks[0, 0])


def _lasting_overshoot(case: Case, watch: Watch) -> float:
    looks = watch(case)
    return beyond_range(looks[len(looks) // 2 :, 0], looks[0, 0])


def _gain(case: Case, watch: Watch) -> float:
    looks = watch(case)
    amplitude = math.sqrt(2) * looks[0, 0].std()  # The sine's peak may start between two cells.
    return float(np.abs(looks[:, 0]).max() / amplitude - 1)


def _pressure_drift(case: Case, watch: Watch) -> float:
    looks = watch(case)
    return float(np.abs(looks[:, -1] / looks[0, -1] - 1).max())


def _energy_gain(case: Case, watch: Watch) -> float:
    """The gain in kinetic energy, in the frame of the mean flow. A gas left alone can only lose it."""

    def energy(fields: np.ndarray) -> float:
        density, *velocities, _ = fields
        return sum(np.sum(density * (u - np.average(u, weights=density)) ** 2) for u in velocities)

    looks = watch(case)
    return float(energy(looks[-1]) / energy(looks[0]) - 1)


def _spike(case: Case, watch: Watch) -> float:
    """How far the density lies outside the range that the exact one has nearby, over its whole range."""
    exact = reference(case)[0]
    nearby = sliding_window_view(np.pad(exact, _NEARBY, mode="edge"), 2 * _NEARBY + 1)
    density = watch(case)[-1, 0]
    return float(np.maximum(density - nearby.max(axis=1), nearby.min(axis=1) - density).max() / np.ptp(exact))


def _hole(case: Case, watch: Watch) -> float:
    """How far the least density falls below that of the same flow at rest."""
    density, *velocities, pressure = case.law.to_primitive(case.initial_state(), case.grid.dimensions)
    at_rest = case.updated(initial=blocks(case.grid.edges, [density, *np.zeros_like(velocities), pressure]))
    return float(1 - watch(case)[-1, 0].min() / watch(at_rest)[-1, 0].min())


def _terraces(case: Case, watch: Watch) -> float:
    """The total variation that a carried shape gains. Its range would not show steps cut into a slope."""
    start, *_, end = watch(case)[:, 0]
    return variation_excess(end, start, case.periodic)


# A peak that starts between two cell centres rises as it passes over one. So even MP5 reaches 11%.
OVERSHOOT = Figure("overshoot", 0.12, _overshoot)
# Along a slanted edge MP5 takes a ridge for a smooth peak, and lets it rise by up to 14%.
OVERSHOOT_IN_2D = Figure("overshoot", 0.2, _overshoot)
# On a searched box it lifts a stirred ridge by up to 23% before that fades. A growth would last.
LASTING_OVERSHOOT = Figure("lasting overshoot", 0.2, _lasting_overshoot)
# rls-slant lifts a stirred ridge by 15%. A peak that creeps up doubles the range.
CREEP = Figure("overshoot", 0.3, _overshoot)
GAIN = Figure("gain in amplitude", 0.02, _gain)
ENERGY_GAIN = Figure("gain in kinetic energy", 0.02, _energy_gain)
PRESSURE_DRIFT = Figure("drift in pressure", 1e-6, _pressure_drift)
# Variation excess would not do on a fine grid: it sums the faint ripples that every scheme's shock sheds.
SPIKE = Figure("spike", 0.02, _spike)
# Under MP5 the least density moves by a few percent from frame to frame.
HOLE = Figure("hole in density", 0.1, _hole)
TERRACES = Figure("variation excess", 0.05, _terraces)
