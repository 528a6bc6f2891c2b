"""Velocities as other programs write them, and as people save them again."""

import bz2
import gzip
import lzma

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import sweeps
from sweeps import InputError
from sweeps.inputs.velocities import read_velocities

V = [[1.5, -2.0, 0.25], [3.0, 0.4, -1.0]]
DUMP = "ITEM: TIMESTEP\n5\nITEM: NUMBER OF ATOMS\n2\nITEM: ATOMS id vz x vx vy\n"
DATA = "LAMMPS data file\n\n2 atoms\n1 atom types\n\n"
XYZ = "2\nProperties=species:S:1:pos:R:3:"
MFIX = (
    "Version 2.0\n===\nDimension: 2 or 3\nVelocity takes U,V in 2D, U,V,W in 3D\n===\n"
    "Dimension: 3\nParticles: 2\n===\nCoordinates: T always\nPhase_ID: F 1\nDiameter: T\n"
    "Density: F 2411.0\nVelocity: T\nTemperature: T (unused)\n===\n| x | y | z | d | u | v | w |\n"
    "===\n"
)
SPINS = "0.5 0 0 0 0 0 0 0"
TABLES = {
    "bare": "1.5,-2,0.25\n3,0.4,-1",
    "titled": "Run 7 of 2024\nvx, vy, vz\n1.5, -2, 0.25\n\n3, 0.4, -1",
    "fortran": "# run 7\n 1.5D0  -2.0 .25\n 3.0\t4.0D-1 -1",
    "german": "v_z;x;v_x;v_y\n0,25;9;1,5;-2\n-1;9;3;0,4",
    "tabs": "1,5\t-2\t0,25\n3\t0,4\t-1",
    "numpy": "# x vx vy vz\n9 1.5 -2 0.25\n9 3 0.4 -1",
    "units": "id vx (m/s) vy (m/s) vz (m/s)\n1 1.5 -2 0.25\n2 3 0.4 -1",
    "numbered": "0,1,2\n1.5,-2,0.25\n3,0.4,-1",
    "from one": "1,2,3\n1.5,-2,0.25\n3,0.4,-1",
    "from one, resaved": "1.0E+00,2.0,3\n1.5,-2,0.25\n3,0.4,-1",
    "resaved": "sep=;\nRun seven;;\n0,00;1,00;2,00\n1,5;-2;0,25\n3;0,4;-1",
    "indexed": ",0,1,2\n0,1.5,-2,0.25\n1,3,0.4,-1",
    "R": '"V1" "V2" "V3"\n"1" 1.5 -2 0.25\n"2" 3 0.4 -1',
    "paraview": '"U:0","U:1","U:2","Points:0","Points:1"\n1.5,-2,0.25,9,9\n3,0.4,-1,9,9',
    "words": "kind,u,v,w\nglass,1.5,-2,0.25\nglass,3,0.4,-1",
    "lammps": f"{DUMP}1 0 0 0 0\n2 0 0 0 0\n{DUMP}1 0.25 9 1.5 -2\n2 -1 9 3 0.4",
    "lammps, unwrapped": DUMP.replace(" x ", " xu yu zu ") + "1 .25 9 9 9 1.5 -2\n2 -1 9 9 9 3 .4",
    "lammps, computes": DUMP.replace(" x ", " c_1 c_2 v_1 v_2 ")
    + "1 .25 9 9 9 9 1.5 -2\n2 -1 9 9 9 9 3 .4",
    "centres": "xc,yc,cx,cy,vx,vy,vz\n9,9,9,9,1.5,-2,0.25\n9,9,9,9,3,0.4,-1",
    "counted": "2\n1.5 -2 0.25\n3 0.4 -1",
    "mercury": f"0 0 0 0 0 9 9 9\n1 1 0 0 0 9 9 9\n9 9 9 7 7 7 {SPINS}\n2 2 0 0 0 9 9 9\n"
    f"9 9 9 1.5 -2 0.25 {SPINS}\n9 9 9 3 0.4 -1 {SPINS}",
    "xyz, spaced": "2\nProperties = species:S:1:momenta:R:3:mass:R:1:c:R:1\nH 3 -4 0.5 2 9\n"
    "H 12 1.6 -4 4 9",
    "lammps data": f"{DATA}Atoms # sphere\n\n1 1 9 9 9\n2 1 9 9 9\n\nVelocities\n\n"
    "1 1.5 -2 0.25 9 9 9\n2 3 0.4 -1 9 9 9\n\nBonds\n\n1 1 1 2",
    "lammps data, titled": DATA.replace("LAMMPS data file", "1000 atoms")
    + "Velocities\n\n1 1.5 -2 0.25\n2 3 0.4 -1",
    "mfix": f"{MFIX}9 9 9 0.1E-02 1.5 -2 0.25\n9 9 9 0.1E-02 3 0.4 -1",
    "mfix, heated": f"{MFIX}9 9 9 .001 1.5 -2 0.25 293\n9 9 9 .001 3 0.4 -1 300",
    "tracked": "frame,vx,vy,vz\n0,,,\n0,NaN,NaN,NaN\n1,1.5,-2,0.25\n1,3,0.4,-1",
    "tracked, resaved": "frame;vx;vy;vz;\n0;;;;\n1;1,5;-2;0,25;\n1;3;0,4;-1;",
    "spinning": "v_x,v_y,v_z,angular_velocity_x,angular_velocity_y,v_x_err,v_y_err\n"
    "1.5,-2,0.25,9,9,9,9\n3,0.4,-1,9,9,9,9",
    "xyz": f"{XYZ}vel:R:3\nX 9 9 9 1.5 -2 0.25\nX 9 9 9 3 0.4 -1",
    "ase": f"{XYZ}masses:R:1:momenta:R:3\nH 9 9 9 2 3 -4 0.5\nH 9 9 9 2 6 0.8 -2",
    "openfoam": "FoamFile\n{class vectorField;\nobject U;}\n2\n(\n(1.5 -2 0.25)\n(3 0.4 -1)\n)",
    "dynamo": '<DynamOconfig><V x="1.5" y="-2" z="0.25"/><V y="0.4" x="3" z="-1"/></DynamOconfig>',
}


