"""The gallery's pictures and studies, from config/.

`python -m docs.gallery FOLDER` runs each study into that folder, and writes both again.
"""

import re
import sys
from pathlib import Path

from PIL import Image

import evo

DOCS = Path(__file__).parent
_WIDTH = 1080
#: An entry: a study's link, the figure that it shows, and the study itself.
_ENTRY = re.compile(
    r"<!-- (?P<figure>\S+) -->\n(?P<picture>!\[.*?\]\((?P<image>.*?)\))\n\n"
    r"<details><summary>(?P<study>config/\S+)</summary>\n.*?</details>",
    re.DOTALL,
)


def studies_in(page: str) -> list[str]:
    return [entry["study"] for entry in _ENTRY.finditer(page)]


def with_studies(page: str) -> str:
    """The page, with each study's text as it is now."""

    def renewed(entry: re.Match[str]) -> str:
        text = (DOCS.parent / entry["study"]).read_text("utf-8")
        head = entry[0].partition("</summary>")[0]
        return f"{head}</summary>\n\n```yaml\n{text}```\n\n</details>"

    return _ENTRY.sub(renewed, page)


def _shrunk(figure: Path, target: Path) -> None:
    with Image.open(figure) as image:
        size = _WIDTH, image.height * _WIDTH // image.width
        image.resize(size, Image.Resampling.LANCZOS).quantize(128).save(target, optimize=True)


def main(folder: Path) -> None:
    page = (DOCS / "gallery.md").read_text("utf-8")
    for entry in _ENTRY.finditer(page):
        results = folder / Path(entry["study"]).stem
        evo.run(DOCS.parent / entry["study"], results=results)
        _shrunk(results / entry["figure"], DOCS / entry["image"])
    (DOCS / "gallery.md").write_text(with_studies(page), "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
