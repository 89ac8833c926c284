"""Draw the manual's figures into this folder: `python docs/figures/draw.py [readme] [PAGE ...]`."""

import io
import re
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path

from PIL import Image

import net2crn
from net2crn._draw import style

FOLDER = Path(__file__).parent
WIDTH = 1100  # pixels


def save(png: bytes, name: str) -> None:
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.thumbnail((WIDTH, WIDTH), Image.Resampling.LANCZOS)
    small = image.quantize(256, Image.Quantize.FASTOCTREE)
    small.putpalette([255 if level > 250 else level for level in small.getpalette()])  # keep the paper white
    small.save(FOLDER / name, optimize=True)


def readme(runs: int = 4000) -> None:
    """The network beside two reductions. It prints their errors, which the README quotes."""
    model = net2crn.load_model("sir", beta=0.25)
    setting = {"initial": {"I": "10%"}, "until": 10, "runs": runs, "seed": 1}
    full = net2crn.simulate("school", model, full=True, **setting)
    node = net2crn.simulate("school", model, groups="class", check=False, **setting)
    power = net2crn.simulate("school", model, counting="power", check=False, **setting)
    curves = {
        "the network itself": (full, {"color": style.NETWORK_COLOUR, "linewidth": 3}),
        "each class well mixed": (node, {"color": style.REDUCED_COLOUR, "linestyle": ":"}),
        "the fitted power law": (power, {"color": style.REDUCED_COLOUR, "linestyle": "--"}),
    }
    figure, panels = style.new_panels(2, height=3)
    for panel, state, meaning in zip(panels, "IR", ("infected", "recovered")):
        for label, (result, look) in curves.items():
            panel.plot(result.times, result.mean(state), label=label, **look)
        style.tidy(panel, f"mean number {meaning}")
    panels[0].legend(frameon=False, fontsize=9, loc="upper right", handlelength=1.6, borderaxespad=0)
    save(style.figure_bytes(figure, "png"), "reductions.png")
    for label, (result, _) in curves.items():
        gap = max(abs(result.mean(state) - full.mean(state)).max() for state in "SIR")
        print(f"{label}: peak {result.mean('I').max():.1f}, off by {gap:.1f} nodes")


def from_page(stem: str) -> None:
    """Run a page's own commands, for each figure that it shows."""
    page = re.sub(r" \\\n +", " ", (FOLDER.parent / f"{stem}.md").read_text("utf-8"))
    with tempfile.TemporaryDirectory() as scratch:
        for name, text in re.findall(r"Save this as `(.+?)`:\n\n```\w+\n(.*?)```", page, re.DOTALL):
            Path(scratch, name).write_text(text, "utf-8")
        for command, name in re.findall(r"^(net2crn .* --(?:plot|samples) (\S+).*)$", page, re.MULTILINE):
            is_shown = f"(figures/{name})" in page
            if is_shown or f"--draws {name}" in page:
                subprocess.run([sys.executable, "-m", *shlex.split(command)], cwd=scratch, check=True)
            if is_shown:
                save(Path(scratch, name).read_bytes(), name)


if __name__ == "__main__":
    for wanted in sys.argv[1:] or ["readme", *(page.stem for page in FOLDER.parent.glob("*.md"))]:
        readme() if wanted == "readme" else from_page(wanted)
