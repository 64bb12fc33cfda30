"""Overwrites the unused bytes of a SQLite file's pages.

`secure_delete` overwrites a row where it lies. But when SQLite moves rows between pages, it leaves
copies in the unused part of the old page, and only a `VACUUM` of the whole file removes those. No
statement reaches them, so this module writes to the file itself, by the layout that SQLite
documents in "Database File Format". It changes no byte that SQLite reads.
"""

import os
import struct
import weakref
from collections.abc import Iterator

BLOCK_BYTES = 2**18
"""The file is read in blocks of this size, which hold whole pages."""

_HEADER_BYTES = {2: 12, 5: 12, 10: 8, 13: 8}
"""By a b-tree page's first byte, which is its type."""
_MOST_PAGES = 2**25
"""Other pages begin with a page number. Below this, its first byte is none of those types."""
_LOG_HEADER_BYTES, _FRAME_HEADER_BYTES = 32, 24


class DatabaseFile:
    """A handle that stays open while the file exists.

    To close any handle on a file drops all the locks that the process has on it, SQLite's too.
    """

    def __init__(self, path: str) -> None:
        self._handle = os.open(path, os.O_RDWR)
        weakref.finalize(self, os.close, self._handle).atexit = False

    def status(self) -> os.stat_result:
        return os.fstat(self._handle)

    def blocks(self) -> range:
        return range(-(-self.status().st_size // BLOCK_BYTES))

    def can_be_cleared(self, page_size: int) -> bool:
        """Whether b-tree pages can be told from the rest. `auto_vacuum` adds pages like them."""
        auto_vacuum = any(os.pread(self._handle, 4, 52))
        return not auto_vacuum and self.status().st_size < _MOST_PAGES * page_size

    def leftovers(self, block: int, page_size: int) -> Iterator[range]:
        """The unused stretches of a block that are not all zeros, as offsets in the file."""
        data = os.pread(self._handle, BLOCK_BYTES, offset := block * BLOCK_BYTES)
        for page in range(0, len(data) - page_size + 1, page_size):
            for start, end in _unused(data, page, page_size):
                if data[start:end] != bytes(end - start):
                    yield range(offset + start, offset + end)

    def clear(self, block: int, page_size: int) -> None:
        """Nothing else may write to the file meanwhile."""
        for stretch in self.leftovers(block, page_size):
            os.pwrite(self._handle, bytes(len(stretch)), stretch.start)

    def sync(self) -> None:
        os.fsync(self._handle)


_open_files: set[DatabaseFile] = set()


def database_file(path: str, opened: os.stat_result) -> DatabaseFile | None:
    """None on Windows, or if the path no longer leads to the file that SQLite has `opened`."""
    if not hasattr(os, "pread"):
        return None
    for file in list(_open_files):
        if os.path.samestat(file.status(), opened):
            return file
        if not file.status().st_nlink:
            _open_files.discard(file)
    try:
        _open_files.add(file := DatabaseFile(path))
    except FileNotFoundError:
        return None
    return file if os.path.samestat(file.status(), opened) else None


def _unused(data: bytes, page: int, size: int) -> Iterator[tuple[int, int]]:
    """The gap between a b-tree page's pointers and its rows, and then its free blocks."""
    if (header := _HEADER_BYTES.get(data[page])) is None:
        return
    free, cells, content = struct.unpack_from(">HHH", data, page + 1)
    start, end = header + 2 * cells, content or 2**16
    while start <= end <= size:
        yield page + start, page + end
        if not end <= free <= size - 4:
            return
        following, length = struct.unpack_from(">HH", data, page + free)
        start, end, free = free + 4, free + length, following


class ChangedBlocks:
    """The blocks that commits have changed, as the write-ahead log names them."""

    def __init__(self, log: int, page_size: int) -> None:
        self._log, self._page_size = log, page_size
        self._blocks: set[int] | None = None
        self._salt, self._offset = b"", 0

    def take(self) -> set[int] | None:
        """Those since the last call, or None if they are not known."""
        blocks, self._blocks = self._blocks, set()
        return blocks

    def forget(self) -> None:
        self._blocks, self._salt = None, b""

    def read_the_log(self) -> None:
        """Call it after each commit, since the next may start the log again with a new salt."""
        if self._blocks is None:
            return
        if (salt := os.pread(self._log, 8, 16)) != self._salt:
            self._salt, self._offset = salt, _LOG_HEADER_BYTES
        frame_bytes, offset = _FRAME_HEADER_BYTES + self._page_size, self._offset
        while salt and (frames := os.pread(self._log, 8 * frame_bytes, offset)):
            for start in range(0, len(frames) - frame_bytes + 1, frame_bytes):
                page, ends_a_commit, frame_salt = struct.unpack_from(">II8s", frames, start)
                if frame_salt != salt:
                    return
                self._blocks.add((page - 1) * self._page_size // BLOCK_BYTES)
                if ends_a_commit:  # Frames that were rolled back will be written over.
                    self._offset = offset + start + frame_bytes
            offset += len(frames)
