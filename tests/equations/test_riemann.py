import numpy as np
import pytest

from sb3_fvschemes import Case, Euler
from sb3_fvschemes.cases.profiles import two_states
from sb3_fvschemes.equations.gas.riemann import RiemannSolution
from sb3_fvschemes.evaluation.references import reference

# Toro, Riemann Solvers and Numerical Methods for Fluid Dynamics, chapter 4: p*, u*, ρ*L, ρ*R.
TORO = [
    ((1, 0, 1), (0.125, 0, 0.1), (0.30313, 0.92745, 0.42632, 0.26557)),
    ((1, -2, 0.4), (1, 2, 0.4), (0.00189, 0, 0.02185, 0.02185)),
    ((1, 0, 1000), (1, 0, 0.01), (460.894, 19.5975, 0.57506, 5.99924)),
    ((1, 0, 0.01), (1, 0, 100), (46.0950, -6.19633, 5.99242, 0.57511)),
    ((5.99924, 19.5975, 460.894), (5.99242, -6.19633, 46.0950), (1691.64, 8.68975, 14.2823, 31.0426)),
]


@pytest.mark.parametrize(("left", "right", "star"), TORO)
def test_published_star_states(left, right, star):
    solution = RiemannSolution(left, right)
    found = (solution.star_pressure, solution.star_velocity, *solution.star_densities)
    assert found == pytest.approx(star, rel=1e-5, abs=6e-6)


@pytest.mark.parametrize(("left", "right"), [*(row[:2] for row in TORO), ((1, -5, 0.4), (2, 6, 0.1))])
def test_the_exact_solution_obeys_the_conservation_law(left, right):
    def flux(density, u, p):
        return np.array([density * u, density * u * u + p, 0, u * (3.5 * p + density * u * u / 2)])

    end_time = 0.4 / np.abs(RiemannSolution(left, right).wave_speeds).max()
    case = Case("tube", Euler(), two_states(left, right), end_time)
    expected = case.initial_state().mean(axis=1) + end_time * (flux(*left) - flux(*right))
    assert reference(case).mean(axis=1) == pytest.approx(expected, rel=1e-11, abs=1e-11)


def test_a_vacuum_opens_between_the_escape_speeds():
    solution = RiemannSolution((1, -5, 0.4), (1, 5, 0.4))
    edge = 5 - 5 * np.sqrt(1.4 * 0.4)
    density, _, pressure = solution.sample(
        np.array([-edge - 0.01, -edge + 0.01, 0, edge - 0.01, edge + 0.01])
    )
    assert (density > 0).tolist() == (pressure > 0).tolist() == [True, False, False, False, True]


@pytest.mark.parametrize("scale", [1e-30, 1e30])
def test_units_do_not_matter(scale):
    scaled = RiemannSolution((scale, 0, scale), (scale / 8, 0, scale / 10))
    assert scaled.star_pressure / scale == pytest.approx(
        RiemannSolution(*TORO[0][:2]).star_pressure, rel=1e-13
    )
