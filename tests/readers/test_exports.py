"""Reads Octor's exports with other people's tools, which must find what Octor says is in the scene."""

import csv
import json
import os
import subprocess
from collections import Counter
from pathlib import Path

import lib3mf
import numpy as np
import pytest
import trimesh
from pxr import Usd, UsdGeom, UsdValidation

HERE = Path(__file__).parent
FAULTS = HERE.parent / "faults"
SCENES = [(HERE / "scene.ron", 0.01), (HERE.parent.parent / "scenes/theatre.ron", 1.0)]


def octor(*arguments):
    return subprocess.run(
        [os.environ["OCTOR"], *map(str, arguments)], check=True, capture_output=True, text=True
    ).stdout


@pytest.fixture(params=SCENES, ids=lambda scene: scene[0].stem)
def scene(request, tmp_path):
    return Scene(*request.param, tmp_path)


class Scene:
    def __init__(self, file, unit, folder):
        self.file, self.unit, self.folder = file, unit, folder
        self.measured = json.loads(octor("measure", file, "--json"))
        self.parts = [json.loads(line) for line in octor("list", file, "--json").splitlines()]

    def exported(self, name, *flags):
        octor("convert", self.file, self.folder / name, *flags)
        return self.folder / name

    def expect_triangles(self, triangles):
        """The volume is signed, so a part with inward faces would show."""
        assert len(triangles) == self.measured["triangles"]
        points = triangles.reshape(-1, 3)
        assert [*points.min(0), *points.max(0)] == pytest.approx(self.measured["min"] + self.measured["max"], abs=1e-4)
        assert np.linalg.det(triangles - points.mean(0)).sum() / 6 == pytest.approx(self.measured["volume"], rel=1e-5)

    def expect_colors(self, colors):
        """One for each part."""
        assert Counter(colors) == Counter(part["color"] for part in self.parts)


def placed(points, faces, matrix):
    """Without the flip that readers make under a mirror, since not all of them do."""
    return (np.asarray(points, float) @ matrix[:3, :3].T + matrix[:3, 3])[np.asarray(faces).reshape(-1, 3)]


def hex_color(channels):
    return "#" + bytes(int(channel) for channel in channels[:3]).hex()


def from_linear(light):
    light = np.asarray(light[:3], float)
    return hex_color(np.round(255 * np.where(light <= 0.0031308, 12.92 * light, 1.055 * light ** (1 / 2.4) - 0.055)))


@pytest.mark.parametrize("export", [["a.glb"], ["a.gltf"], ["a.glb", "--gpu-instancing"]], ids=" ".join)
def test_khronos_finds_no_error(scene, export):
    subprocess.run(["node", HERE / "validate.js", scene.exported(*export)], check=True)


def test_trimesh_reads_gltf_in_metres_with_y_up(scene):
    file = scene.exported("a.gltf")
    model, tree = trimesh.load(scene.exported("a.glb"), process=False), json.loads(file.read_text())
    upright = np.array([[1, 0, 0, 0], [0, 0, -1, 0], [0, 1, 0, 0], [0, 0, 0, scene.unit]]) / scene.unit
    nodes = [model.graph[node] for node in model.graph.nodes_geometry]
    meshes = [(model.geometry[name], upright @ matrix) for matrix, name in nodes]
    scene.expect_triangles(np.concatenate([placed(mesh.vertices, mesh.faces, matrix) for mesh, matrix in meshes]))
    # trimesh keeps colours as linear bytes, which lose the dark ones.
    first = [tree["meshes"][node["mesh"]]["primitives"][0] for node in tree["nodes"] if "mesh" in node]
    materials = [tree["materials"][primitive["material"]]["pbrMetallicRoughness"] for primitive in first]
    scene.expect_colors(from_linear(material["baseColorFactor"]) for material in materials)
    assert len(tree["meshes"]) < len(scene.parts)


def test_trimesh_reads_stl(scene):
    scene.expect_triangles(trimesh.load(scene.exported("a.stl"), process=False).triangles)


def test_trimesh_reads_obj_and_its_colours(scene):
    model = trimesh.load(scene.exported("a b.obj"), process=False, force="scene")
    scene.expect_triangles(np.concatenate([mesh.triangles for mesh in model.geometry.values()]))
    colors = {hex_color(mesh.visual.material.diffuse) for mesh in model.geometry.values()}
    assert colors == {part["color"] for part in scene.parts}


def test_lib3mf_reads_components_units_and_colours(scene):
    model = lib3mf.get_wrapper().CreateModel()
    reader = model.QueryReader("3mf")
    reader.SetStrictModeActive(True)
    reader.ReadFromFile(str(scene.exported("a.3mf")))
    assert reader.GetWarningCount() == 0
    assert model.GetUnit() == {0.01: lib3mf.ModelUnit.CentiMeter, 1.0: lib3mf.ModelUnit.Meter}[scene.unit]
    triangles, colors = [], []

    def visit(resource, matrix):
        if resource.IsComponentsObject():
            group = model.GetComponentsObjectByID(resource.GetUniqueResourceID())
            for component in map(group.GetComponent, range(group.GetComponentCount())):
                inner = np.eye(4)
                inner[:3] = np.array([list(row) for row in component.GetTransform().Fields]).T
                visit(component.GetObjectResource(), matrix @ inner)
            return
        mesh = model.GetMeshObjectByID(resource.GetUniqueResourceID())
        assert mesh.IsManifoldAndOriented()
        points = [list(vertex.Coordinates) for vertex in mesh.GetVertices()]
        triangles.append(placed(points, [list(face.Indices) for face in mesh.GetTriangleIndices()], matrix))
        group, index, _ = mesh.GetObjectLevelProperty()
        color = model.GetBaseMaterialGroupByID(group).GetDisplayColor(index)
        colors.append(hex_color([color.Red, color.Green, color.Blue]))

    items = model.GetBuildItems()
    while items.MoveNext():
        visit(items.GetCurrent().GetObjectResource(), np.eye(4))
    scene.expect_triangles(np.concatenate(triangles))
    scene.expect_colors(colors)


