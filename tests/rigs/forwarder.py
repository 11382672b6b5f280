"""Builds a 64-bit DLL that holds no code, only one export that points into another DLL."""

import struct

_ADDRESS, _BLOCK = 0x1000, 0x200


def forwarding_dll(name, export, target):
    """`target` is written "library.Function"."""
    # The export directory (40 bytes), its three one-entry tables (10 bytes), then the texts.
    at_name = _ADDRESS + 50
    at_export = at_name + len(name) + 1
    at_target = at_export + len(export) + 1
    tables = (_ADDRESS + 40, _ADDRESS + 44, _ADDRESS + 48)
    exports = struct.pack("<12x7I2IH", at_name, 1, 1, 1, *tables, at_target, at_export, 0)
    exports += f"{name}\0{export}\0{target}\0".encode("ascii")

    dos = struct.pack("<2s58xI", b"MZ", 64)
    coff = struct.pack("<4s2H12x2H", b"PE", 0x8664, 1, 240, 0x2022)
    optional = struct.pack("<H22xQ2I", 0x20B, 0x180000000, _ADDRESS, _BLOCK)
    optional += struct.pack("<H6xH6x2I4x2H", 6, 6, 2 * _ADDRESS, _BLOCK, 3, 0x160)
    optional += struct.pack("<36x3I120x", 16, _ADDRESS, len(exports))
    section = struct.pack("<8s4I12xI", b".edata", _BLOCK, _ADDRESS, _BLOCK, _BLOCK, 0x40000040)
    return (dos + coff + optional + section).ljust(_BLOCK, b"\0") + exports.ljust(_BLOCK, b"\0")
