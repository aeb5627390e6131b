import tarfile

import numpy as np
import pytest

from sb3_fvschemes import load_scheme
from sb3_fvschemes.errors import InputError
from sb3_fvschemes.schemes.catalogue import SHIPPED


@pytest.fixture
def bundle(script):
    schemes = {f"{name}-0.5": load_scheme(name) for name in SHIPPED}
    return script("scheme_bundle").Bundle(schemes, {"scores": [0.1, None]})


def test_a_bundle_keeps_every_scheme_whole_and_its_bytes_repeat(bundle, tmp_path):
    first = tmp_path / "first.tar.xz"
    second = tmp_path / "second.tar.xz"
    bundle.save(first)
    bundle.save(second)
    assert first.read_bytes() == second.read_bytes()
    opened = bundle.open(first)
    assert opened.records == bundle.records
    assert set(opened.schemes) == set(bundle.schemes)
    for name, scheme in bundle.schemes.items():
        copy = opened.schemes[name]
        cells = np.random.default_rng(0).normal(size=(scheme.width, 100))
        assert np.array_equal(copy.faces(*cells), scheme.faces(*cells))
        assert (copy.name, copy.safe_cfl, copy.provenance) == (name, scheme.safe_cfl, scheme.provenance)


def test_its_members_are_ordinary_scheme_files(bundle, tmp_path):
    bundle.save(tmp_path / "study.tar.xz")
    with tarfile.open(tmp_path / "study.tar.xz") as archive:
        (tmp_path / "one.json").write_bytes(archive.extractfile("schemes/rls-a-0.5.json").read())
    assert np.array_equal(load_scheme(tmp_path / "one.json").knots, load_scheme("rls-a").knots)


@pytest.mark.parametrize("kept", [0, 500, -1])
def test_a_cut_off_bundle_is_refused(bundle, tmp_path, kept):
    path = tmp_path / "study.tar.xz"
    bundle.save(path)
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(InputError, match=r"study\.tar\.xz.*whole copy"):
        bundle.open(path)
