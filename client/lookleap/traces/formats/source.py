"""A file's bytes, and the text that they spell."""

import codecs
import io
import os
import re
import sys
import zipfile
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import IO, Any

from lookleap.engine.errors import (
    InvalidArgument,
    LookleapError,
    ResourceExhausted,
    printable,
    quoted,
)

MAX_BYTES = 2**30
ZIP = b"PK\x03\x04"

_PACKERS = {rb"\x1f\x8b": "gzip", rb"BZh[1-9]1AY&SY": "bz2", rb"\xfd7zXZ\x00": "lzma"}
_MARKS = [  # UTF-32 comes first, since its little-endian mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "mac_roman"]


def too_large(name: str) -> ResourceExhausted:
    return ResourceExhausted(f"{name} does not fit in memory. Use a part of it.")


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes
    max_bytes: int = MAX_BYTES

    @classmethod
    def read(cls, path: str | os.PathLike[str] | IO[Any], max_bytes: int = MAX_BYTES) -> "Source":
        """Read a file or a buffer, or standard input if the path is `-`."""
        if not isinstance(path, str | os.PathLike):
            name = getattr(path, "name", None)
            empty = cls(printable(name) if isinstance(name, str) else "the buffer", b"", max_bytes)
            return empty._filled(path).unpacked()
        if str(path) == "-":
            return cls("standard input", b"", max_bytes)._filled(sys.stdin.buffer).unpacked()
        with Path(path).open("rb") as file:
            empty = cls(printable(os.fspath(path)), b"", max_bytes)
            empty.check_size(Path(path).stat().st_size)
            return empty._filled(file).unpacked()

    def unpacked(self) -> "Source":
        """What it holds, if it is gzip, bzip2, xz or a zip of one file."""
        data = io.BytesIO(self.data)
        try:
            for mark, module in _PACKERS.items():
                if re.match(mark, self.data, re.DOTALL):
                    return self._filled(import_module(module).open(data))
            if self.data.startswith(ZIP) and zipfile.is_zipfile(data):
                archive = zipfile.ZipFile(data)
                files = [n for n in archive.namelist() if not re.search(r"^__MACOSX/|/$", n)]
                if len(files) == 1:
                    return self._filled(archive.open(files[0]))
        except LookleapError:
            raise
        except Exception as error:  # Each packer has errors of its own.
            raise InvalidArgument(
                f"{self.name} cannot be unpacked ({printable(str(error))}). Copy or pack it again."
            ) from None
        return self

    def _filled(self, file: IO[Any]) -> "Source":
        """Piece by piece, since `read(n)` reserves all n bytes."""
        data = io.BytesIO()
        try:
            while piece := file.read(2**20):
                data.write(piece.encode(errors="replace") if isinstance(piece, str) else piece)
                self.check_size(data.tell())
        except MemoryError:
            raise too_large(self.name) from None
        except UnicodeError as error:
            raise InvalidArgument(f"{self.name}: {error}. Open it in binary mode.") from None
        except ValueError as error:
            raise InvalidArgument(f"{self.name} is not open for reading ({error}).") from None
        return replace(self, data=data.getvalue())

    def check_size(self, size: int) -> None:
        if size > self.max_bytes:
            raise ResourceExhausted(
                f"{self.name} holds more than {self.max_bytes:,} bytes. Use a part of it, or pass "
                "a higher --max-bytes."
            )

    def text(self, encoding: str | None = None) -> tuple[str, list[str]]:
        """The text, and a note if its encoding had to be guessed."""
        marked = next((name for mark, name in _MARKS if self.data.startswith(mark)), None)
        stated = encoding or marked or self._unmarked_utf16()
        notes = []
        try:
            text = self.data.decode(stated or "utf-8")
        except LookupError:
            raise InvalidArgument(
                f"--encoding {quoted(encoding)} is unknown. Try cp1252."
            ) from None
        except UnicodeError as error:
            row = self.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            guess = None if stated else self._code_page()
            if guess is None:
                raise InvalidArgument(
                    f"{self.name}, row {row}: this is not {stated or 'UTF-8'} text. Save the file "
                    "as UTF-8, or name its --encoding."
                ) from None
            text = self.data.decode(guess)
            example = re.search(r"\w*[^\x00-\x7f]\w*", text)
            notes.append(
                f"{self.name}, row {row}: this is not UTF-8, so it was read as {guess}, which "
                f"gives {quoted(example and example[0])}. If that is wrong, name its --encoding."
            )
        if "\0" in text.rstrip("\0"):
            raise InvalidArgument(
                f"{self.name} is not text. Give CSV, JSON, Parquet or a workbook."
            )
        return text.lstrip("\ufeff").rstrip("\0\x1a"), notes

    def _unmarked_utf16(self) -> str | None:
        head = self.data[:4000]
        even, odd = head[::2].count(0), head[1::2].count(0)
        if max(even, odd) <= len(head) / 8:
            return None
        return "utf-16-le" if odd > even else "utf-16-be"

    def _code_page(self) -> str | None:
        from charset_normalizer import from_bytes

        # ASCII lines say nothing of the code page, and would drown the lines that do.
        lines = [line for line in self.data.split(b"\n") if not line.isascii()]
        matches = from_bytes(b"\n".join(lines), cp_isolation=_CODE_PAGES, threshold=0.5)
        least = min((match.chaos for match in matches), default=0.0)
        likely = [match for match in matches if match.chaos <= least + 0.02]
        if any("cp1252" in match.could_be_from_charset for match in likely):
            return "cp1252"  # By far the most common, so it wins when the text cannot tell.
        return likely[0].encoding if likely else None
