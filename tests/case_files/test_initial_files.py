"""Tables and arrays of cell values, as other programs write them."""

import io
import re
import subprocess
import zipfile

import numpy as np
import pytest

from sb3_fvschemes import Burgers, Euler, InputError, ShallowWater, load_case
from sb3_fvschemes.case_files.initial_file import read_state
from sb3_fvschemes.solver.grid import Grid
from sb3_fvschemes.support import files

HEADER = "x,density,velocity_x,pressure"
ROWS = """0.125,1.5,-0.5,1250.5
0.375,1.25,0.0,1.0
0.625,1.0,0.5,1e-1
0.875,0.5,0.0,0.25
"""
CSV = f"{HEADER}\n{ROWS}"
TABLE = np.loadtxt(io.StringIO(ROWS), delimiter=",")
LINE = Grid.of((0, 1), 4)
AIR = Euler()


def read(folder, content, law=AIR, grid=LINE):
    (folder / "profile.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_state(folder / "profile.csv", law, grid)[1]


def saved(table=TABLE, **options):
    np.savetxt(stream := io.StringIO(), table, **options)
    return stream.getvalue()


def each_row(form):
    return "".join(form.format(*row.split(","), k=k) + "\n" for k, row in enumerate(ROWS.split()))


DIALECTS = {
    "decimal commas": CSV.replace(",", ";").replace(".", ","),
    "tabs": CSV.replace(",", "\t"),
    "spaces": CSV.replace(",", "   "),
    "quotes": re.sub(r"[^,\n]+", lambda cell: f'"{cell[0].replace(".", ",")}"', CSV),
    "bars": CSV.replace(",", " | "),
    "quotes between blanks": "x rho u p\n" + each_row('"{}" "{}" "{}" "{}"').replace(".", ","),
    "padding": CSV.replace("\n", ",,\n") + ",,,,,\n",
    "row order": "\n".join([HEADER, *ROWS.split()[::-1]]),
    "code page": f"Stoßrohr\n{CSV}".encode("cp1252"),
    "notes": f"{HEADER},note\n" + each_row('{},{},{},{},"two\nlines, 5"'),
    "comments": f"# x and density, velocity and pressure of 4 cells\n{HEADER}\n#left to right\n{ROWS}% end\n",
    "rho u p": f"X, Rho, U, P\n{ROWS}",
    "u for energy": f"{HEADER},u\n" + each_row("{},{},{},{},7"),
    "numpy": saved(header=HEADER, delimiter=","),
    "numpy, tabs under spaces": saved(header="x rho vx p", delimiter="\t"),
    "numpy, spaces under commas": saved(header="x, rho, v, p"),
    "numpy, commas under spaces": saved(header="x rho u p", delimiter=", "),
    "pandas": f",{HEADER}\n" + each_row("{k},{},{},{},{}"),
    "pandas, tabs": f",{HEADER},empty\n{each_row('{k},{},{},{},{},')}".replace(",", "\t"),
    "pandas, blanks and decimal commas": " x rho u p\n" + each_row("{k} {} {} {} {}").replace(".", ","),
    "tecplot": f'VARIABLES = "X", "Rho", "U", "P"\nZONE I=4, F=POINT\n{saved()}',
    "lettered components": "x,rho,Velocity[j],Velocity[i],p\n" + each_row("{},{},9,{},{}"),
    "pandas, printed": "    x  rho  u  p\n" + each_row("{k}  {}  {}  {}  {}"),
    "fortran": " x rho u p\n" + saved(fmt="%15.7E").replace("E", "D"),
    "athena": "# Athena++ data at time=0\n# i x1v rho press vel1 vel2\n" + each_row("{k} {0} {1} {3} {2} 0"),
    "paraview points": '"rho","u","p","Points:0","Points:1"\n' + each_row("{1},{2},{3},{0},0"),
    "paraview vector": '"x","density","velocity:0","velocity:1","pressure"\n' + each_row("{},{},{},0,{}"),
    "paraview of openfoam": "Cell ID,Points_0,rho,U_0,U_1,U_Magnitude,p\n" + each_row("{k},{},{},{},0,9,{}"),
    "rounded centres": f"{HEADER}\n" + saved(fmt=["%.1f", "%g", "%g", "%g"]),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("dialect", DIALECTS)
def test_tables_as_programs_write_them(tmp_path, dialect):
    assert read(tmp_path, DIALECTS[dialect]).tolist() == TABLE.T[1:].tolist()


@pytest.mark.parametrize("form", ["*", "'(4D16.8)'", "'(4ES16.8)'", "'(4G16.8)'"])
def test_what_a_fortran_program_writes(tmp_path, need, form):
    values = [[(k - 0.5) / 4, 1.5 * k, -1e-120, 0.25] for k in range(1, 5)]
    (tmp_path / "w.f90").write_text(
        "print *, 'x rho u p'\ndo k = 1, 4\n"
        f"print {form}, (k - .5d0)/4, 1.5d0*k, -1d-120, .25d0\nend do\nend\n"
    )
    subprocess.run([need("gfortran"), "w.f90", "-o", "w"], cwd=tmp_path, check=True)
    assert read(tmp_path, subprocess.check_output(tmp_path / "w")).T.tolist() == [row[1:] for row in values]


@pytest.mark.parametrize(
    ("text", "note"),
    [
        (f"x [mm],density [g/cm3],velocity_x [km/s],pressure [kPa]\n{ROWS}", "x in mm.*as they stand"),
        (f"x (m) rho (kg m-3) u (m/s) p (Pa)\n{saved()}", "pressure in Pa.*as they stand"),
        (f"{HEADER}\nm,kg/m³,m/s,bar\n{ROWS}", "bar.*as they stand"),
    ],
)
def test_what_is_taken_on_trust_gets_a_note(tmp_path, text, note):
    with pytest.warns(UserWarning, match=note):
        assert read(tmp_path, text).tolist() == TABLE.T[1:].tolist()


WATER = 'equation = "shallow-water"\ndomain = [0, 1]\ncells = 4\nend_time = 1\ninitial = "profile.csv"\n'
SWASHES = "#(i-0.5)*dx \t    h[i] \t    u[i] \t topo[i] \t    q[i] \t topo[i]+h[i] \t Fr[i]=Froude\n"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("header", ["x h u topo q level Fr\n", "x h u zb q level Fr\n", SWASHES])
def test_waters_bed_under_its_other_names(tmp_path, header):
    text = header + each_row("{}\t{}\t{}\t{}\t0\t0\tNaN")
    assert read(tmp_path, text, ShallowWater()).tolist() == TABLE.T[1:].tolist()


def test_a_column_that_may_be_the_bed_gets_a_note(tmp_path):
    (tmp_path / "profile.csv").write_text(f"x,h,u,floor\n{ROWS}")
    (tmp_path / "water.toml").write_text(WATER)
    with pytest.warns(UserWarning, match="no column named bed.*floor"):
        load_case(tmp_path / "water.toml")


def test_two_bare_columns_are_x_and_u(tmp_path):
    assert read(tmp_path, saved(TABLE[:, :2]), Burgers()).tolist() == [TABLE[:, 1].tolist()]


def at(x):
    return f"{HEADER}\n{saved(np.column_stack([x, np.ones((len(x), 3))]))}"


@pytest.mark.parametrize(
    ("profile", "message"),
    [
        (CSV.replace("1e-1", "-1"), "row 4: pressure is -1"),
        (CSV.replace("1.25", "NaN"), "row 3.*density is missing, cut off or not a number"),
        (CSV.replace("1.25", "high"), "row 3.*high.*density is missing"),
        (CSV.replace("1.25", ""), "row 3.*density is missing"),
        (CSV.replace("1250.5", '"1,250.5"'), "'1,250.5'.*no thousands separator"),
        (saved(header=HEADER)[:-5], "seems to be cut off"),
        (CSV.replace("0.375", "#N/A"), "row 3.*#N/A.*x is missing"),
        (CSV.replace(",-", "-").replace(",", " "), "row 2.*run together"),
        (CSV[:-10], "cut off"),
        (CSV.rsplit("0.875")[0], "3 rows of data for 4 cells; is it cut off"),
        (CSV + ROWS, "8 rows of data for 4 cells.*one time only"),
        (CSV + CSV, "row 6.*x is missing"),
        (CSV.replace("density", "densty"), "no column 'density' among.*'densty'"),
        (CSV.replace("velocity_x", "velocity:2"), "no column 'velocity_x'"),
        (CSV.replace(HEADER, "x,rho,rho_u,E"), "'rho_u', 'E'; give the primitive variables"),
        (CSV.replace(HEADER, "x,rho,dens,u,p"), "density is there twice, as 'rho' and 'dens'"),
        (ROWS, "no header"),
        ("\n", "is empty"),
        (CSV.replace("0.375", "0.125"), "row 3: a second row for one cell"),
        (CSV.replace("0.875", "7"), "row 5: x = 7 is no cell's centre"),
        (CSV.replace("0.875", "inf"), "row 5: x = inf is no cell's centre"),
        (at([0.01, 0.49, 0.51, 0.99]), "row 2.*evenly spaced centres.*interpolate"),
        (at(np.linspace(0, 1, 4)), "4 values from 0 to 1, .* 4 evenly spaced centres from 0.125 to 0.875"),
        (at(np.linspace(0, 1, 5)), "not their nodes"),
        (at(TABLE[:, 0] - 0.125), "x = 0 is no cell's centre"),
        (at(TABLE[:, 0] / 2), "from 0.0625 to 0.4375.*change domain"),
        (CSV.replace(",", ";").replace("1.25", "1,250"), "decimal mark is ambiguous"),
        ("x;rho;u;p\n125e-3;1;0;101,325\n", "'101,325', so its decimal mark is ambiguous"),
        (CSV.replace(".", ","), "decimal commas"),
        (CSV.replace("1250", "1,250"), "row 2.*thousands separators"),
        (b"PK\3\4\24\0\0\0", "unpack it"),
        (CSV + "1," * 100_000, "is no table.*line 6"),
    ],
    ids=lambda value: repr(value)[-30:],
)
def test_a_bad_table_is_refused_with_its_true_cause(tmp_path, profile, message):
    with pytest.raises(InputError, match=f"profile.csv.*{message}"):
        read(tmp_path, profile)


def test_a_long_table_keeps_its_digits_and_its_row_numbers(tmp_path):
    grid = Grid.of((0, 1), 5000)
    u = np.random.default_rng(0).normal(size=5000)
    text = saved(np.column_stack([grid.centres[0], u]), header="x u")
    assert read(tmp_path, text, Burgers(), grid)[0].tolist() == u.tolist()
    with pytest.raises(InputError, match=r"row 4502.*u is missing"):
        read(tmp_path, text.replace(f"{u[4500]:.18e}", "?"), Burgers(), grid)


@pytest.mark.parametrize("indexing", ["ij", "xy"])
def test_arrays_under_their_usual_names_on_a_meshgrid(tmp_path, indexing):
    grid = Grid.of([[0, 1], [0, 1]], [3, 2])
    x, y = np.meshgrid(*grid.centres, indexing=indexing)
    np.savez_compressed(tmp_path / "a.npz", X=x, Y=y, rho=1 + x, u=y, v=-x, p=2 + y, note=np.array([{}]))
    x, y = np.meshgrid(*grid.centres, indexing="ij")
    assert np.array_equal(read_state(tmp_path / "a.npz", AIR, grid)[1], [1 + x, y, -x, 2 + y])


@pytest.mark.parametrize(
    ("entries", "method", "content", "message"),
    [
        (2, zipfile.ZIP_DEFLATED, bytes(2**20), "unpacks to over 1 MiB"),
        (1, zipfile.ZIP_STORED, b"\x93NUMPY\1\0\4\0{'a\n", "use a whole copy"),
    ],
    ids=["large", "damaged"],
)
def test_slow_or_damaged_arrays_are_refused(tmp_path, entries, method, content, message):
    with zipfile.ZipFile(tmp_path / "a.npz", "w", method) as archive:
        for k in range(entries):
            archive.writestr(f"{k}.npy", content)
    with pytest.raises(InputError, match=message):
        files.read_arrays(tmp_path / "a.npz", max_bytes=2**20)


@pytest.mark.parametrize("word", ["NaN", "-Infinity", "1e999", "9" * 400], ids=lambda text: text[:9])
def test_json_that_is_not_finite_is_refused(tmp_path, word):
    (tmp_path / "a.json").write_text(f'{{"z": 1.5,\n"a": {{"b": [[0], {word}]}}}}')
    with pytest.raises(InputError, match=f"line 2, holds {word[:20]}; every number must be finite"):
        files.read_json(tmp_path / "a.json")
