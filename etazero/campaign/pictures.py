"""The pictures that a campaign names: its logo and its photographs."""

import io
import warnings
from typing import TYPE_CHECKING

from etazero.errors import InputError

if TYPE_CHECKING:
    from PIL.Image import Image

_MOST_MEGABYTES = 20


def check_photograph(data: bytes, name: str, *, key: str) -> None:
    if len(data) > _MOST_MEGABYTES * 1e6:
        message = f"this picture is larger than {_MOST_MEGABYTES} MB. Save a smaller copy."
        raise InputError(message, name, key=key)
    on_paper(data, name, key=key, pixels=(1, 1))


def on_paper(data: bytes, name: str, *, key: str, pixels: tuple[int, int]) -> "Image":
    """Upright, no larger than `pixels`, and as plain RGB, since PDF/A forbids some of what a JPEG
    or PNG may hold."""
    from PIL import Image, ImageFile, ImageOps

    too_large = (Image.DecompressionBombError, Image.DecompressionBombWarning)
    # WeasyPrint switches this on for everybody, and half a picture would then pass.
    lenient, ImageFile.LOAD_TRUNCATED_IMAGES = ImageFile.LOAD_TRUNCATED_IMAGES, False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error", Image.DecompressionBombWarning)
            opened = Image.open(io.BytesIO(data), formats=("PNG", "JPEG"))
            picture = ImageOps.exif_transpose(opened).convert("RGBA")
    except (OSError, SyntaxError, ValueError, *too_large):
        message = "this is no PNG or JPEG picture of a usual size. Export it as one."
        raise InputError(message, name, key=key) from None
    finally:
        ImageFile.LOAD_TRUNCATED_IMAGES = lenient
    picture.thumbnail(pixels)
    paper = Image.new("RGB", picture.size, "white")
    paper.paste(picture, mask=picture)
    return paper
