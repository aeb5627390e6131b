import ast
import ctypes
import itertools
import runpy
import subprocess
from dataclasses import replace

import numpy as np
import pytest

from sb3_fvschemes import InputError, export, load_scheme, solve
from sb3_fvschemes.cases.benchmarks import BENCHMARKS
from sb3_fvschemes.cases.references import reference

STRICT = ["-Wall", "-Wextra", "-Werror", "-pedantic", "-O2"]
HOSTILE = 'a */ int x; /* """ \n#error\r! coding: rot13 é ??/\n\\'
DEGENERATE = np.array(list(itertools.product([-1, 0, 1e-30, 1, 1 + 2e-16, 2, 1e30], repeat=3)), dtype=float)
STENCILS = np.vstack([np.random.default_rng(0).normal(size=(1000, 3)), DEGENERATE])


@pytest.fixture(params=["rls-a", "van-albada", "van-leer", "superbee", "first-order", "not odd"])
def scheme(request, random_scheme):
    chosen = random_scheme(3, odd=False) if request.param == "not odd" else load_scheme(request.param)
    return replace(chosen, name=HOSTILE, provenance={"command": HOSTILE * 9})


def assert_matches(scheme, faces):
    assert (np.abs(faces - scheme.faces(*STENCILS.T)[1]) <= 1e-13 * np.abs(STENCILS).max(axis=1)).all()


def test_python(scheme, tmp_path):
    code = export(scheme, "python")
    (tmp_path / "face.py").write_text(code)
    face = runpy.run_path(tmp_path / "face.py")["fv_face"]
    assert_matches(scheme, face(*STENCILS.T))
    assert face(0, 1, 2) == pytest.approx(scheme.faces(0, 1, 2)[1])
    assert [
        node.names[0].name
        for node in ast.walk(ast.parse(code))
        if isinstance(node, ast.Import | ast.ImportFrom)
    ] == ["numpy"]


def test_c(scheme, need, tmp_path):
    need("cc")
    (tmp_path / "face.c").write_text(export(scheme, "c"))
    subprocess.run(
        ["cc", "-std=c99", *STRICT, "-Wmissing-prototypes", "-shared", "-fPIC", "face.c", "-o", "face.so"],
        cwd=tmp_path,
        check=True,
    )
    face = ctypes.CDLL(tmp_path / "face.so").fv_face
    face.restype, face.argtypes = ctypes.c_double, [ctypes.c_double] * 3
    assert_matches(scheme, np.array([face(*stencil) for stencil in STENCILS]))


def run_program(need, folder, compiler, sources, rows):
    need(compiler[0])
    subprocess.run([*compiler, *STRICT, *sources, "-o", "program"], cwd=folder, check=True)
    text = "\n".join(" ".join(map(repr, row)) for row in rows.tolist()) + "\n"
    output = subprocess.run([folder / "program"], input=text, capture_output=True, text=True, check=True)
    return np.array(output.stdout.split(), dtype=float)


def test_fortran(scheme, need, tmp_path, root):
    (tmp_path / "face.f90").write_text(export(scheme, "fortran"))
    sources = ["face.f90", root / "tests/schemes/programs/faces.f90"]
    assert_matches(scheme, run_program(need, tmp_path, ["gfortran", "-std=f2008"], sources, STENCILS))


def test_pyclaw_limiter_is_the_sweby_function(tmp_path):
    (tmp_path / "limiter.py").write_text(export("koren", "pyclaw"))
    r = np.linspace(-2, 6, 81)
    koren = np.clip(np.minimum(2 * r, (r + 2) / 3), 0, 2)
    assert runpy.run_path(tmp_path / "limiter.py")["limiter"](r, 0.2 + 0 * r) == pytest.approx(koren)


def test_openfoam_limiter_gives_the_same_face(need, tmp_path, root):
    (tmp_path / "limiter.C").write_text(export("rls-a", "openfoam"))
    stencils = STENCILS[:1000]
    compiler = ["c++", "-std=c++11", f"-I{root / 'tests/schemes/programs'}"]
    faces = run_program(need, tmp_path, compiler, ["limiter.C"], stencils)
    assert faces == pytest.approx(load_scheme("rls-a").faces(*stencils.T)[1], abs=1e-12)


def test_c_export_in_another_solver_gives_our_sod_error(need, tmp_path, root):
    (tmp_path / "face.c").write_text(export("rls-a", "c"))
    sources = ["face.c", root / "tests/schemes/programs/sod.c", "-lm"]
    density = run_program(need, tmp_path, ["cc", "-std=c99"], sources, np.empty((0, 0)))
    exact = reference(BENCHMARKS["sod"])[0]
    assert np.abs(density - exact).mean() == pytest.approx(
        np.abs(solve("sod")["density"] - exact).mean(), rel=1e-3
    )


@pytest.mark.parametrize("target", ["python", "c", "fortran", "pyclaw", "openfoam"])
def test_provenance_and_cfl_range_are_in_a_comment(target):
    scheme = load_scheme("rls-a")
    assert "command: fvschemes train" in export(scheme, target)
    assert f"up to CFL {scheme.safe_cfl:g}" in export(scheme, target)


def test_what_cannot_be_exported_is_refused(random_scheme):
    for scheme, target, message in [
        ("mp5", "c", "three-cell"),
        (random_scheme(0, lopsided=True), "c", "mirror-symmetry"),
        (random_scheme(0, odd=False), "openfoam", "sign-symmetry"),
        ("koren", "rust", "choose from python, c"),
    ]:
        with pytest.raises(InputError, match=message):
            export(scheme, target)
