"""A short cut for a zip's members: libdeflate unpacks them several times as fast as zlib."""

import struct
import zipfile
from contextlib import suppress

import deflate

_LOCAL_HEADER = struct.Struct("<26xHH")
"""It ends in the lengths of the name and the extra field, which lie between it and the data."""
_MOST_BYTES = 1 << 26


def read_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """As `archive.read`. Unless the size and the checksum are right, zipfile is left to say what is wrong."""
    # Opening it checks its header, and that it is not encrypted.
    with archive.open(member) as opened:
        return _inflated(archive, member) or opened.read()


def _inflated(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes | None:
    file, size = archive.fp, member.file_size
    if not file or member.compress_type != zipfile.ZIP_DEFLATED:
        return None
    if max(size, member.compress_size) > _MOST_BYTES:
        return None
    file.seek(member.header_offset)
    file.read(sum(_LOCAL_HEADER.unpack(file.read(_LOCAL_HEADER.size))))
    packed = file.read(member.compress_size)
    with suppress(deflate.DeflateError, ValueError):
        data = deflate.deflate_decompress(packed, size)
        if (len(packed), len(data), deflate.crc32(data)) == (member.compress_size, size, member.CRC):
            return bytes(data)
    return None
