"""Runs inside Blender: builds the lattice as nested collection instances, and times rays at it."""

import json
import statistics
import struct
import sys
import time
from pathlib import Path

import bpy

RAYS = 12


def main(folder: Path, side: int, pitch: float) -> None:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene = bpy.context.scene
    bpy.ops.mesh.primitive_cube_add(size=1)
    cube = bpy.context.object
    inner = bpy.data.collections.new("Cube")
    inner.objects.link(cube)
    scene.collection.objects.unlink(cube)
    for axis in range(3):
        outer = scene.collection if axis == 2 else bpy.data.collections.new(f"Level{axis}")
        for index in range(side):
            copy = bpy.data.objects.new(f"Copy{axis}_{index}", None)
            copy.instance_type, copy.instance_collection = "COLLECTION", inner
            copy.location[axis] = pitch * index
            outer.objects.link(copy)
        inner = outer

    graph = bpy.context.evaluated_depsgraph_get()
    runs, hits = [], 0
    for ray in struct.iter_unpack("6f", (folder / "rays").read_bytes()[: 24 * RAYS]):
        start = time.perf_counter()
        hits += scene.ray_cast(graph, ray[:3], ray[3:])[0]
        runs.append(time.perf_counter() - start)
    (folder / "blender.json").write_text(json.dumps({"seconds": statistics.median(runs), "hits": hits / RAYS}))


if __name__ == "__main__":
    main(Path(sys.argv[-3]), int(sys.argv[-2]), float(sys.argv[-1]))