@pytest.fixture
def read(tmp_path):
    def read(data, dim=3, columns=""):
        (tmp_path / "v").write_bytes(data.encode() if isinstance(data, str) else data)
        return read_velocities(tmp_path / "v", dim, columns.split()).tolist()

    return read


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_each_kind_of_file_however_it_is_saved(read, text):
    assert read(text) == V
    for encoding, packer in (("utf-8-sig", gzip), ("utf-16", lzma), ("ascii", bz2)):
        assert read(packer.compress(f"{text}\n\n".replace("\n", "\r\n").encode(encoding))) == V


def test_arrays_and_data_frames_are_read_by_name(tmp_path):
    frame = pd.DataFrame(np.insert(V, 0, 9, 1), columns=["x", "vx", "vy", "vz"])
    for number, arrays in enumerate([{"pos": np.ones((2, 3)), "vel": V}, {"arr_0": V}, frame]):
        np.savez(tmp_path / f"{number}.npz", **arrays)
        assert read_velocities(tmp_path / f"{number}.npz").tolist() == V
    assert read_velocities(frame).tolist() == read_velocities(frame.to_records()).tolist() == V
    np.savez(tmp_path / "two.npz", a=V, b=V)
    with pytest.raises(InputError, match="give velocity_columns"):
        read_velocities(tmp_path / "two.npz")
    assert read_velocities(tmp_path / "two.npz", wanted=["b"]).tolist() == V
    assert read_velocities(frame.values, wanted=["2", "3", "4"]).tolist() == V


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("2\n1 9 9 1.5 -2 0.25\n1 9 9 3 0.4 -1", "4 5 6"),
        ("x,y,z\n1.5,-2,0.25\n3,0.4,-1", "x y z"),
        ("# c b a vx vy\n0.25 -2 1.5 9 9\n-1 0.4 3 9 9", "A b 1"),
        ("vx,vy,ux,uy,uz\n9,9,1.5,-2,0.25\n9,9,3,0.4,-1", "ux uy uz"),
        ("0,1,2,3\n9,1.5,-2,0.25\n9,3,0.4,-1", "2 3 4"),
        (DUMP.replace("v", "c_v") + "1 0.25 9 1.5 -2\n2 -1 9 3 0.4", "c_vx c_vy c_vz"),
        (f"{XYZ}speed:R:3\nX 9 9 9 1.5 -2 0.25\nX 9 9 9 3 0.4 -1", "speed"),
    ],
)
def test_velocity_columns_end_the_guessing(read, text, columns):
    assert read(text, columns=columns) == V
    for wrong in ("1", "1 1 2", "1 99", "1 2 nothing", "0 1", "-3 -2 -1", "1 2 .3", "1 2 :3"):
        with pytest.raises(InputError):
            read(text, columns=wrong)


