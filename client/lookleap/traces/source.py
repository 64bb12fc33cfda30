"""A file's bytes, and the text that they spell."""

import codecs
import re
import sys
from dataclasses import dataclass
from pathlib import Path

from lookleap.engine.errors import InvalidArgument, ResourceExhausted, printable, quoted

MAX_BYTES = 2**30

_MARKS = [  # UTF-32 comes first, since its little-endian mark begins with UTF-16's.
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp932", "gb18030", "mac_roman"]


@dataclass(frozen=True)
class Source:
    name: str
    data: bytes
    max_bytes: int = MAX_BYTES

    @classmethod
    def read(cls, path: str | Path, max_bytes: int = MAX_BYTES) -> "Source":
        """Read a file, or standard input if the path is `-`."""
        if str(path) == "-":
            source = cls("standard input", sys.stdin.buffer.read(max_bytes + 1), max_bytes)
        else:
            with Path(path).open("rb") as file:
                cls(printable(str(path)), b"", max_bytes).check_size(Path(path).stat().st_size)
                source = cls(printable(str(path)), file.read(max_bytes + 1), max_bytes)
        source.check_size(len(source.data))
        return source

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
                f"{self.name} is not text. Give CSV, TSV, JSON, JSON Lines or a workbook."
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
