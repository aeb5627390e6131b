import os

import numpy as np
import pytest

SOLVERS = {
    "one-step": {"flux": "hybrid", "variables": "characteristic", "integrator": "one-step"},
    "rk3": {"flux": "hllc", "variables": "characteristic", "integrator": "rk3", "cfl": 0.3},
}


def pytest_generate_tests(metafunc):
    """A property test takes a ``seed``. FVSCHEMES_SEEDS asks for a longer hunt than CI's."""
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(int(os.environ.get("FVSCHEMES_SEEDS", 10))))


@pytest.fixture(params=SOLVERS)
def solver(request):
    return SOLVERS[request.param]


@pytest.fixture(params=["rls-twin", "mp5", "hy-thinc", "mp5-thinc", "koren", "rls-a"])
def method(request, solver):
    """A scheme of each kind, with each kind of integrator."""
    slow = {"cfl": 0.2} if request.param == "rls-a" and "cfl" in solver else {}
    return {"scheme": request.param, **solver, **slow}


@pytest.fixture
def rng(seed):
    return np.random.default_rng(seed)


@pytest.fixture
def any_method(rng):
    """A scheme, with any flux and an integrator that suits it."""
    scheme = str(rng.choice(["rls-twin", "rls-slant", "mp5", "hy-thinc", "mp5-thinc", "koren", "rls-a"]))
    found = {"scheme": scheme, "flux": str(rng.choice(["rusanov", "hllc", "hybrid"]))}
    found["variables"] = "characteristic"
    if rng.random() < 0.6:
        return found | {"integrator": "one-step", "cfl": float(rng.choice([0.3, 0.8, 0.8, 0.95]))}
    return found | {"integrator": "rk3", "cfl": 0.2 if scheme == "rls-a" else 0.3}


@pytest.fixture(scope="session")
def order():
    """The order at which a case's error falls, against its exact solution or else its own finer grids."""
    from sb3_fvschemes import solve
    from sb3_fvschemes.evaluation.references import coarsened, reference

    def measure(case, cells, **settings):
        def state(n):
            return case.law.to_conserved(
                np.array(list(solve(case, "rls-twin", cells=n, **settings).fields.values()))
            )

        errors = []
        for n in (cells, 2 * cells):
            grid = case.updated(cells=n)
            truth = reference(grid) if case.exact else coarsened(state(2 * n), grid.grid.cells)
            errors.append(np.abs(state(n) - truth).mean())
        return np.log2(errors[0] / errors[1])

    return measure
