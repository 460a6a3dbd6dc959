"""A file being read: its bytes and text, the limits on it, and messages that point into it."""

from __future__ import annotations

import codecs
import os
import re
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ...core.errors import InputError, PlantWarning, suggest
from .options import Options, advice

MAX_BYTES = 256 * 2**20
"""The size of a file, and of what a workbook or a Parquet file unpacks to."""
MAX_ROWS = 6_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 40_000_000

FilePath = str | os.PathLike[str]

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32", codecs.BOM_UTF32_BE: "utf-32", codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16", codecs.BOM_UTF16_BE: "utf-16",
}  # fmt: skip
_UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as .xlsx or CSV",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF document. Export its table as CSV",
    b"version https://git-lfs": "a Git LFS pointer. Fetch the real file with 'git lfs pull'",
}


class Source:
    """One file, the options for it, and what has been found out about it so far (`facts`)."""

    def __init__(self, path: FilePath, options: Mapping[str, Any]) -> None:
        if not isinstance(path, str | os.PathLike):
            raise InputError(f"A file's path is needed, not a {type(path).__name__}.")
        self.path = Path(path)
        self.options = Options.of(options)
        self.facts: dict[str, Any] = {}
        self.notes: list[str] = []
        self.row_word = "line"
        self.data = self._load()

    def error(self, problem: str, line: int | None = None) -> InputError:
        return InputError(self._located(problem, line))

    def warn(self, problem: str, line: int | None = None) -> None:
        self.notes.append(problem if line is None else f"{self.row_word.title()} {line}: {problem}")
        warnings.warn(self._located(problem, line), PlantWarning, stacklevel=2)

    def check_size(self, rows: int = 0, columns: int = 0, cells: int = 0, size: int = 0) -> None:
        for count, limit, what in (
            (size, MAX_BYTES, "bytes"),
            (rows, MAX_ROWS, "rows"),
            (columns, MAX_COLUMNS, "columns"),
            (cells or rows * columns, MAX_CELLS, "cells"),
        ):
            if count > limit:
                raise self.error(
                    f"it holds {count:,} {what} or more, and the limit is {limit:,}. Split it, or "
                    "keep only the columns and the period that you need."
                )

    def text(self) -> str:
        """The file decoded, with every kind of line end as one newline."""
        for signature, what in _UNREADABLE.items():
            if self.data.startswith(signature):
                raise self.error(f"it is {what}.")
        encoding = self.options.encoding or _detect_encoding(self.data)
        try:
            text = self.data.decode(encoding)
        except UnicodeError as error:
            line = self.data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise self.error(
                f"it is not {encoding} text. Name its encoding, as in "
                f"{advice('encoding', 'cp1252', 'cp1253')}.",
                line,
            ) from None
        self.facts["encoding"] = encoding
        text = text.lstrip("\ufeff").rstrip("\x1a\0")
        if "\0" in text:
            raise self.error("it is not a text file, an .xlsx workbook or a Parquet file.")
        if "\r" in text:
            text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
        return text

    def _located(self, problem: str, line: int | None) -> str:
        return f"{self.path}{'' if line is None else f', {self.row_word} {line}'}: {problem}"

    def _load(self) -> bytes:
        try:
            if self.path.is_dir():
                raise self.error("it is a folder, and a file is needed.")
            self.check_size(size=self.path.stat().st_size)
            chunks, size = [], 0
            with self.path.open("rb") as file:
                while chunk := file.read(2**22):  # a pipe does not tell its size beforehand
                    chunks.append(chunk)
                    self.check_size(size=(size := size + len(chunk)))
        except FileNotFoundError:
            beside = [path.name for path in self.path.parent.glob("*.*")][:2000]
            hint = suggest(self.path.name, beside)
            raise self.error(f"there is no such file.{hint * ('Did you' in hint)}") from None
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise self.error(f"it cannot be read: {reason}.") from None
        if not chunks:
            raise self.error("it is empty.")
        return b"".join(chunks)


def _detect_encoding(data: bytes) -> str:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    for encoding, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return encoding
    try:
        data.isascii() or data.decode("utf-8")
    except UnicodeDecodeError:
        return _code_page(data[: 2**20])
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Greek spells whole words in high bytes; Western languages mix them with ASCII letters."""
    words = re.findall(rb"[A-Za-z\xb8-\xba\xbc\xbe-\xfe]{2,}", data)
    foreign = [word for word in words if not word.isascii()]
    greek = sum(min(word) > 127 for word in foreign)
    candidates = ["cp1252"]
    if greek and 2 * greek >= len(foreign):
        # The two Greek pages differ in where they put the euro sign and the accented alpha.
        iso = re.search(rb"\xa4|\xb6[\xc0-\xfe]", data)
        candidates = ["iso8859-7", "cp1253"] if iso else ["cp1253"]
    for encoding in candidates:
        if "\ufffd" not in data.decode(encoding, "replace"):
            return encoding
    return "latin-1"
