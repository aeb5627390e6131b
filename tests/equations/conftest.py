import pytest

SOLVERS = {
    "one-step": {"flux": "hybrid", "variables": "characteristic", "integrator": "one-step"},
    "rk3": {"flux": "hllc", "variables": "characteristic", "integrator": "rk3", "cfl": 0.3},
}


@pytest.fixture(params=SOLVERS)
def solver(request):
    return SOLVERS[request.param]


@pytest.fixture(params=["rls-twin", "mp5", "hy-thinc", "mp5-thinc", "koren", "rls-a"])
def method(request, solver):
    """A scheme of each kind, with each kind of integrator."""
    slow = {"cfl": 0.2} if request.param == "rls-a" and "cfl" in solver else {}
    return {"scheme": request.param, **solver, **slow}


@pytest.fixture(scope="session")
def order():
    """The order at which a case's error falls, against its exact solution or else its own finer grids."""
    import numpy as np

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