def test_velocity_columns_are_a_flag_and_what_was_read_is_said(cli, tmp_path):
    (tmp_path / "v.dump").write_text(TABLES["lammps"])
    flags = "--experiment", "relaxation", "--initial-velocities", tmp_path / "v.dump", "--alpha", 2
    assert "2 particles, frame 2, columns 4 vx, 5 vy, 2 vz" in cli("sweep", "--dry-run", *flags)[2]
    chosen = cli("sweep", "--dry-run", *flags, "--velocity-columns", "3,vy,vx")
    assert "columns 3 x, 5 vy, 4 vx" in chosen[2]
    with pytest.raises(InputError, match="needs initial_velocities"):
        sweeps.sweep(velocity_columns=[1, 2, 3])


def test_a_particle_far_outside_is_named_and_a_long_tail_is_not(caplog):
    generator = np.random.default_rng(1)
    normal = generator.normal(size=(120, 3))
    read_velocities(normal)
    read_velocities(generator.laplace(size=(100_000, 3)))
    assert not caplog.text
    read_velocities(np.vstack([normal, [15, 16, 19]]))
    assert "particle 121 is far outside" in caplog.text


def test_of_an_array_of_frames_the_last_counts(tmp_path, caplog):
    frames = np.random.default_rng(1).normal(size=(5, 20, 3))
    components = dict(zip(("vx", "vy", "vz"), frames.T.swapaxes(1, 2), strict=True))
    np.save(tmp_path / "v.npy", frames)
    for source, wanted in [
        (tmp_path / "v.npy", ""),
        (tmp_path / "v.npy", "123"),
        (np.dstack([frames + 9, frames]), "456"),
        ({"t": np.arange(5), "pos": frames + 9, "vel": frames, "radius": np.ones(20)}, ""),
        (components, ""),
        (dict(zip("abc", components.values(), strict=True)), "abc"),
    ]:
        caplog.clear()
        assert (read_velocities(source, wanted=list(wanted)) == frames[-1]).all()
        assert "of its 5 frames, the last is used" in caplog.text
    for alone in (frames[:1], frames[0, :, None], frames[0, :, :, None]):
        assert (read_velocities(alone) == frames[0]).all()
    for unclear in (frames.swapaxes(1, 2), np.stack([frames] * 2), frames.reshape(-1, 3).T):
        with pytest.raises(InputError, match=r"its shape is|transpose it"):
            read_velocities(unclear, wanted=list("123"))


def test_rows_that_are_equal_are_told_and_those_with_no_velocity_are_left_out(caplog):
    normal = np.random.default_rng(1).normal(size=(120, 2)).round(2)
    invalid = np.arange(120)[:, None].repeat(2, 1) % 10 == 0
    read_velocities(np.where(invalid, 0, normal))
    assert "12 of its 120 rows are equal, at (0, 0)" in caplog.text
    blank = np.where(invalid, np.nan, normal)
    for source in (np.ma.array(normal, mask=invalid), pd.DataFrame(blank, columns=["u", "v"])):
        caplog.clear()
        assert (read_velocities(source) == normal[~invalid[:, 0]]).all()
        assert caplog.messages == [
            "the array: leaving out 12 of its 120 rows, which have no velocity"
        ]


