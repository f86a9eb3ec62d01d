"""The saved figures as data inside the page, as many as there is room for."""

import base64
import io
from pathlib import Path


def _encoded_size(size: int) -> int:
    return size * 4 // 3 + 32


def _smaller(path: Path) -> bytes:
    """The figure in 128 colours, at about a third of the size."""
    from PIL import Image

    packed = io.BytesIO()
    with Image.open(path) as image:
        image.convert("RGB").quantize(128, Image.Quantize.FASTOCTREE).save(packed, "png")
    return packed.getvalue()


def embed(paths: list[Path], budget: int) -> dict[Path, str]:
    """Data URIs for the leading paths that fit in `budget` bytes."""
    tight = sum(_encoded_size(path.stat().st_size) for path in paths) > budget
    embedded = {}
    for path in paths:
        content = _smaller(path) if tight else path.read_bytes()
        budget -= _encoded_size(len(content))
        if budget < 0:
            break
        embedded[path] = f"data:image/png;base64,{base64.b64encode(content).decode()}"
    return embedded
