"""The export under the real JAX, with a stand-in for the little of JAX-Fluids that a stencil meets."""

import sys
from contextlib import nullcontext
from types import SimpleNamespace

import jax
import numpy as np
import pytest

from sb3_fvschemes import Scheme, load_scheme

pytestmark = pytest.mark.filterwarnings("error")
HALO = 3
CELLS = 6


@pytest.fixture(autouse=True)
def doubles():
    with jax.enable_x64():
        yield


class Base:
    """A stencil along x. Characteristic variables come as a window of cells for each face."""

    def __init__(self, nh, inactive_axes, offset):
        pass

    def array_slices(self, shifts):
        self.s_ = [[[np.s_[:, HALO + k : HALO + k + CELLS + 1] for k in side]] for side in shifts]

    def stencil_slices(self, places):
        self.in_windows = [3 * [[np.s_[:, :, k] for k in side]] for side in places]

    def set_slices_stencil(self):
        self.s_ = self.in_windows


class FluxSplitting:
    def prepare(self, stencil):
        stencil.set_slices_stencil()


class Godunov(FluxSplitting):
    def __init__(self, variables):
        self.reconstruction_variable = variables


@pytest.fixture
def stencils(monkeypatch):
    known = {"WENO5-Z": type("WENO5Z", (), {"__module__": "jaxfluids.stencils"})}

    class HaloManager:
        def __init__(self, numerical_setup):
            self.fill_edge_halos_material = False

    host = SimpleNamespace(
        DICT_SPATIAL_RECONSTRUCTION=known, SpatialReconstruction=Base, HaloManager=HaloManager
    )
    for module in (
        "jaxfluids.stencils",
        "jaxfluids.stencils.spatial_reconstruction",
        "jaxfluids.halos.halo_manager",
    ):
        monkeypatch.setitem(sys.modules, module, host)
    return known


@pytest.mark.parametrize(("name", "width"), [("rls-a", 3), ("van-albada", 3), ("network", 5), ("network", 9)])
def test_face_and_its_gradient_under_jit(name, width, random_network, badly_named, imported):
    scheme = badly_named(random_network(11) if name == "network" else load_scheme(name))
    names = imported(scheme, "jax-fluids")
    face = {3: names.get("fv_face"), 5: names.get("fv_face5"), 9: lambda *cells: names["fv_face9"](cells)}[
        width
    ]
    both = jax.jit(lambda cells: (face(*cells), jax.grad(lambda cells: face(*cells).sum())(cells)))
    rng = np.random.default_rng(0)
    cells = rng.normal(size=(width, 500)).cumsum(axis=0)
    cells[:, 400:] = np.sin(np.arange(width)[:, None] * rng.uniform(0.1, 1, 100) + rng.uniform(0, 7, 100))
    faces, gradient = both(cells)
    assert np.asarray(faces) == pytest.approx(scheme.faces(*cells)[1], abs=1e-12)
    nudge = 1e-7 * rng.normal(size=cells.shape)
    change = (scheme.faces(*(cells + nudge))[1] - scheme.faces(*(cells - nudge))[1]) / 2
    assert (np.asarray(gradient) * nudge).sum(axis=0) == pytest.approx(change, abs=1e-12)

    assert np.asarray(both(1e-200 * cells)[1]) == pytest.approx(np.asarray(gradient), abs=1e-9)
    degenerate = rng.choice([-1, 0, 0, 1e-300, 1, 1e30], size=cells.shape)
    faces, gradient = both(degenerate)
    assert (np.abs(faces - scheme.faces(*degenerate)[1]) <= 1e-13 * np.abs(degenerate).max(axis=0)).all()
    assert np.isfinite(gradient).all()


@pytest.mark.parametrize(
    ("halo", "solver", "axis", "entropy"),
    [
        (3, Godunov("CHAR-PRIMITIVE"), 0, 1),
        (5, Godunov("CHAR-CONSERVATIVE"), 1, 2),
        (5, FluxSplitting(), 2, 3),
    ],
)
def test_five_cell_stencil_steers_only_the_entropy_wave(
    random_network, imported, stencils, halo, solver, axis, entropy
):
    scheme = random_network(11)
    with pytest.warns(match="set halo_cells to 5") if halo < 5 else nullcontext():
        stencil = stencils[imported(scheme, "jax-fluids")["register"]()](nh=halo, inactive_axes=["y", "z"])
    assert stencil._stencil_size == 2 * halo
    windows = np.random.default_rng(0).normal(size=(5, 40, stencil._stencil_size)).cumsum(axis=2)
    with pytest.raises(ValueError, match="CHAR-PRIMITIVE"):
        stencil.reconstruct_xi(windows, 0, 0)
    with pytest.warns(match="sees only lines"):
        solver.prepare(stencil)
    with pytest.raises(ValueError, match="one fluid"):
        stencil.reconstruct_xi(windows[[0, 1, 1, 2, 3, 4]], 0, 0)

    before, after = jax.jit(lambda waves: [stencil.reconstruct_xi(waves, axis, j) for j in (0, 1)])(windows)
    for wave, cells in enumerate(windows.swapaxes(1, 2)):
        expected = scheme
        if wave != entropy:
            expected = load_scheme("mp5")
            cells = cells[halo - 3 : halo + 3]
        assert np.asarray(before[wave]) == pytest.approx(expected.faces(*cells[:-1])[1], abs=1e-12)
        assert np.asarray(after[wave]) == pytest.approx(expected.faces(*cells[1:])[0], abs=1e-12)


