import codecs
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sb3_fvschemes import InputError, evaluate, load_case, load_scheme, solve
from sb3_fvschemes.studies.definition import load_definition

SOD = """equation = "euler"
gamma = 1.4
domain = [0.0, 1.0]
cells = 200
end_time = 0.2
cfl = 0.2
boundary = "outflow"

[[region]]
density = 0.125
velocity = 0.0
pressure = 0.1

[[region]]
x = [0.0, 0.5]
density = 1.0
velocity = 0.0
pressure = 1.0
"""
FROM_FILE = 'equation = "euler"\ndomain = [0, 1]\ncells = 4\nend_time = 0.1\ninitial = "profile.csv"\n'
CSV = """x,density,velocity_x,pressure
0.125,1.5,-0.5,2.0
0.375,1.25,0.0,1.0
0.625,1.0,0.5,1e-1
0.875,0.5,0.0,0.25
"""
ENCODINGS = {
    "bom": lambda text: codecs.BOM_UTF8 + text.encode(),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "upper case": lambda text: text.upper().encode(),
    "empty rows": lambda text: ("\n" + text.replace("\n", "\n\n")).encode(),
    "title": lambda text: f"My shock tube, second try\n{text}".encode(),
}


def case_from(folder, text, profile=None):
    for name, content in [("mine.toml", text), ("profile.csv", profile)]:
        if content is not None:
            (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return load_case(folder / "mine.toml")


def test_a_tube_file_is_the_benchmark_and_finds_its_exact_reference(tmp_path):
    found = evaluate("koren", cases=[case_from(tmp_path, SOD), "sod"])
    assert found["cases"]["mine"]["reference"] == "exact"
    assert found["schemes"]["koren"]["cases"]["mine"] == found["schemes"]["koren"]["cases"]["sod"]


def test_a_cut_cell_holds_the_average_of_the_conserved_variables(tmp_path):
    state = case_from(
        tmp_path, SOD.replace("cells = 200", "cells = 2").replace("0.5]", "0.125]")
    ).initial_state()
    assert state[[0, 3], 0] == pytest.approx([0.25 * 1 + 0.75 * 0.125, 0.25 * 2.5 + 0.75 * 0.25])


def test_2d_regions_and_each_sides_boundary(samples):
    case = load_case(samples / "case-v1.toml")
    assert case.sides == ((1.4, 3.0, 0.0, 1.0), "outflow", "wall", "wall")
    expected = np.full((8, 4), 1.4)
    expected[2:4, :2] = 10
    assert case.initial_state()[0] == pytest.approx(expected)


@pytest.mark.parametrize("ending", ["csv", "npz"])
@pytest.mark.parametrize(("name", "domain"), [("sod", "[0, 1]"), ("riemann-2d-2", "[[0, 1], [0, 1]]")])
def test_a_result_starts_the_next_run(tmp_path, ending, name, domain):
    steps = {"scheme": "koren", "cells": 12, "time_step": 0.005}
    solve(name, end_time=0.1, **steps).save(tmp_path / f"half.{ending}")
    text = FROM_FILE.replace("profile.csv", f"half.{ending}").replace("[0, 1]", domain).replace("= 4", "= 12")
    continued = solve(case_from(tmp_path, text), **steps)
    assert continued["density"] == pytest.approx(solve(name, end_time=0.2, **steps)["density"], abs=1e-12)


@pytest.mark.parametrize("variant", ENCODINGS)
def test_case_files_as_people_save_them(tmp_path, variant):
    assert case_from(tmp_path, ENCODINGS[variant](SOD)).fingerprint() == load_case("sod").fingerprint()


@pytest.mark.parametrize("variant", ENCODINGS)
def test_study_files_as_people_save_them(tmp_path, variant):
    text = 'preset = "smoke"\n[train]\nalgo = "sac"\nzoom = false\n'
    text += "[search.gamma]\nlow = 0.1\nhigh = 0.5\nlog = true\n"
    (tmp_path / "study.toml").write_text(text)
    clean = load_definition(tmp_path / "study.toml").record()
    (tmp_path / "study.toml").write_bytes(ENCODINGS[variant](text))
    assert load_definition(tmp_path / "study.toml").record() == clean


@pytest.mark.parametrize("variant", ENCODINGS)
def test_csv_files_as_people_save_them(tmp_path, variant):
    clean = case_from(tmp_path, FROM_FILE, CSV).fingerprint()
    assert case_from(tmp_path, FROM_FILE, ENCODINGS[variant](CSV)).fingerprint() == clean


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.", "."),
        ("1.0", "1."),
        ("1.4", '"7/5"'),
        (" = ", "\u00a0=\u00a0"),
        ("cells = 200", "cells = 2e2"),
        ("[0.0, 1.0]", '[0, "cos(0)"]'),
        ("x = [0.0, 0.5]", 'where = "x <= 0.5"'),
        ("cfl = 0.2", "cfl = 0.2 # it's a.b.c.d.e.f.g.h.i.j.k"),
    ],
)
def test_other_spellings_give_the_same_case(tmp_path, old, new):
    assert case_from(tmp_path, SOD.replace(old, new)).fingerprint() == load_case("sod").fingerprint()


