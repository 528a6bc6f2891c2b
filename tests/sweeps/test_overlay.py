import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sweeps import InputError
from sweeps.inputs.overlay import Point, read_overlay

reuse_tmp_path = settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
numbers = st.integers(0, 10**6).map(lambda n: n / 10**6)
rows = st.lists(
    st.tuples(numbers, numbers, numbers, st.sampled_from(["gaussian", "none"])), min_size=1
)


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "d.csv").write_bytes(text.encode(encoding))
        return read_overlay(tmp_path / "d.csv")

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
    assert points == [Point("eta", row[3], *row[:3]) for row in rows]


@reuse_tmp_path
@given(st.text('0123456789.,;\t\n "#-e', max_size=40), st.sampled_from(",; \t"))
def test_any_body_gives_points_or_names_a_line(read, body, separator):
    try:
        points = read(f"alpha{separator}eta\n{body}")
    except InputError as error:
        assert "line " in str(error)
    else:
        assert all(0 <= point.alpha <= 1 for point in points)


def test_several_quantities_missing_cells_and_a_windows_code_page(read):
    text = "Größe\nRestitution;κ*;µ*;µ* err;Notiz\n0,5;1,2;;;a\n0,6;NA;-0,1;0,01;\n"
    points = read(text.replace("κ*", "Kappa"), "cp1252")
    assert points == [Point("kappa", None, 0.5, 1.2, None), Point("mu", None, 0.6, -0.1, 0.01)]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0.5,1.2\n0.6,1.3", "line 1: expected a header"),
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
        ("alpha,eta\n", "no points"),
        ("PK\x03\x04", "not a text file"),
    ],
)
def test_a_bad_table_names_the_line_and_the_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)
