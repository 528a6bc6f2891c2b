import numpy as np
import pytest
from matplotlib.figure import Figure

import sweeps
from tests.references import DATA

STORE = DATA / "format-1.zarr"


def labels(figure):
    return [(ax.get_ylabel(), ax.get_xlabel()) for ax in figure.axes]


def test_points_errors_and_curves_on_the_users_axes(tmp_path):
    (tmp_path / "mine.csv").write_text("α;η*;error\n0,7;1,3;0,02")
    ax, ds = Figure().subplots(), sweeps.open_store(STORE).squeeze()
    assert sweeps.plot(STORE, ax=ax, overlay=tmp_path / "mine.csv") is ax.figure
    simulated, own = ax.containers
    assert simulated.lines[0].get_ydata().tolist() == ds.eta.values.tolist()
    lengths = np.ptp(np.array(simulated.lines[2][0].get_segments())[..., 1], axis=1)
    assert lengths == pytest.approx(2 * ds.eta_err.values)
    assert own.lines[0].get_xydata().tolist() == [[0.7, 1.3]]
    converged = next(line for line in ax.lines if line.get_linestyle() == "-")
    assert np.interp(0.7, *converged.get_data()) == pytest.approx(1.28918, abs=1e-4)


@pytest.mark.parametrize(
    ("suffix", "start"), [("png", b"\x89PNG"), ("PDF", b"%PDF"), ("svg", b"<?xml")]
)
def test_formats(cli, tmp_path, suffix, start):
    assert cli("plot", STORE, "--panels", "eta", "--out", tmp_path / "new" / f"f.{suffix}")[0] == 0
    assert (tmp_path / "new" / f"f.{suffix}").read_bytes().startswith(start)


def test_a_file_name_stays_text(tmp_path):
    overlay = tmp_path / r"_my $\nonsense{$ <b>.csv"
    overlay.write_text("alpha,value\n0.7,1.3")
    sweeps.plot(STORE, panels="eta", overlay=overlay, out=tmp_path / "f.svg")
    assert r"_my $\nonsense{$ &lt;b&gt;.csv" in (tmp_path / "f.svg").read_text()


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({"measure": "a3"}, [("$a_3$", ""), ("f_0/f", "speed"), ("f_0(c)", "speed")]),
        (
            {"alpha": 0.8, "packing_fraction": "0,0.2"},
            [("eta", ""), ("minus converged", "packing")],
        ),
        ({"experiment": "shear", "thermostat": "none", "dim": 2}, [("P_{xy}", "restitution")]),
        (
            {"experiment": "shear", "shear_rate": "0.1,0.4", "alpha": 0.8},
            [("P_{zz}", "shear rate")],
        ),
        ({"experiment": "heating", "duration": 3}, [("eta", ""), ("P_{xy}", "time")]),
        ({"experiment": "relaxation", "duration": 1, "replicas": 1}, [("T/T(0)", "time")]),
    ],
)
def test_panels_follow_what_the_store_holds(run, tmp_path, settings, expected):
    dataset = run(**settings)
    drawn = labels(sweeps.plot(dataset, out=tmp_path / "f.png"))
    for y, x in expected:
        assert any(y in y_label and x in x_label for y_label, x_label in drawn), drawn
    assert len(sweeps.show(dataset).splitlines()) > 1


def test_stores_share_a_panel(run):
    figure = sweeps.plot(STORE, run(dim=2).sel(thermostat="stochastic"), panels="eta")
    texts = [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert texts[:2] == ["format-1, Gaussian, d = 3", "store 2, stochastic, d = 2"]


def test_theory_alone():
    figure = sweeps.plot(alpha="0.8,1", thermostat="none")
    assert [y for y, _ in labels(figure)] == [r"$\eta^*$", r"$\kappa^*$", r"$\mu^*$"]
    assert figure.axes[2].lines[-1].get_ydata()[0] == pytest.approx(0.27185, abs=1e-4)
