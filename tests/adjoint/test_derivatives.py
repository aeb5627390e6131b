import numpy as np
import pytest

from sb3_fvschemes.adjoint.derivatives import pulled_back, substituted
from sb3_fvschemes.compiling.symbols import OPERATIONS, Symbol, apply


def slopes_at(formula, values):
    reads = [Symbol("read", 0, row, 0) for row in range(len(values))]
    found = pulled_back({0: formula(*reads)}, lambda _: 1.0)
    slopes = [found.get(("read", 0, row, 0), 0.0) for row in range(len(values))]
    with np.errstate(all="ignore"):
        return [substituted([slope], lambda _, __, row, ___: values[row])[0] for slope in slopes]


@pytest.mark.parametrize("operation", OPERATIONS)
def test_each_operation_has_its_derivative(operation):
    values = np.random.default_rng(0).uniform(0.2, 1.2, (OPERATIONS[operation], 20))
    values[0] *= np.resize([1, 0 if operation == "where" else -1 if operation == "absolute" else 1], 20)
    for row, slope in enumerate(slopes_at(lambda *reads: apply(operation, *reads), values)):
        nudge = 1e-6 * (np.arange(len(values)) == row)[:, None]
        expected = (apply(operation, *(values + nudge)) - apply(operation, *(values - nudge))) / 2e-6
        np.testing.assert_allclose(slope + 0 * expected, expected, 1e-6, 1e-9)


def test_a_branch_that_is_not_taken_spoils_no_slope():
    (slope,) = slopes_at(lambda x: np.where(x > 0, np.log(x) / x, 3 * x), np.array([[0.0, -1.0, 1.0]]))
    assert slope.tolist() == [3, 3, 1]
