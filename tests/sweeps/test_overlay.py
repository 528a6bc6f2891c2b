import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sweeps import InputError
from sweeps.inputs.overlay import read_overlay

reuse_tmp_path = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
numbers = st.integers(0, 10**6).map(lambda n: n / 10**6)
rows = st.lists(
    st.tuples(numbers, numbers, numbers, st.sampled_from(["gaussian", "none"])), min_size=1
)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8", x="alpha"):
        (tmp_path / "d.csv").write_bytes(text.encode(encoding))
        return [
            (p.quantity, p.thermostat or p.label, p.place[x], p.value, p.error)
            for p in read_overlay(tmp_path / "d.csv")
        ]

    return read


@reuse_tmp_path
@given(rows, st.data())
def test_a_table_reads_the_same_however_it_was_saved(read, rows, data):
    def choose(*options):
        return data.draw(st.sampled_from(options))

    separator = choose(",", ", ", ";", "\t", " ", "    ")
    mark = "." if "," in separator else choose(".", ",")
    spell = choose(repr, "{:.6f}".format, lambda x: f"{x:.6E}".replace("E", "D"))
    quote = choose("{}", '"{}"').format
    titles = choose(("alpha", "eta", "eta_err", "thermostat"), ("α", "η*", "error", "thermostat"))
    order = data.draw(st.permutations([[0], [1, 2], [3]]))
    table = [titles] + [[*(spell(x).replace(".", mark) for x in row[:3]), row[3]] for row in rows]
    lines = [separator.join(quote(row[i]) for part in order for i in part) for row in table]
    lines[0] = choose("", "# ", "#") + lines[0]
    lines.insert(choose(1, 2), choose("", separator.strip() * 3, "# checked"))
    above = choose([], ["My runs, 2024"], ["# alpha and eta, from DSMC", ""], ["sep=;"])
    text = choose("\n", "\r\n", "\r").join(above + lines)
    text = choose(str, str.upper)(text)
    points = read(text, choose("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1253"))
    assert points == [("eta", row[3], *row[:3]) for row in rows]


@reuse_tmp_path
@given(st.text('0123456789.,;\t\n "#-e', max_size=40), st.sampled_from(",; \t"))
def test_any_body_gives_points_or_names_a_line(read, body, separator):
    try:
        points = read(f"alpha{separator}eta\n{body}")
    except InputError as error:
        assert "line " in str(error)
    else:
        assert all(-0.02 <= point[2] <= 1.02 for point in points)


def test_several_quantities_missing_cells_and_a_windows_code_page(read):
    text = "Größe\nRestitution;κ*;µ*;µ* err;Notiz\n0,5;1,2;;;a\n0,6;NA;-0,1;0,01;\n"
    points = read(text.replace("κ*", "Kappa"), "cp1252")
    assert points == [("kappa", "", 0.5, 1.2, None), ("mu", "", 0.6, -0.1, 0.01)]


ETA = [("eta", "", 0.6, 1.41, 0.007)]
LABELS = ("run 10", "1000 particles", "MD, 10% polydisperse", "Garzó (2002)", "100 Hz", "MD/DSMC")
LABELS += ("MD", "MP", "P", "min", "a", "3 mm beads")  # of which Pint would make units
BARE = [("eta", "", 0.6, 1.41, None)]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("alpha eta\n0.6 1.410(7)", ETA),
        ("e;η*\n0,6;14,10(7)e-1", ETA),
        ("COR,viscosity\n0.6,1.41(0.007)", ETA),
        ("e_n eta\n0.6 1.41 ± 0.007", ETA),
        ("alpha eta ± err\n0.6 1.41 +/- 0.007", ETA),
        ("alpha eta ± err\n0.6 1.41 0.007", ETA),
        ("alpha,eta ± error\n0.6,(14.1 ± 0.07)e-1", ETA),
        ("$\\alpha$,$\\eta^*$,d_eta\n0.6,1.41,7×10⁻³", ETA),
        ("alpha\teta/eta0\teta (err)\n0.6\t1.41`\t7*^-3", ETA),
        ("alpha,eta,d\n0.6,1.41,3", BARE),
        ("alpha,eta,steps,err\n0.6,1.41,90,3", BARE),
        ("eta,alpha,err\n1.41,0.6,0.1", BARE),
        ("alpha,eta,err (%)\n0.6,1.41,2", BARE),
        ("alpha,eta,1/kappa,eta-1\n0.6,1.41,2,3", BARE),
        ('"alpha" "eta"\n"7" 0.6 1.41', BARE),
        ("alpha eta\n0.6 1.41\n# alpha and eta are from the second run", BARE),
        ("# alpha eta\n0.6 1.41\n\n# alpha steps\n0.6 90", BARE),
        ("alpha,eta,D*\n0.6,1.41,1.5", [*BARE, ("diffusion", "", 0.6, 1.5, None)]),
        ("alpha,eta,T,err\n0.6,1.41,9,1", [*BARE, ("temperature", "", 0.6, 9, 1)]),
        ("# alpha eta\n0.6 1.41\n\n\n# alpha a2\n0.7 0.1", [*BARE, ("a2", "", 0.7, 0.1, None)]),
        ("alpha,−P_xy,sd\n1.001,0.5,0.1", [("p_xy", "", 1.001, -0.5, 0.1)]),
        (
            "alpha,variable,value,sd\n0.6,η*,1.41,0.007\n0.6,-Pxy,0.5,0.1",
            [*ETA, ("p_xy", "", 0.6, -0.5, 0.1)],
        ),
        ("| alpha | eta | error |\n|--:|--:|--:|\n| 0.6 | 1.41 | 0.007 |", ETA),
        ("alpha,eta,variable\n0.6,1.41,x", BARE),
        ("alpha,eta（MD）\n0.6,1", [("eta", "MD", 0.6, 1, None)]),
        *(
            (f'alpha,"eta ({label})","eta_err ({label})"\n0.6,1,0.1', [("eta", label, 0.6, 1, 0.1)])
            for label in LABELS
        ),
        ("alpha eta (Garzó (2002))\n0.6 1", [("eta", "Garzó (2002)", 0.6, 1, None)]),
        ("alpha,eta (N = 10^5)\n0.6,1", [("eta", "N = 10^5", 0.6, 1, None)]),
        ("alpha,eta (kinetic)\n0.6,1", [("eta_kinetic", "", 0.6, 1, None)]),
        (
            "alpha eta (MD) err eta (Gaussian) err\n0.6 1 0.1 2 0.2",
            [("eta", "MD", 0.6, 1, 0.1), ("eta", "gaussian", 0.6, 2, 0.2)],
        ),
    ],
)
def test_columns_go_by_their_names(read, text, expected):
    assert read(text) == [pytest.approx(point) for point in expected]


