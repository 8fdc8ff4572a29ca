import io
import json
import struct

import numpy as np
import pytest
import trimesh
from numpy.testing import assert_allclose, assert_array_equal

from spheremeans_core import read_mesh, write_mesh
from spheremeans_core.io.meshes.files import mesh_advice
from spheremeans_core.io.meshes.ply import read_comments, with_comment

MESH_SUFFIXES = (".ply", ".stl", ".obj", ".off")

BALL = trimesh.creation.icosphere(1)
VERTICES, FACES = BALL.vertices * (1, 2, 3), np.array(BALL.faces)
# A pyramid on a square base, and one vertex that no face uses.
PYRAMID = [[0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [0.5, 0.5, 1], [9, 9, 9]]
POLYGONS = [[0, 1, 4], [3, 2, 1, 0], [1, 2, 4], [2, 3, 4], [3, 0, 4]]
POINT_LINES = "".join(f"{x} {y} {z}\n" for x, y, z in PYRAMID)
POLYGON_LINES = "".join(f"{len(p)} {' '.join(map(str, p))}\n" for p in POLYGONS)
PLY_HEADER = """ply
format {} 1.0
comment café: element property end_header
element vertex 6
property float x
property float y
property float z
element face 5
property list uchar int vertex_indices
end_header
"""
TEXTS = {
    ".ply": PLY_HEADER.format("ascii") + POINT_LINES + POLYGON_LINES,
    ".off": "# café\nOFF\n6 5 0\n" + POINT_LINES + POLYGON_LINES,
    ".obj": "mtllib missing.mtl\no café\n"
    + "".join(f"v\t{line}\n" for line in POINT_LINES.splitlines())
    + "vt 0 0\nvt 1 1\nvn 0 0 1\nusemtl a\nf 1/1/1 2/2/1 5/1/1\nf 4/2 3/1 \\\n2/1 1/2\n"
    + "o second\nusemtl b\nf 2//1 3//1 5//1 # side\nf -4 -3 -2\nf 4 1 5\n",
}


def assert_is_pyramid(path):
    vertices, faces, features = read_mesh(path)
    assert_array_equal(vertices, PYRAMID)
    mesh = trimesh.Trimesh(vertices, faces, process=False)
    assert len(faces) == 6 and mesh.is_watertight and features == {}
    assert mesh.volume == pytest.approx(1 / 3)


@pytest.mark.parametrize("suffix", [".ply", ".obj", ".off", ".PLY"])
@pytest.mark.parametrize(("scale", "offset"), [(1e-9, 0), (1, 1e6)])
def test_round_trip_keeps_every_digit(tmp_path, suffix, scale, offset):
    path = tmp_path / f"célula 1{suffix}"
    write_mesh(path, VERTICES * scale + offset, FACES)
    vertices, faces, _ = read_mesh(str(path))
    assert_array_equal(vertices, VERTICES * scale + offset)
    assert_array_equal(faces, FACES)


@pytest.mark.parametrize("suffix", MESH_SUFFIXES)
def test_columns_agree_with_trimesh_both_ways(tmp_path, suffix):
    path = tmp_path / f"ball{suffix}"
    write_mesh(path, VERTICES, FACES)
    theirs = trimesh.load_mesh(path, process=False)
    assert_allclose(theirs.triangles, VERTICES[FACES], atol=1e-6)
    theirs.export(path)
    vertices, faces, _ = read_mesh(path)
    assert_allclose(vertices[faces], VERTICES[FACES], atol=1e-6)


def test_features_survive_ply(tmp_path):
    count = np.arange(len(VERTICES))
    features = {
        "mean": np.where(count % 5, count / 7, np.nan),
        "H (1/µm), 50%": np.float32(count).astype(">f4"),
        "x": count,
        "label": np.uint64(2**63) + np.uint64(count),
        "large": count + 2**40,
        "valid": count % 2 == 0,
        "normals": VERTICES[:, ::-1],
        "red": np.uint8(count),
    }
    write_mesh(tmp_path / "ball.ply", VERTICES, FACES, features)
    vertices, _, read = read_mesh(tmp_path / "ball.ply")
    assert_array_equal(vertices, VERTICES)
    assert list(read) == list(features)
    for name, values in features.items():
        assert_array_equal(read[name], values)


@pytest.mark.parametrize("suffix", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_text_files_as_people_save_them(tmp_path, suffix, encoding, newline):
    path = tmp_path / f"pyramid{suffix}"
    path.write_text(TEXTS[suffix], encoding, newline=newline)
    assert_is_pyramid(path)


@pytest.mark.parametrize(("name", "order"), [("little", "<"), ("big", ">")])
def test_binary_ply_with_mixed_polygons(tmp_path, name, order):
    data = PLY_HEADER.format(f"binary_{name}_endian").encode("cp1252")
    data += np.array(PYRAMID, f"{order}f4").tobytes()
    for polygon in POLYGONS:
        data += struct.pack(f"{order}B{len(polygon)}i", len(polygon), *polygon)
    (tmp_path / "pyramid.ply").write_bytes(data + b"\n")
    assert_is_pyramid(tmp_path / "pyramid.ply")


def test_text_stl_with_several_solids(tmp_path):
    solid = trimesh.Trimesh(VERTICES, FACES).export(file_type="stl_ascii")
    text = solid.replace("solid", "solid vertex normal") + "\n" + solid.upper()
    (tmp_path / "two.stl").write_text(text)
    vertices, faces, _ = read_mesh(tmp_path / "two.stl")
    assert_allclose(vertices[faces], np.tile(VERTICES[FACES], (2, 1, 1)))


@pytest.mark.parametrize("kind", ["ply", "stl", "off", "stl_ascii", "ply_ascii"])
@pytest.mark.parametrize("kept", [0, 0.02, 0.3, 0.9, 0.998])
def test_truncated_file_is_refused(tmp_path, kind, kept):
    options = {"encoding": "ascii"} if kind == "ply_ascii" else {}
    data = BALL.export(file_type=kind.replace("ply_ascii", "ply"), **options)
    data = data.encode() if isinstance(data, str) else data
    path = tmp_path / f"cut.{kind[:3]}"
    path.write_bytes(data[: int(len(data) * kept)])
    with pytest.raises(ValueError, match=r"^Cannot read '.*cut\.[^\n]*$"):
        read_mesh(path)


@pytest.mark.parametrize("suffix", MESH_SUFFIXES)
@pytest.mark.parametrize("data", [b"\x89PNG\r\n" + bytes(range(256)), b"a,b\n1,2\n"])
def test_file_of_another_kind_is_refused(tmp_path, suffix, data):
    (tmp_path / f"other{suffix}").write_bytes(data)
    with pytest.raises(ValueError, match="Cannot read"):
        read_mesh(tmp_path / f"other{suffix}")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("v 0 0 0\nv 1 0 0\nv 0 1 0\n", "no faces"),
        ("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 4\n", "out of range"),
        ("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 0 1 2\n", "out of range"),
        ("v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2", "fewer than three"),
        ("v 0,5,0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "v 0,5,0"),
        ("v nan 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 3\n", "non-finite"),
    ],
)
def test_bad_content_is_named(tmp_path, text, cause):
    (tmp_path / "bad.obj").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_mesh(tmp_path / "bad.obj")


@pytest.mark.parametrize(
    ("name", "features", "error", "cause"),
    [
        ("a.vtk", None, ValueError, "suffixes"),
        ("a.obj", {"mean": VERTICES[:, 0]}, ValueError, "cannot hold"),
        ("a.ply", {"mean": [1, 2]}, ValueError, "each of the 42"),
        ("a.ply", {"name": ["a"] * 42}, TypeError, "not numeric"),
        ("a.ply", VERTICES, TypeError, "dict"),
    ],
)
def test_refused_write_leaves_the_old_file(tmp_path, name, features, error, cause):
    (tmp_path / name).write_text("old")
    with pytest.raises(error, match=cause):
        write_mesh(tmp_path / name, VERTICES, FACES, features)
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def header_lines(data):
    return data.partition(b"\nend_header\n")[0].split(b"\n")


@pytest.mark.parametrize("repeats", [1, 13, 14, 500])
def test_long_comments_and_names_keep_to_lines_that_meshlab_reads(tmp_path, repeats):
    name = "é element ... \x1eend_header " * repeats
    features = {name: VERTICES, name + "2": VERTICES[:, 0]}
    write_mesh(path := tmp_path / "a.ply", VERTICES, FACES, features)
    data = with_comment(path.read_bytes(), json.dumps({"input": name}))
    path.write_bytes(data)
    assert max(map(len, header_lines(data))) <= 500
    assert read_comments(io.BytesIO(data))["input"] == name
    read = read_mesh(path)[2]
    assert list(read) == list(features)
    assert_array_equal(read[name], VERTICES)


def test_a_short_comment_is_one_line_and_a_long_line_is_still_read():
    start, record = b"ply\nformat ascii 1.0\n", {"input": "a" * 479}
    line = b"comment " + json.dumps(record).encode() + b"\n"
    assert with_comment(start, json.dumps(record)) == start + line
    long = io.BytesIO(start + line.replace(b"aa", b"aaaa") + b"comment 3\n")
    assert read_comments(long) == {"input": "a" * 957}


@pytest.mark.parametrize("name", ["a.vtp", "a.VTK", "a.gltf", "a.3mf", "a.wrl"])
def test_other_mesh_formats_get_advice(name):
    assert "PLY" in mesh_advice(name)
    with pytest.raises(ValueError, match="to PLY"):
        read_mesh(name)
    assert mesh_advice("a.ply") == mesh_advice("a.oib") == ""


def test_a_compressed_glb_is_refused_by_name(tmp_path):
    packed = {"extensionsRequired": ["KHR_draco_mesh_compression"]}
    data = trimesh.exchange.gltf.export_glb(
        BALL.scene(), tree_postprocessor=lambda tree: tree.update(packed)
    )
    (tmp_path / "a.glb").write_bytes(data)
    with pytest.raises(ValueError, match="draco.*not supported"):
        read_mesh(tmp_path / "a.glb")
