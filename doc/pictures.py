"""Draws the gallery and the README's animation again.

usage: pictures.py PROGRAM

It needs Pillow, and takes a few minutes.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image  # type: ignore[import]

DOC = Path(__file__).resolve().parent
MESHES_ALONE = {"orbiting-ring", "ring", "two-spheres"}
PANEL_WIDTH = 400

INTRODUCTION = """# Gallery

To begin a case of your own, look here for one that resembles it. `kinemesh show NAME` prints its
file, whose comments say where the problem comes from.

Each entry shows the last state of one run. The mesh is on the left and the solution on the right.
In one dimension, the left picture follows the nodes through time. To see what the moving mesh
gains, write `compare` in place of `run`.
"""


def side_by_side(files: list[Path]) -> Image.Image:
    panels = [Image.open(file).convert("RGB") for file in files]
    panels = [panel.resize((PANEL_WIDTH, PANEL_WIDTH * panel.height // panel.width), Image.LANCZOS)
              for panel in panels]
    height = max(panel.height for panel in panels)
    picture = Image.new("RGB", (PANEL_WIDTH * len(panels), height), "white")
    for k, panel in enumerate(panels):
        picture.paste(panel, (k * PANEL_WIDTH, 0))
    return picture


def entry(program: str, name: str, folder: Path) -> str:
    command = "mesh" if name in MESHES_ALONE else "run"
    subprocess.run([program, command, name, "--quiet", "--set", "Output/Formats=report",
                    "--output", folder], check=True)
    last = [max(files) for kind in ("paths", "mesh", "solution")
            if (files := list(folder.glob(f"figures/*-{kind}.png")))]
    shown = last if len(last) < 3 else [last[0], last[2]]
    side_by_side(shown).quantize(96).save(DOC / "gallery" / f"{name}.png", optimize=True)
    title = json.loads((folder / "summary.json").read_text())["title"]
    return (f"\n## {title}\n\n```bash\nkinemesh {command} {name}\n```\n\n"
            f"![The last state of {name}](gallery/{name}.png)\n")


def animate(program: str, folder: Path) -> None:
    times = ", ".join(f"{k / 5:g}" for k in range(1, 20))
    subprocess.run([program, "run", "whirlpool-sharp", "--mover", "error-minimising",
                    "--cells", "64", "--set", f"Time/Outputs={times}", "--quiet",
                    "--output", folder], check=True)
    frames = [side_by_side(list(pair)).quantize(48) for pair in
              zip(*(sorted(folder.glob(f"figures/*-{kind}.png")) for kind in ("mesh", "solution")))]
    frames[0].save(DOC / "whirlpool.gif", save_all=True, append_images=frames[1:], loop=0,
                   duration=[150] * (len(frames) - 1) + [1500])


def main(program: str) -> None:
    (DOC / "gallery").mkdir(exist_ok=True)
    names = sorted(file.stem for file in DOC.parent.glob("applications/cases/*.prm"))
    with tempfile.TemporaryDirectory() as scratch:
        animate(program, Path(scratch))
        entries = [entry(program, name, Path(scratch) / name) for name in names]
    (DOC / "gallery.md").write_text(INTRODUCTION + "".join(entries))


if __name__ == "__main__":
    main(*sys.argv[1:])
