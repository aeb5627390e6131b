import ast
import itertools
import subprocess
import sys
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from sb3_fvschemes import InputError, Scheme, export, load_scheme, solve
from sb3_fvschemes.catalogue.benchmarks import BENCHMARKS
from sb3_fvschemes.evaluation.measures import variation_excess
from sb3_fvschemes.evaluation.references import reference
from sb3_fvschemes.schemes.export import TARGETS
from sb3_fvschemes.support.limits import MAX_KNOTS

DEGENERATE = np.array(list(itertools.product([-1, 0, 1e-30, 1, 1 + 2e-16, 2, 1e30], repeat=3)), dtype=float)
RANDOM = np.random.default_rng(0).normal(size=(1000, 3))
STENCILS = np.vstack([RANDOM, DEGENERATE])
FORTRAN = ["gfortran", "-std=f2008"]


@pytest.fixture(params=["rls-a", "van-albada", "van-leer", "superbee", "weno3-z", "not odd"])
def scheme(request, random_scheme, badly_named):
    name = request.param
    return badly_named(random_scheme(3, odd=False) if name == "not odd" else load_scheme(name))


def assert_matches(scheme, faces):
    assert (np.abs(faces - scheme.faces(*STENCILS.T)[1]) <= 1e-13 * np.abs(STENCILS).max(axis=1)).all()


@pytest.mark.filterwarnings("error")
def test_python(scheme, imported):
    face = imported(scheme, "python")["fv_face"]
    assert_matches(scheme, face(*STENCILS.T))
    assert face(0, 1, 2) == pytest.approx(scheme.faces(0, 1, 2)[1])
    nodes = ast.walk(ast.parse(export(scheme, "python")))
    assert [node.names[0].name for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)] == [
        "numpy"
    ]


def test_c(scheme, build):
    compiler = ["cc", "-std=c99", "-Wmissing-prototypes"]
    assert_matches(scheme, build(compiler, "face.c", export(scheme, "c"), "faces.c")(STENCILS))


def test_fortran(scheme, build):
    assert_matches(scheme, build(FORTRAN, "face.f90", export(scheme, "fortran"), "faces.f90")(STENCILS))


def test_the_longest_table_is_standard_fortran(build):
    angles = np.linspace(0, 2 * np.pi, MAX_KNOTS, endpoint=False) + 1e-4
    scheme = Scheme.from_knots(
        "long", np.stack([np.cos(angles), np.sin(angles), np.sin(2 * angles) / 4], axis=1)
    )
    assert_matches(scheme, build(FORTRAN, "face.f90", export(scheme, "fortran"), "faces.f90")(STENCILS))


def test_c_export_in_another_solver_gives_our_sod_error(build):
    density = build(["cc", "-std=c99"], "face.c", export("rls-a", "c"), "sod.c", "-lm")()
    exact = reference(BENCHMARKS["sod"])[0]
    assert np.abs(density - exact).mean() == pytest.approx(
        np.abs(solve("sod", "rls-a")["density"] - exact).mean(), rel=1e-3
    )


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("cfl", [0.0, 0.2, 1.0])
def test_pyclaw_limiter_is_the_sweby_function(imported, cfl):
    r = np.linspace(-2, 6, 81)
    koren = np.clip(np.minimum(2 * r, (r + 2) / 3), 0, 2)
    assert imported("koren", "pyclaw")["limiter"](r, cfl + 0 * r) == pytest.approx(koren)


@pytest.mark.parametrize("cfl", [0.1, 0.5, 0.9, 1.0])
@pytest.mark.parametrize("name", ["rls-a", "rls-d", "wide-koren"])
def test_pyclaw_limiter_keeps_a_square_wave_at_any_cfl(imported, name, cfl):
    limiter = imported(name, "pyclaw")["limiter"]
    u = start = np.repeat([0.0, 1.0], 50)
    for _ in range(200):  # Lax and Wendroff's step, with its correction limited.
        a = u - np.roll(u, 1)
        b = np.roll(u, -1) - u
        face = u + (1 - cfl) / 2 * limiter(a / np.where(b == 0, 1, b), cfl) * b
        u = u - cfl * (face - np.roll(face, 1))
        assert variation_excess(u, start, [True]) < 1e-3