def test_three_cell_stencil_is_held_only_above_its_cfl_range(imported, stencils):
    scheme = load_scheme("rls-a")
    register = imported("rls-a", "jax-fluids")["register"]
    u = (np.random.default_rng(0).random((5, CELLS + 2 * HALO)) ** 6).cumsum(axis=1)
    left, right = scheme.faces(u[:, 1:-3], u[:, 2:-2], u[:, 3:-1])

    def faces(**options):
        stencil = stencils[register(**options)](nh=HALO, inactive_axes=["y", "z"])
        return np.array(jax.jit(lambda u: [stencil.reconstruct_xi(u, 0, j) for j in (0, 1)])(u))

    assert faces(cfl=scheme.safe_cfl) == pytest.approx(np.array([right[:, :-1], left[:, 1:]]))
    steepest = 2 * u[:, 2:-3] - u[:, 1:-4]
    assert (right[:, :-1] > steepest).any()
    assert faces()[0] == pytest.approx(np.minimum(right[:, :-1], steepest))
    assert "FV-RLS-A" in stencils
    for options, message in [({"name": "WENO5-Z"}, "of its own"), ({"cfl": 1.5}, "at most 1")]:
        with pytest.raises(ValueError, match=message):
            register(**options)


@pytest.mark.parametrize("name", ["rls-slant", "the manual's"])
def test_on_primitive_variables_the_stencil_runs_the_whole_scheme(imported, stencils, manuals_agent, name):
    looks_across = name == "rls-slant"
    scheme = name if looks_across else Scheme.from_agent(manuals_agent, 0.3)
    names = imported(scheme, "jax-fluids")
    kind = stencils[names["register"]()]

    class Solver:
        reconstruction_variable = "PRIMITIVE"
        material_manager = SimpleNamespace(get_gamma=lambda: 1.4, get_background_pressure=lambda: 0.0)

        def __init__(self, halo):
            self.stencil = kind(nh=halo, inactive_axes=["z"])

    x, y = 2 * np.pi * np.indices((8, 8)) / 8
    state = np.array([2 + np.tanh(4 * np.sin(x + y)), 0.1 * np.sin(y), 0.2 + 0 * x, 0 * x, 1 + 0 * x])
    left, right = imported(scheme, "python")["fv_gas_faces_across"](state, 1, 1.4)
    padded = jax.numpy.asarray(np.pad(state, [(0, 0), (5, 5), (5, 5)], "wrap")[..., None])
    stencil = Solver(5).stencil
    with jax.disable_jit(looks_across):  # One compile of the branch is enough, and the smaller is quicker.
        before, after = (np.asarray(stencil.reconstruct_xi(padded, 1, j))[..., 0] for j in (0, 1))
    assert before[:, :, 1:] == pytest.approx(right, abs=1e-12)
    assert after[:, :, :-1] == pytest.approx(left, abs=1e-12)
    with jax.disable_jit():  # Compiling this gradient takes minutes.
        assert np.isfinite(jax.grad(lambda q: stencil.reconstruct_xi(q, 1, 0).sum())(padded)).all()
    with (
        pytest.raises(ValueError, match="halo_cells of 5"),
        pytest.warns(match="clips") if looks_across else nullcontext(),
    ):
        Solver(3)

    for stencil, is_filled in [(kind, looks_across), (stencils["WENO5-Z"], False)]:
        godunov = SimpleNamespace(reconstruction_stencil=stencil, reconstruction_variable="PRIMITIVE")
        setup = SimpleNamespace(
            conservatives=SimpleNamespace(convective_fluxes=SimpleNamespace(godunov=godunov))
        )
        assert (
            sys.modules["jaxfluids.halos.halo_manager"].HaloManager(setup).fill_edge_halos_material
            == is_filled
        )
