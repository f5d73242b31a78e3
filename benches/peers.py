"""The peers' side of the benchmark. Each gets the scene and the rays that Octor gets."""

import json
import statistics
import subprocess
import time
from pathlib import Path

import numpy as np
from embreex import mesh_construction, rtcore_scene
from manifold3d import CrossSection, Manifold, OpType
from pxr import Sdf, Usd, UsdGeom

SIDE = 100
PITCH = 1.5

Figures = dict[str, float]


def usd_count() -> Figures:
    """Composes a stage of nested instances, and counts a path-expression collection of one plane of cubes."""
    authored = Usd.Stage.CreateInMemory()
    authored.CreateClassPrim("/Cube")
    UsdGeom.Cube.Define(authored, "/Cube/Shape")
    levels = [("/Row", "Item", "/Cube"), ("/Layer", "Row", "/Row"), ("/All", "Layer", "/Layer")]
    for axis, (parent, name, prototype) in enumerate(levels):
        if parent != "/All":
            authored.CreateClassPrim(parent)
        for index in range(SIDE):
            copy = UsdGeom.Xform.Define(authored, f"{parent}/{name}{index}")
            copy.AddTranslateOp().Set(tuple(PITCH * index * (other == axis) for other in range(3)))
            copy.GetPrim().GetReferences().AddInternalReference(prototype)
            copy.GetPrim().SetInstanceable(True)
    collection = Usd.CollectionAPI.Apply(authored.GetPrimAtPath("/All"), "plane")
    collection.CreateMembershipExpressionAttr(Sdf.PathExpression("/All/*/Row0/*"))

    runs = []
    for _ in range(3):
        start = time.perf_counter()
        stage = Usd.Stage.Open(authored.GetRootLayer())
        query = Usd.CollectionAPI(stage.GetPrimAtPath("/All"), "plane").ComputeMembershipQuery()
        count = len(Usd.CollectionAPI.ComputeIncludedPaths(query, stage, Usd.TraverseInstanceProxies()))
        runs.append(time.perf_counter() - start)
    return {"seconds": statistics.median(runs), "count": count}


def embree_pick(folder: Path, count: int) -> Figures:
    """Casts all rays in one call, so that Python costs nothing a ray."""
    vertices = np.fromfile(folder / "vertices", np.float32).reshape(-1, 3)
    triangles = np.fromfile(folder / "triangles", np.int32).reshape(-1, 3)
    rays = np.fromfile(folder / "rays", np.float32).reshape(-1, 2, 3)[:count]
    origins, directions = np.ascontiguousarray(rays[:, 0]), np.ascontiguousarray(rays[:, 1])
    start = time.perf_counter()
    scene = rtcore_scene.EmbreeScene()
    mesh_construction.TriangleMesh(scene, vertices, triangles)
    scene.run(origins[:1], directions[:1])
    first = time.perf_counter() - start
    runs = []
    for _ in range(21):
        start = time.perf_counter()
        hits = scene.run(origins, directions)
        runs.append(time.perf_counter() - start)
    return {"seconds": statistics.median(runs) / len(rays), "first": first, "hits": float(np.mean(hits >= 0))}


def blender_pick(folder: Path) -> Figures:
    script = Path(__file__).with_name("blender_pick.py")
    command = ["blender", "--background", "--factory-startup", "--python-exit-code", "1", "--python", str(script)]
    # Blender finds its own Python by searching the path, where another may come first.
    environment = {"PATH": "/usr/bin:/bin", "HOME": str(folder)}
    subprocess.run(
        [*command, "--", str(folder), str(SIDE), str(PITCH)], check=True, capture_output=True, env=environment
    )
    figures: Figures = json.loads((folder / "blender.json").read_text())
    return figures


def ball(radius: float, segments: int) -> Manifold:
    """The polyhedron that Octor makes of a sphere."""
    angles = np.linspace(-np.pi / 2, np.pi / 2, segments // 2 + 1)
    outline = np.stack([np.cos(angles).round(15), np.sin(angles)], axis=1) * radius
    return Manifold.revolve(CrossSection([outline]), segments)


def manifold_solid(case: str, side: int) -> Figures:
    """The solids of `octor/solids.rs`. Manifold evaluates lazily, so the time ends with asking for the result."""
    start = time.perf_counter()
    if case == "balls":
        blank, tool = ball(10, 256), ball(0.7, 32).rotate((10, 20, 0)).translate((10, 0, 0))
        tools = [tool.rotate((0, 0, 360 * k / side)).rotate((tilt, 0, 0)) for tilt in (0, 60, 120) for k in range(side)]
    else:
        pitch, tool = (2.0, Manifold.cylinder(4, 0.5, 0.5, 32, True)) if case == "holes" else (1.9, ball(1.2, 32))
        width, places = pitch * (side - 1) + 4, [pitch * (k - (side - 1) / 2) for k in range(side)]
        blank = Manifold.cube((width, width, 2), True)
        tools = [tool.translate((x, y, 0)) for y in places for x in places]
    solid = Manifold.batch_boolean([blank, *tools], OpType.Subtract)
    solid.num_tri()
    return {"seconds": time.perf_counter() - start, "volume": solid.volume()}