def test_pyclaw_register_takes_only_a_solver_that_will_use_it(imported, monkeypatch):
    class Classic(SimpleNamespace):
        pass

    tvd = SimpleNamespace(limiter_functions={})
    monkeypatch.setitem(sys.modules, "clawpack.pyclaw", SimpleNamespace(ClawSolver1D=Classic))
    monkeypatch.setitem(sys.modules, "clawpack.pyclaw.limiters", SimpleNamespace(tvd=tvd))
    usable = {"kernel_language": "Python", "num_dim": 1, "order": 2, "_is_set_up": False}
    exports = [imported(name, "pyclaw") for name in ("rls-a", "mc")]
    solvers = [Classic(**usable) for _ in "ab"]
    for exported, solver in zip(exports, solvers):
        exported["register"](solver)
    assert [tvd.limiter_functions[solver.limiters] for solver in solvers] == [e["limiter"] for e in exports]
    for solver, message in [
        (SimpleNamespace(**usable), "use a ClawSolver1D"),
        (Classic(**usable | {"kernel_language": "Fortran"}), "kernel_language"),
        (Classic(**usable | {"order": 1}), "order = 2"),
        (Classic(**usable | {"_is_set_up": True}), "before it runs"),
    ]:
        with pytest.raises(ValueError, match=message):
            exports[0]["register"](solver)


def test_openfoam_limiter_gives_the_same_face_and_one_step_for_rho_central_foam(build):
    scheme = load_scheme("rls-a")
    code = export("rls-a", "openfoam")
    faces = build(["c++", "-std=c++11", "-I."], "limiter.C", code)
    for entry, cfl in [(["div(phi,T)"], 0), (["reconstruct(U)"], 0.2), (["reconstruct(rho)", "0.5"], 0.5)]:
        assert faces(RANDOM, *entry) == pytest.approx(scheme.faces(*RANDOM.T, cfl=cfl)[1], abs=1e-12)
    with pytest.raises(subprocess.CalledProcessError):
        faces(RANDOM, "reconstruct(T)", "1")
    assert "makeLimitedVSurfaceInterpolationScheme(fvRlsASchemeV, " in code


@pytest.mark.parametrize("target", TARGETS)
def test_provenance_and_cfl_range_are_in_a_comment(target):
    scheme = load_scheme("rls-a")
    assert "command: fvschemes train" in export(scheme, target)
    assert f"up to CFL {scheme.safe_cfl:g}" in export(scheme, target)


def test_the_cfl_range_names_the_integrator_that_it_was_checked_with():
    assert "with SSP-RK2" in export("rls-a", "c")
    assert "with SSP-RK3" in export("rls-5", "c")


def test_no_command_is_given_that_would_not_train_the_scheme():
    stored = replace(load_scheme("rls-a"), provenance={"command": "fvschemes train", "reward": "timid"})
    assert "fvschemes train" not in export(stored, "c")
    assert "reward: timid" in export(stored, "c")
    called = replace(stored, provenance={"call": "sb3_fvschemes.train(case=<flood>)", "reward": "built in"})
    assert "call: sb3_fvschemes.train(case=<flood>)" in export(called, "c")


def test_what_cannot_be_exported_is_refused(random_scheme, random_network):
    for scheme, target, message in [
        ("mp5", "pyclaw", "no limiter"),
        ("weno3-z", "openfoam", "no one-step form"),
        (random_network(11), "pyclaw", "five cells.*python, c, fortran, jax-fluids"),
        (random_network(11), "openfoam", "five cells"),
        (random_scheme(0, lopsided=True), "c", "mirror-symmetry"),
        (random_scheme(0, odd=False), "openfoam", "sign-symmetry"),
        ("koren", "rust", "choose from python, c"),
    ]:
        with pytest.raises(InputError, match=message):
            export(scheme, target)
