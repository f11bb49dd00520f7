"""Binary DXF, as the text that has the same tags."""

import io
import struct

from delta_jobs.errors import system_library

_SENTINEL = b"AutoCAD Binary DXF\r\n\x1a\x00"


def text_of(data: bytes) -> str | None:
    """A binary DXF file as text, or None if it is text already. Raises `ValueError`."""
    if not data.startswith(_SENTINEL):
        if data.startswith(_SENTINEL[:18]):
            raise ValueError("it is binary DXF that was changed as if it were text. Save it anew.")
        if data.startswith(b"AC10"):
            raise ValueError("it is DWG, which is not read. Save it as DXF.")
        return None
    system_library("ezdxf", "reading DXF")
    from ezdxf.lldxf.tagger import binary_tags_loader

    text = io.StringIO()
    try:
        for tag in binary_tags_loader(data, errors="replace"):
            value = tag.value.hex() if isinstance(tag.value, bytes) else str(tag.value)
            text.write(f"{tag.code}\n{' '.join(value.splitlines())}\n")
            if (tag.code, value) == (0, "EOF"):
                return text.getvalue()
    except (IndexError, ValueError, struct.error):
        pass  # A tag runs past the end.
    raise ValueError("it is binary DXF that is cut short or damaged.")
