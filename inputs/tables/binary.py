"""Excel workbooks and Parquet files."""

from __future__ import annotations

import datetime
import decimal
import io
import json
import warnings
import zipfile
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...core.errors import Error, listing, suggest
from ..writing import UNITS_KEY
from . import cells
from .grid import Grid, from_rows
from .options import advice
from .sheet import Column, Sheet
from .source import Source


def read_workbook(source: Source) -> Grid:
    import openpyxl

    source.row_word = "row"
    source.facts["format"] = "Excel"
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            # zipfile never unpacks more of a member than it declares.
            source.check_size(size=sum(member.file_size for member in archive.infolist()))
            if "xl/workbook.xml" not in archive.namelist():
                raise source.error(
                    "it is an archive, but not an .xlsx workbook. Unpack it, or save it as .xlsx."
                )
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions that it leaves out
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            page = _chosen_page(source, book)
            source.facts["sheet"] = page.title
            return from_rows(source, _rows(source, page))
    except Error:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged archive raises
        raise source.error(f"the workbook is damaged ({error}). Save it again.") from error


def _chosen_page(source: Source, book: Any) -> Any:
    pages = {page.title: page for page in book.worksheets}
    for page in pages.values():
        page.reset_dimensions()  # the declared ones are often wrong, and pad every row
    wanted = source.options.sheet
    if wanted is not None:
        for position, title in enumerate(pages, 1):
            if wanted.casefold() == title.casefold() or wanted == str(position) not in pages:
                return pages[title]
        raise source.error(f"there is no sheet {wanted!r}.{suggest(wanted, pages)}")
    filled = [title for title, page in pages.items() if _holds_table(page)]
    if len(filled) > 1:
        raise source.error(
            f"the sheets {listing(map(repr, filled))} all hold tables. Choose one with "
            f"{advice('sheet', filled[0])}."
        )
    return pages[filled[0]] if filled else book.worksheets[0]


def _holds_table(page: Any) -> bool:
    rows = page.iter_rows(max_row=100, max_col=40, values_only=True)
    numeric = sum(any(cells.kind(_text(value)) == "number" for value in row) for row in rows)
    return page.sheet_state == "visible" and numeric >= 3


def _rows(source: Source, page: Any) -> Iterator[tuple[int, list[str]]]:
    size = 0  # counted as it comes, since every cell may point to the same long text
    for number, row in enumerate(page.iter_rows(), 1):
        texts = []
        for cell in row:
            value = cell.value
            if isinstance(value, int | float) and "%" in (cell.number_format or ""):
                texts.append(f"{_text(round(100 * value, 12))}%")  # as the user sees it
            else:
                texts.append(_text(value))
        size += sum(map(len, texts)) + len(texts)
        source.check_size(rows=number, size=size)
        yield number, texts


def _text(value: object) -> str:
    if isinstance(value, float):
        if value.is_integer() and abs(value) < 1e15:
            return str(int(value))
        # Without a decimal mark, so that it cannot clash with numbers typed as text.
        sign, digits, exponent = decimal.Decimal(repr(value)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}" if digits else "nan"
    if isinstance(value, datetime.datetime):
        # Adding fractions of a day row by row drifts by some milliseconds.
        near = (value + datetime.timedelta(milliseconds=20)).replace(microsecond=0)
        return str(near if abs(near - value).total_seconds() <= 0.02 else value)
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    return "" if value is None else str(value)


def read_parquet(source: Source) -> Sheet:
    import pyarrow.parquet

    source.row_word = "row"
    source.facts["format"] = "Parquet"
    try:
        file = pyarrow.parquet.ParquetFile(pa.BufferReader(source.data))
        details = file.metadata
        groups = [details.row_group(number) for number in range(details.num_row_groups)]
        source.check_size(
            rows=max(details.num_rows, sum(group.num_rows for group in groups)),
            columns=details.num_columns,
            size=sum(group.total_byte_size for group in groups),
        )
        flat = [field.name for field in file.schema_arrow if not pa.types.is_nested(field.type)]
        # Kept as dictionaries, since one long text repeated in every row packs into nothing.
        table = pyarrow.parquet.ParquetFile(
            pa.BufferReader(source.data), read_dictionary=flat
        ).read(flat)
        stored = json.loads((table.schema.metadata or {}).get(UNITS_KEY, b"{}"))
        units = {name: str(unit) for name, unit in stored.items()}
        source.check_size(size=sum(map(_text_bytes, table.columns)))
        arrays = [_plain(array) for array in table.columns]
    except (pa.ArrowException, OSError, ValueError, AttributeError) as error:
        raise source.error(f"the Parquet file is damaged ({error}).") from error
    if not table.num_rows or not arrays:
        raise source.error("it has no rows.")
    columns = []
    for number, (name, array) in enumerate(zip(table.column_names, arrays, strict=True), 1):
        unit = "s" if pa.types.is_duration(table.field(number - 1).type) else units.get(name)
        if name == "__index_level_0__":  # pandas' name for an index without one
            if pa.types.is_integer(array.type):
                continue
            name = "index" if pa.types.is_string(array.type) else "time"
        columns.append(Column.headed(number, name, array, unit))
    if not columns:
        raise source.error("it has no columns.")
    return Sheet(source, columns, np.arange(1, table.num_rows + 1))


def _text_bytes(chunks: pa.ChunkedArray) -> int:
    if not pa.types.is_dictionary(chunks.type):
        return 0
    lengths = (pc.binary_length(part.dictionary).take(part.indices) for part in chunks.chunks)
    return sum(pc.sum(length).as_py() or 0 for length in lengths)


def _plain(chunks: pa.ChunkedArray) -> pa.Array:
    """Numbers, timestamps or text."""
    if pa.types.is_dictionary(chunks.type):
        chunks = chunks.cast(chunks.type.value_type)
    array, kind = chunks.combine_chunks(), chunks.type
    if pa.types.is_duration(kind):
        return pa.array(array.to_numpy(zero_copy_only=False) / np.timedelta64(1, "s"))
    if pa.types.is_date(kind):
        return array.cast(pa.timestamp("us"))
    typed = pa.types.is_floating, pa.types.is_integer, pa.types.is_boolean, pa.types.is_decimal
    if pa.types.is_timestamp(kind) or any(test(kind) for test in typed):
        return array
    return pc.utf8_trim_whitespace(array.cast(pa.string()).fill_null(""))