@pytest.mark.parametrize(
    ("titles", "axis"),
    [
        ("φ,eta", "packing_fraction"),
        ("t,T", "time"),
        ("St,eta", "stokes"),
        ("m2/m1,D", "mass_ratio"),
    ],
)
def test_any_axis_will_do(read, titles, axis):
    assert read(f"{titles}\n0.2,3", x=axis)[0][2:] == (0.2, 3, None)


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("0.6, 1.41", "has no title"),
        ('sep=,\n"0.6"," 1.41",', "has no title"),
        ("r,eta\n0.6,1.41", "is taken for alpha"),
        ("y (diameters),T\n3,1.41", "has no unit that is known in 'diameters'"),
        (",alpha,eta\n0,0.6,1.41", "not using the columns 1"),
        ("alpha,eta,steps\n0.6,1.41,9", "not using the columns 'steps'"),
    ],
)
def test_a_guess_is_told(tmp_path, caplog, text, notice):
    (tmp_path / "d.csv").write_text(text)
    assert read_overlay(tmp_path / "d.csv")[0].value == 1.41
    assert notice in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("foo,bar\n0.6,1.3", "line 1: expected a header"),
        ("# foo bar\n0.6 1.3", "line 2: expected a header"),
        ("z (mm),T,n\n3,1,2", "'z \\(mm\\)'"),
        ("Run 7\ny;warmth\n3;1", "No quantity is among the columns 'warmth'"),
        ("y,T (10^-4 m2/s2)\n3,1", "is ambiguous"),
        ("y (10 mm),T\n3,1", "is ambiguous"),
        ("alpha,a2 (x10^3)\n0.6,21", "is ambiguous"),
        ("alpha,a2 (in %)\n0.6,2", "is ambiguous"),
        ("alpha,eta [10^-3 Pa s]\n0.6,2", "is ambiguous"),
        ('alpha,"a2 (MD, ×100)"\n0.6,2', "is ambiguous"),
        ("alpha,100*a2\n0.6,2", "is ambiguous"),
        ("alpha,a2 × 10³\n0.6,2", "is ambiguous"),
        ("alpha,eta,eta/100\n0.6,2,3", "is ambiguous"),
        ("alpha,|Pxy|\n0.6,0.5", "absolute value"),
        ("alpha eta\n0.6 1.4\n# a2\n0.6 0.02", "line 3 seems to begin a2"),
        ("alpha,eta\n0,5,1,2", "line 2 has 4 cells.*decimal commas"),
        ("alpha,eta,eta_err\n0.5,1.2,0.1\n0.6,1.", "line 3 has 2 cells"),
        ("alpha;eta\n0,5;1,2\n0,6;1.234", "line 3.*decimal point"),
        ("alpha,eta\n0.5,abc", "line 2: eta is 'abc'"),
        ("alpha,eta\n#DIV/0!,1.2\n0.6,1.3", "line 2: alpha is '#DIV/0!'"),
        ("eta;alpha\n0,6;1\n####;0,5", "line 3: eta is '####'"),
        ("alpha,eta\n50,1.2", r"line 2: alpha must lie"),
        ("alpha,eta,err\n0.5,1.2,-1", "line 2.*negative"),
        ("alpha,eta,η\n0.5,1,2", "line 1.*two columns"),
        ("alpha,eta,thermostat\n0.5,1,gausian", "line 2.*'gaussian'"),
        ("alpha,quantity,value\n0.6,eta,1\n0.6,steps,9", "line 3: 'steps' is not the name"),
        ("alpha,quantity,value\n0.6,100*a2,1", "line 2.*is ambiguous"),
        ("alpha,eta\n", "no points"),
        ("PK\x03\x04", "not a text file"),
    ],
)
def test_a_bad_table_names_the_line_and_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