def test_usd_reads_nested_instances(scene):
    stage = Usd.Stage.Open(str(scene.exported("a.usda")))
    assert (UsdGeom.GetStageMetersPerUnit(stage), UsdGeom.GetStageUpAxis(stage)) == (scene.unit, "Z")
    meshes = [UsdGeom.Mesh(prim) for prim in stage.Traverse(Usd.TraverseInstanceProxies()) if prim.IsA(UsdGeom.Mesh)]
    assert all(mesh.GetPrim().IsInstanceProxy() for mesh in meshes)

    def triangles(mesh):
        matrix = np.array(mesh.ComputeLocalToWorldTransform(Usd.TimeCode.Default())).T
        return placed(mesh.GetPointsAttr().Get(), mesh.GetFaceVertexIndicesAttr().Get(), matrix)

    scene.expect_triangles(np.concatenate([triangles(mesh) for mesh in meshes]))
    scene.expect_colors(from_linear(list(mesh.GetDisplayColorAttr().Get()[0])) for mesh in meshes)


def test_usd_bounds_a_billion_cubes(tmp_path):
    lattice = tmp_path / "lattice.ron"
    lattice.write_text((HERE.parent.parent / "scenes/lattice.ron").read_text().replace("count: 100,", "count: 1000,"))
    scene = json.loads(octor("measure", lattice, "--json"))
    octor("convert", lattice, tmp_path / "a.usda")
    stage = Usd.Stage.Open(str(tmp_path / "a.usda"))

    def count(prim):
        inside = prim.GetPrototype() if prim.IsInstance() else prim
        if inside.GetPath() not in counted:
            counted[inside.GetPath()] = 1 if inside.IsA(UsdGeom.Mesh) else sum(map(count, inside.GetChildren()))
        return counted[inside.GetPath()]

    counted = {}
    assert count(stage.GetDefaultPrim()) == scene["parts"] == 10**9
    bounds = UsdGeom.BBoxCache(Usd.TimeCode.Default(), ["default"]).ComputeWorldBound(stage.GetDefaultPrim())
    assert list(bounds.ComputeAlignedRange().GetMax()) == pytest.approx(scene["max"])


def test_a_csv_has_a_row_for_each_part(scene):
    with scene.exported("a.csv").open(encoding="utf-8-sig", newline="") as table:
        rows = list(csv.DictReader(table))
    assert [(row["part"], row["color"]) for row in rows] == [(part["component"], part["color"]) for part in scene.parts]
    positions = [[float(row[axis]) for axis in "xyz"] for row in rows]
    assert np.allclose(positions, [part["matrix"][3::4] for part in scene.parts])


@pytest.mark.parametrize("model", ["files/lid.obj", "files/pane.gltf", "files/plain.ron", "geometry/site.ron"])
def test_khronos_accepts_awkward_models(model, tmp_path):
    octor("convert", FAULTS / model, tmp_path / "a.glb")
    subprocess.run(["node", HERE / "validate.js", tmp_path / "a.glb"], check=True)


@pytest.mark.parametrize(("model", "vertices", "colors"), [("lid.obj", 8, 2), ("edge.stl", 16, 1)])
def test_lib3mf_finds_one_closed_object(model, vertices, colors, tmp_path):
    """The two cubes of edge.stl share an edge, so each needs vertices of its own."""
    octor("convert", FAULTS / "files" / model, tmp_path / "a.3mf")
    package = lib3mf.get_wrapper().CreateModel()
    package.QueryReader("3mf").ReadFromFile(str(tmp_path / "a.3mf"))
    meshes = package.GetMeshObjects()
    assert meshes.Count() == 1 and meshes.MoveNext()
    mesh = meshes.GetCurrentMeshObject()
    assert mesh.IsManifoldAndOriented() and mesh.GetVertexCount() == vertices
    triangles = range(mesh.GetTriangleCount())
    assert len({mesh.GetTriangleProperties(triangle).PropertyIDs[0] for triangle in triangles}) == colors


@pytest.mark.parametrize("model", ["peg.ron", "lid.obj"])
def test_usd_validators_find_nothing(model, tmp_path):
    octor("convert", FAULTS / "files" / model, tmp_path / "a.usda")
    registry = UsdValidation.ValidationRegistry()
    # The pip package lacks the shader definitions that one validator looks up.
    validators = [it for it in registry.GetOrLoadAllValidators() if "ShaderSdr" not in it.GetMetadata().name]
    errors = UsdValidation.ValidationContext(validators).Validate(Usd.Stage.Open(str(tmp_path / "a.usda")))
    assert [error.GetErrorAsString() for error in errors] == []


def test_usd_keeps_survey_coordinates(tmp_path):
    octor("convert", FAULTS / "geometry/site.ron", tmp_path / "a.usda")
    stage = Usd.Stage.Open(str(tmp_path / "a.usda"))
    bounds = UsdGeom.BBoxCache(Usd.TimeCode.Default(), ["default"]).ComputeWorldBound(stage.GetDefaultPrim())
    extent = bounds.ComputeAlignedRange()
    assert [extent.GetMin()[1], extent.GetMax()[1]] == pytest.approx([5400000.0234, 5400000.2234], abs=1e-4)
