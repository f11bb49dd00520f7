"""The UF2 file that an RP2040's boot ROM takes."""

import struct

_FLASH = 0x10000000
_PAGE = 256
_MAGIC_START = (0x0A324655, 0x9E5D5157)
_MAGIC_END = 0x0AB16F30
_HAS_FAMILY = 0x2000
_RP2040_FAMILY = 0xE48BFF56
_BOOT_STAGE = 252  # Bytes, before their checksum.


def _crc32_mpeg2(data: bytes) -> int:
    crc = 0xFFFFFFFF
    for byte in data:
        crc ^= byte << 24
        for _ in range(8):
            crc = crc << 1 ^ 0x104C11DB7 if crc >> 31 else crc << 1
    return crc


def rp2040_uf2(binary: bytes) -> bytes:
    """`binary` is the flash from its start. Its boot stage gets the checksum that the ROM wants."""
    boot_stage = binary[:_BOOT_STAGE]
    image = boot_stage + struct.pack("<I", _crc32_mpeg2(boot_stage)) + binary[_PAGE:]
    offsets = range(0, len(image), _PAGE)
    blocks = []
    for number, offset in enumerate(offsets):
        place = _FLASH + offset, _PAGE, number, len(offsets)
        header = struct.pack("<8I", *_MAGIC_START, _HAS_FAMILY, *place, _RP2040_FAMILY)
        blocks.append(header + struct.pack("<476sI", image[offset : offset + _PAGE], _MAGIC_END))
    return b"".join(blocks)