def test_mercurys_disks(read):
    assert read("2 0 0 0 9 9\n9 9 1.5 -2 .5 0 0 0\n9 9 3 0.4 .5 0 0 0", 2) == [[1.5, -2], [3, 0.4]]


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (TABLES["lammps"], "2 frames, the last"),
        (TABLES["numbered"], "line 1 is taken for a header"),
        ("a,b,c\n1,2,3\n4,5,7", "taking the columns 'a', 'b', 'c'"),
        ("id,vx,vy,vz\n1,1,2,3\n2,4,5,6\n1,7,8,9", "its id repeats"),
        ("".join(f"{n % 4} .5 {n} 1\n" for n in range(8)), "its id repeats"),
        (TABLES["dynamo"].replace("<V", "<Species/><Species/><V", 1), "species are all taken"),
        ("1 5 2 3\n2 1 1 4\n3 0 2 2\n4 1 7 1", "first column is taken for row numbers"),
        ("7 .5 2 3\n2 1 1 4\n9 0 2 2\n4 1 7 1", "first column is taken for row numbers"),
        ("".join(f"{n / 10} {n - 8} {8 - n}\n" for n in range(16)), "column 1 is never negative"),
        ("".join(f"{n / 10 - 1} {n - 8} {8 - n}\n" for n in range(16)), ""),
        ("1 2 3\n4 5 6", ""),
        ("frame,vx,vy,vz\n0,1,2,3\n1,4,5,6", "differ in frame, and are all taken as one frame"),
        ("vx;vy;vz;Mass\n1;2;3;1\n4;5;6;2", "differ in Mass"),
        ("vx;vy;vz;mass\n1;2;3;1\n4;5;6;1", ""),
        (TABLES["lammps data"].replace("1 atom", "2 atom"), "atom types are all taken as one"),
        ("1 2 0\n4 3 0", "for disks, give dim 2"),
        (f"{XYZ}vel:R:3\nA 9 9 9 1 2 3\nB 9 9 9 3 4 5", "differ in species"),
        (TABLES["paraview"], ""),
        (TABLES["mfix"], ""),
        (TABLES["mfix"].replace("0.1E", "0.2E", 1), "differ in Diameter"),
        (TABLES["lammps data"], ""),
        (TABLES["lammps data"].replace("2 1 9", "2 1 8"), "differ in diameter"),
        (TABLES["lammps data"].replace("2 1 9", "2 1 8").replace("sphere", "atomic"), ""),
        (TABLES["lammps data"].replace("2 1 9 9", "2 1 9 8").replace("# sphere", ""), "in density"),
        ("v_x; v_y; v_z; diameters;\n1; 2; 3; .002;\n4; 5; 6; .003;", "differ in diameters"),
        ("dp,u,v,w\n" + "".join(f"{n % 2},{n},1,1\n" for n in range(16)), "1 dp sorts its"),
        ("\n".join(["1.5 2 3\n4 5 6\n1 0 2\n7 1 1\n"] * 3), "3 blocks of 4 rows look like frames"),
    ],
)
def test_a_guess_is_told(read, caplog, text, notice):
    assert len(read(text)[0]) == 3
    assert notice in caplog.text and bool(notice) == bool(caplog.text)


