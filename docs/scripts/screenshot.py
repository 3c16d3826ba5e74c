"""Makes docs/images/leaderboard.png from the first board on a result folder's page.

    python docs/scripts/screenshot.py RESULT_FOLDER

It needs playwright, and Chromium on PATH.
"""

import argparse
import io
import sys
from pathlib import Path

from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
sys.path.insert(0, str(ROOT / "tests"))

from support.browser import chromium, find_chromium  # noqa: E402

WIDTH, SCALE, COLOURS = 1200, 1.25, 64


def main() -> None:
    parser = argparse.ArgumentParser(description="Take the README's picture of a leaderboard.")
    parser.add_argument("folder", type=Path, help="a result folder")
    parser.add_argument("--out", type=Path, default=ROOT / "docs" / "images" / "leaderboard.png")
    arguments = parser.parse_args()
    index = arguments.folder.resolve() / "index.html"
    if not index.is_file():
        parser.error(f"{index} is missing: make it with `cuffless report {arguments.folder}`")
    if not find_chromium():
        parser.error("chromium is not on PATH")
    with chromium() as browser:
        page = browser.new_page(viewport={"width": WIDTH, "height": 900}, device_scale_factor=SCALE)
        page.goto(index.as_uri())
        heading, tables = (page.locator(name).first.bounding_box() for name in ("h2", ".items"))
        top = heading["y"] - 14
        clip = {"x": 0, "y": top, "width": WIDTH, "height": tables["y"] + tables["height"] + 10 - top}
        picture = Image.open(io.BytesIO(page.screenshot(full_page=True, clip=clip))).convert("RGB")
    picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE, kmeans=1).save(arguments.out, optimize=True)
    print(f"{arguments.out}: {arguments.out.stat().st_size / 1000:.0f} kB")


if __name__ == "__main__":
    main()
