"""A sentence in place of a figure. Pillow draws it, at a tenth of matplotlib's start-up."""

import textwrap
from pathlib import Path

from evo.store.files import atomic


def save_notice(text: str, stem: Path) -> None:
    from PIL import Image, ImageDraw, ImageFont

    lines = textwrap.wrap(text, 80)
    image = Image.new("L", (1440, 160 + 46 * len(lines)), "white")
    font = ImageFont.load_default(30)
    for n, line in enumerate(lines):
        ImageDraw.Draw(image).text((720, 103 + 46 * n), line, fill=70, font=font, anchor="mm")
    with atomic(stem.with_suffix(".png")) as temporary:
        image.save(temporary, "png")
    with atomic(stem.with_suffix(".pdf")) as temporary:
        image.save(temporary, "pdf", resolution=160, title=text, creationDate=None, modDate=None)