def test_disks_drop_a_third_component_that_is_zero(read):
    assert read(f"{DUMP}1 0 9 1.5 -2\n2 0 9 3 0.4", dim=2) == [[1.5, -2], [3, 0.4]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("vx,vy,vz\nn/a,1,2\n1,2,3", "line 2: a velocity is 'n/a'"),
        ("vx,vy\nabout 0.1,0.2\n1,2\n3,4", "line 2: a velocity is 'about 0.1'"),
        ("oops,0.1,0.2\n1,2,3", "line 1: a velocity is 'oops'"),
        ("1,2,3\n,2,3", "line 2"),
        ("1,2,3\n1,2", "line 2 has 2 columns"),
        ("1,2,3\nnan,2,3", "line 2"),
        ("a,b,c,d\n1,2,3,4", "none of the columns"),
        ("5,2,3,4,5,6", "give velocity_columns"),
        ("2\n1 9 9 1 2 3\n1 9 9 4 5 6", "give velocity_columns"),
        ("xc,yc\n1,2\n3,5", "give velocity_columns"),
        ("x,y,z\n1,2,3\n4,5,7", "give velocity_columns"),
        ("V1,V2,V3,V4,V5,V6\n1,2,3,4,5,6", "give velocity_columns"),
        ("id,vx,vy,vz\n1,1,2,3\n2,4,5,6\nTotal,5,7,9", "line 4 is not a particle"),
        ("id;vx;vy;vz\n1;1;2;3\n2;4;5;6\nSumme;5;7;9", "line 4 is not a particle"),
        ("vx,vy,kind\n1,2,glass\n4,5,glass\n2.5,3.5,mean", "line 4 is not a particle"),
        ("vx,vy,ux,uy\n1,2,3,4", "both 'vx' and 'ux'"),
        ("vp_x,vp_y,u_x,u_y\n1,2,3,4", "both 'u_x' and 'vp_x'"),
        ("u,v,vx,vy\n1,2,3,4", "both 'vx' and 'u'"),
        ("up,vp,u,v\n1,2,3,4", "both 'u' and 'up'"),
        ("vx_grain,vy_grain,U:0,U:1\n1,2,3,4", "both 'U:0' and 'vx_grain'"),
        ("pvx,pvy,ux,uy\n1,2,3,4", "both 'ux' and 'pvx'"),
        ("GrainVelocity_0,GrainVelocity_1,U_0,U_1\n1,2,3,4", "and 'GrainVelocity_0'"),
        ("vx,vy,vx\n1,2,3", "two columns named 'vx'"),
        (TABLES["mfix"].replace("Velocity: T", "Velocity: F"), "'Velocity: T'"),
        (TABLES["mfix"].replace("Particles: 2", "Particles: 3"), "announces 3 particles, but 2"),
        (f"{DUMP}1 0 0 0 0", "announces 2 particles, but 1"),
        *(
            (DUMP.replace("vz x vx vy", titles) + "1 1 2 3\n2 4 5 7", "give velocity_columns")
            for titles in ("fx fy fz", "xu yu zu", "c_1 c_2 c_3", "v_1 v_2 v_3", "ux uy uz")
        ),
        (f"{DATA}Atoms\n\n1 1 9 9 9\n2 1 9 9 9", "their Velocities"),
        ("2\nwater\nH 0 0 0\nH 1 1 1", "give velocity_columns"),
        ("FoamFile {class volVectorField;}", "lagrangian"),
        ("# vtk DataFile", "VTK"),
        (gzip.compress(b"1,2,3\n" * 99, mtime=0)[:-9], "cannot read"),
    ],
)
def test_a_bad_file_names_its_cause(read, text, cause):
    with pytest.raises(InputError, match=cause):
        read(text)


@settings(suppress_health_check=[HealthCheck.function_scoped_fixture])
@given(st.sampled_from(list(TABLES.values())), st.data())
def test_a_spoilt_file_is_read_or_refused_and_never_crashes(read, text, data):
    start = data.draw(st.integers(0, len(text)))
    spoilt = text[:start] + data.draw(st.text('1.,; \n"#x', max_size=2))
    try:
        assert np.isfinite(read(spoilt + text[data.draw(st.integers(start, len(text))) :])).all()
    except InputError as error:
        assert "/v" in str(error)