def test_a_code_page_is_harmless_in_a_comment_only(tmp_path):
    assert case_from(tmp_path, f"Stoßrohr\n# Größe\n{SOD}".encode("cp1252")).name == "mine"
    with pytest.raises(InputError, match=r"rohr.*UTF-8"):
        case_from(tmp_path, f'\nname = "Stoßrohr"\n{SOD}'.encode("cp1252"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("end_time", "endtime", "did you mean 'end_time'"),
        ("pressure = 1.0", "presure = 1.0", "region 2.*did you mean 'pressure'"),
        ("pressure = 0.1", "pressure = -0.1", "region 1: pressure is -0.1; it must be positive"),
        ("density = 1.0", "density = nan", "region 2: density is nan"),
        ("gamma = 1.4", "gamma = 1.0", "gamma is 1.0; it must be greater than 1"),
        ("density = 0.125", "x = [0.6, 1]\ndensity = 0.125", r"no region covers .* x = \[0.5, 0.6\]"),
        ("cells = 200", "cells = 200_000_000_000", "cells .* over the limit"),
        ("cells = 200", "cells = true", "cells"),
        ("cells = 200", "cells = 200\nCells = 100", "'cells' is given twice"),
        ("[0.0, 1.0]", "[1.0, 0.0]", "domain"),
        ("[0.0, 0.5]", "[2, 3]", "region 2: x .* is empty"),
        ("velocity = 0.0", "velocity = [0, 0]", "velocity must be one number"),
        ('"outflow"', '"refelct"', "choose from outflow, periodic, wall"),
        ('"outflow"', '{left = "periodic", right = "wall"}', "both left and right periodic"),
        ('"outflow"', '{left = "wall"}', "leaves out right"),
        ("gamma = 1.4", "gamma = 1,4", "line 2.*decimal point"),
        ("pressure = 1.0\n", "pres", "cut off"),
        ("pressure = 1.0\n", "", "region 2: pressure is missing"),
        ('"outflow"', '{left = 3, right = "wall"}', "boundary left: 3 is no side"),
        ("cfl = 0.2", r'initial = "C:\Users\me.csv"', "a path with /"),
        ("cfl = 0.2", "cfl = 0x" + "f" * 5000, "over 300 digits"),
        ("cfl = 0.2", "a." * 30_000 + "a = 1", "over 50 dotted parts"),
        ("end_time = 0.2", "end_time = 1e60", r"end_time is 1e\+60; it must be from 0 to 1e\+50"),
        ("cfl = 0.2", "version = 5", "version 5, newer"),
    ],
    ids=lambda text: text[:30],
)
def test_bad_case_files_name_the_file_and_the_key(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"mine.toml.*{message}"):
        case_from(tmp_path, SOD.replace(old, new, 1))


def test_a_pickle_in_a_result_is_refused(tmp_path):
    np.savez(tmp_path / "old.npz", x=np.array([{}], dtype=object))
    with pytest.raises(InputError, match=r"plain \.npz arrays"):
        case_from(tmp_path, FROM_FILE.replace("profile.csv", "old.npz"))


def test_an_oversized_file_is_refused(tmp_path):
    with pytest.raises(InputError, match="size limit"):
        case_from(tmp_path, SOD + "#" * 5_000_000)


JUNK = [
    b"",
    b"nan",
    b"-inf",
    b"1e999",
    b"1e308",
    b"-1",
    b"0",
    b"9" * 400,
    b"[]",
    b"[[1]]",
    b"{}",
    b'""',
    b'"a"',
    b"true",
    b"null",
    b"1979-05-27",
]
edits = st.lists(
    st.tuples(st.integers(0, 10**4), st.sampled_from(JUNK) | st.binary(max_size=3)), min_size=1, max_size=3
)


@settings(max_examples=250)
@pytest.mark.parametrize("reader", ["case", "case-2d", "case-formulas", "csv", "npz", "scheme", "study"])
@given(edits=edits)
def test_fuzzed_files_are_read_or_refused(tmp_path_factory, samples, root, reader, edits):
    folder = tmp_path_factory.getbasetemp()
    clean = {
        "case": SOD.encode(),
        "case-2d": (samples / "case-v1.toml").read_bytes(),
        "case-formulas": (samples / "case-v2.toml").read_bytes(),
        "csv": CSV.encode(),
        "npz": (samples / "result-v1.npz").read_bytes(),
        "scheme": b'{"format": "sb3-fvschemes/scheme", "version": 1, "name": "s", '
        b'"safe_cfl": 1, "knots": [[1, 0, 0], [-1, 1, 0.5], [-1, -1, 0]]}',
        "study": (root / "tuning" / "sharpness.toml").read_bytes(),
    }[reader]
    tokens = re.findall(rb'"[^"\n]*"|\[[\d., ]+\]|[\w.-]+|\s+|.', re.sub(rb"(?m)^#.*", b"", clean), re.DOTALL)
    for place, junk in edits:
        tokens[place % len(tokens)] = junk
    data = b"".join(tokens)
    (folder / f"fuzzed.{reader}").write_bytes(data)
    try:
        if reader == "scheme":
            assert np.isfinite(load_scheme(folder / "fuzzed.scheme").table).all()
        elif reader == "study":
            assert load_definition(folder / "fuzzed.study").record()["identity"]
        else:
            text = data if "case" in reader else FROM_FILE.replace("profile.csv", f"fuzzed.{reader}")
            assert np.isfinite(case_from(folder, text).updated(cells=4).initial_state()).all()
    except InputError as error:
        assert str(folder) in str(error) or "initial state" in str(error)
