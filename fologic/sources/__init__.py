"""Turns files into typed rows, and feeds into commits. Bad input is refused with a DataError.

`files` finds the files of a path and their formats, and `tables` the tables in each.
"""

from .files import data_files, relation_name
from .formats.frames import is_frame
from .formats.typed import TypedTable
from .tables import AnyTable, Source, file_sources, frame_source
from .text.options import TextOptions
from .text.table import Field, Table, open_table

__all__ = [
    "AnyTable",
    "Field",
    "Source",
    "Table",
    "TextOptions",
    "TypedTable",
    "data_files",
    "file_sources",
    "frame_source",
    "is_frame",
    "open_table",
    "relation_name",
]
