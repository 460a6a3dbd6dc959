"""Tables as people save them: text, Excel, Parquet and Modelica files."""

from .reading import read_series, read_table

__all__ = ["read_series", "read_table"]
