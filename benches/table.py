"""Measures Octor beside its peers in one run, and prints each ratio against its target as Markdown."""

import argparse
import json
import os
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import peers
from peers import Figures

PROJECT = Path(__file__).parent.parent
FULL_SIDE = 46


def show_seconds(seconds: float) -> str:
    scale, unit = next(pair for pair in [(1.0, "s"), (1e-3, "ms"), (0.0, "µs")] if seconds >= pair[0])
    return f"{seconds / (scale or 1e-6):.3g} {unit}"


def row(work: str, ours: Figures, other: Figures, against: str, limit: float, key: str = "seconds") -> None:
    """A limit below 1 asks Octor to be that many times better."""
    ratio = ours[key] / other[key]
    values = [f"{each[key] / 1e6:.3g} MB" if key == "bytes" else show_seconds(each[key]) for each in (ours, other)]
    if limit < 1:
        verdict = f"{1 / ratio:,.1f}× better | {1 / limit:,.0f}× better"
    else:
        verdict = f"{ratio:.2f}× | at most {limit:g}×"
    met = "yes" if ratio <= limit else "**no**"
    print(f"| {work} | {values[0]} | {values[1]}, {against} | {verdict} | {met} |", flush=True)


@dataclass
class Bench:
    measure: str
    octor: str
    folder: Path
    # Each kind's name in the table, and its argument.
    contents: dict[str, str]

    def run(self, *arguments: object) -> Figures:
        output = subprocess.run([self.measure, *map(str, arguments)], check=True, stdout=subprocess.PIPE).stdout
        figures: Figures = json.loads(output)
        return figures

    def saved(self, content: str, parts: float) -> Path:
        self.run("save", content, parts, self.folder / "scene.ron")
        return self.folder / "scene.ron"

    def count(self) -> None:
        ours, usd = self.run("count", "lattice", 1e6), peers.usd_count()
        assert ours["count"] == usd["count"], (ours, usd)
        row("resolve and count, 10^6 lattice", ours, usd, "OpenUSD", 1 / 1000)
        for name, content in self.contents.items():
            small, large = (self.run("count", content, parts) for parts in (1e6, 1e12))
            row(f"resolve and count, 10^12 {name}", large, small, "10^6", 2)

    def pick(self) -> None:
        for name, content in self.contents.items():
            small, large = (self.run("pick", content, parts) for parts in (1e6, 1e12))
            # A million imported parts are too many triangles to flatten.
            if name != "imported":
                self.run("export", content, 1e6, self.folder)
                embree = peers.embree_pick(self.folder, int(small["rays"]))
                assert abs(small["hits"] - embree["hits"]) < 0.002, (small, embree)
                row(f"pick, 10^6 {name}", small, embree, "Embree", 5)
                row(f"first pick with all building, 10^6 {name}", small, embree, "Embree", 1, "first")
            if name == "lattice":
                row("pick, 10^6 lattice", small, peers.blender_pick(self.folder), "Blender", 1 / 1000)
            row(f"pick, 10^12 {name}", large, small, "10^6", 3)

    def frames(self) -> None:
        full = self.run("orbit-in-full", self.saved("lattice", FULL_SIDE**3))
        entities = self.run("entities", FULL_SIDE)
        row("frame, 46^3 cubes in full", full, entities, "entity per cube", 1 / 3)
        row("memory, 46^3 cubes in full", full, entities, "entity per cube", 1 / 2, "bytes")
        for name, content in self.contents.items():
            for power in (6, 9):
                row(f"orbiting, 10^{power} {name}", self.run("orbit", self.saved(content, 10**power)), full, "46^3", 2)
        for sample in ("warehouse", "solar_farm"):
            row(f"orbiting, {sample}.ron", self.run("orbit", PROJECT / f"scenes/{sample}.ron"), full, "46^3", 2)

    def edits(self) -> None:
        for name, content in self.contents.items():
            small, large = (self.run("edit", content, parts) for parts in (1e6, 1e9))
            for key, work in [("click", "second click"), ("colour", "colour edit"), ("transform", "transform edit")]:
                row(f"{work}, 10^9 {name}", large, small, "10^6", 2, key)

    def rules(self) -> None:
        for kind, count in [("single", 2000), ("wildcard", 20)]:
            for purpose in ("count", "draw"):
                few, many = (self.run("rules", kind, rules, purpose) for rules in (count, 10 * count))
                for key, what in [("seconds", "time"), ("bytes", "memory")]:
                    work = f"{what} to resolve {10 * count:,} {kind} rules, to {purpose}"
                    row(work, many, few, f"{count:,} rules", 15, key)

    def solids(self) -> None:
        cases = [("holes", 100, 1 / 10), ("balls", 36, 1.5), ("overlapping", 16, 1.5)]
        names = ["a plate with 100 × 100 holes", "108 balls cut from a ball", "a plate less 256 overlapping balls"]
        for (case, side, limit), name in zip(cases, names, strict=True):
            ours, theirs = self.run("solid", case, side), peers.manifold_solid(case, side)
            assert abs(ours["volume"] / theirs["volume"] - 1) < 1e-8, (ours, theirs)
            row(name, ours, theirs, "Manifold", limit)
            if case == "holes":
                row("the same plate", ours, self.run("solid", case, 32), "32 × 32 holes", 15)
                row("moving one of its holes", {"seconds": ours["move"]}, theirs, "Manifold", 1 / 20)

    def recover(self) -> None:
        for name in ("lattice", "rotated", "circular", "listed"):
            few, many = (self.run("recover", name, parts) for parts in (22**3, 47**3))
            assert few["patterns"] == many["patterns"] == (name != "listed"), (few, many)
            row(f"recovering {many['parts']:,} copies, {name}", many, few, f"{few['parts']:,} copies", 15)

    def contacts(self) -> None:
        for content, name in [("stack", "a leaning stack"), ("hall", "a turned hall on a floor")]:
            few, many = (self.run("contacts", content, parts) for parts in (1e3, 1e6))
            assert few["groups"] == many["groups"] > 0, (few, many)
            row(f"contacts and clashes, 10^6 in {name}", many, few, "10^3", 3)

    def emit(self) -> None:
        for name, content in self.contents.items():
            ours = self.run("emit", content, 1e6)
            row(f"emitting instances, 10^6 {name}", ours, {"seconds": ours["plain"]}, "plain loop", 4)

    def at_rest(self, scene: Path) -> Figures:
        """Opens the program itself and waits until it has settled, which is when its use of the CPU first drops."""
        with subprocess.Popen([self.octor, scene]) as editor:
            process = Path(f"/proc/{editor.pid}")

            def cpu_during(seconds: float) -> float:
                def used() -> int:
                    return sum(map(int, (process / "stat").read_text().rpartition(")")[2].split()[11:13]))

                before = used()
                time.sleep(seconds)
                return (used() - before) / os.sysconf("SC_CLK_TCK")

            start = time.perf_counter()
            while cpu_during(0.5) > 0.05 and time.perf_counter() - start < 120:
                pass
            figures = {"settled": time.perf_counter() - start - 0.5, "seconds": cpu_during(10)}
            peak = (process / "status").read_text().partition("VmHWM:")[2].split()[0]
            editor.terminate()
        return {**figures, "bytes": 1024.0 * int(peak)}

    def memory(self) -> None:
        bar, farm = (self.at_rest(PROJECT / f"scenes/{sample}.ron") for sample in ("bar", "solar_farm"))
        row("peak memory, solar_farm.ron", farm, bar, "the bar", 2, "bytes")
        for name, content in self.contents.items():
            row(f"peak memory, 10^9 {name}", self.at_rest(self.saved(content, 1e9)), bar, "the bar", 2, "bytes")
        met = "yes" if farm["seconds"] < 0.05 else "**no**"
        print(f"| CPU at rest, solar_farm.ron | {farm['seconds']:.2f} s | 10 s, the clock | | next to none | {met} |")


def main() -> None:
    sections = ["count", "pick", "frames", "edits", "rules", "emit", "memory", "solids", "recover", "contacts"]
    parser = argparse.ArgumentParser(prog="benches/run", description=__doc__)
    parser.add_argument("measure", help=argparse.SUPPRESS)
    parser.add_argument("octor", help=argparse.SUPPRESS)
    parser.add_argument("--model", type=Path, help="a model to repeat as the imported content")
    parser.add_argument("--only", nargs="+", choices=sections, default=sections)
    arguments = parser.parse_args()
    contents = {kind: kind for kind in ("lattice", "rotated", "circular", "listed")}
    if arguments.model:
        contents["imported"] = str(arguments.model)
    print("| work | Octor | against | ratio | target | met |\n|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        # The user's own layout would change the size of the view.
        os.environ["OCTOR_HOME"] = folder
        os.environ.pop("WAYLAND_DISPLAY", None)
        bench = Bench(arguments.measure, arguments.octor, Path(folder), contents)
        for section in arguments.only:
            getattr(bench, section)()


if __name__ == "__main__":
    main()
