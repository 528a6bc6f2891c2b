"""Velocities as other programs write them, and as people save them again."""

import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from sweeps import InputError
from sweeps.inputs.velocities import read_velocities

V = [[1.5, -2.0, 0.25], [3.0, 0.4, -1.0]]
DUMP = "ITEM: TIMESTEP\n5\nITEM: NUMBER OF ATOMS\n2\nITEM: ATOMS id vz x vx vy\n"
DATA = "LAMMPS data file\n\n2 atoms\n1 atom types\n\n"
XYZ = "2\nProperties=species:S:1:pos:R:3:"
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
    "lammps data": f"{DATA}Atoms # sphere\n\n1 1 9 9 9\n2 1 9 9 9\n\nVelocities\n\n"
    "1 1.5 -2 0.25 9 9 9\n2 3 0.4 -1 9 9 9\n\nBonds\n\n1 1 1 2",
    "xyz": f"{XYZ}vel:R:3\nX 9 9 9 1.5 -2 0.25\nX 9 9 9 3 0.4 -1",
    "ase": f"{XYZ}masses:R:1:momenta:R:3\nH 9 9 9 2 3 -4 0.5\nH 9 9 9 2 6 0.8 -2",
    "openfoam": "FoamFile\n{class vectorField;\nobject U;}\n2\n(\n(1.5 -2 0.25)\n(3 0.4 -1)\n)",
    "dynamo": '<DynamOconfig><V x="1.5" y="-2" z="0.25"/><V y="0.4" x="3" z="-1"/></DynamOconfig>',
}


@pytest.fixture
def read(tmp_path):
    def read(data, dim=3):
        (tmp_path / "v").write_bytes(data.encode() if isinstance(data, str) else data)
        return read_velocities(tmp_path / "v", dim).tolist()

    return read


@pytest.mark.parametrize("text", TABLES.values(), ids=TABLES)
def test_each_kind_of_file_however_it_is_saved(read, text):
    assert read(text) == V
    for encoding in ("utf-8-sig", "utf-16"):
        assert read(gzip.compress(f"{text}\n\n".replace("\n", "\r\n").encode(encoding))) == V


def test_arrays_and_data_frames_are_read_by_name(tmp_path):
    frame = pd.DataFrame(np.insert(V, 0, 9, 1), columns=["x", "vx", "vy", "vz"])
    for number, arrays in enumerate([{"pos": np.ones((2, 3)), "vel": V}, {"arr_0": V}, frame]):
        np.savez(tmp_path / f"{number}.npz", **arrays)
        assert read_velocities(tmp_path / f"{number}.npz").tolist() == V
    assert read_velocities(frame).tolist() == read_velocities(frame.to_records()).tolist() == V
    np.savez(tmp_path / "two.npz", a=V, b=V)
    with pytest.raises(InputError, match="which of a, b"):
        read_velocities(tmp_path / "two.npz")


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (TABLES["lammps"], "2 frames, the last"),
        (TABLES["numbered"], "line 1 is taken for a header"),
        ("x,y,z\n1,2,3\n4,5,7", "taking the columns 'x', 'y', 'z'"),
        ("1 5 2 3\n2 1 1 4\n3 0 2 2\n4 1 7 1", "first column counts the rows"),
        ("7 .5 2 3\n2 1 1 4\n9 0 2 2\n4 1 7 1", "first column counts the rows"),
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
        ("5,2,3,4,5,6", "6 columns and no header"),
        ("vx,vy,ux,uy\n1,2,3,4", "both 'vx' and 'ux'"),
        (f"{DUMP}1 0 0 0 0", "announces 2 particles, but 1"),
        (DUMP.replace("v", "f") + "1 0 0 0 0", "dump vx, vy and vz"),
        (f"{DATA}Atoms\n\n1 1 9 9 9\n2 1 9 9 9", "their Velocities"),
        ("2\nwater\nH 0 0 0\nH 1 1 1", "names no velocities"),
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
