"""Turns files into typed rows. A file is read rightly or refused with a DataError.

A text file passes through these modules, a block of lines at a time:

    files      which files a path stands for, and their formats
    decoding   bytes to text
    dialect    the separator, and what comes before the table
    records    text to columns of cells, with `splitting` for regular blocks
    header     whether the first row names the columns
    cells      a cell to a value, with `spelling` for what differs between countries
    columns    the same for many cells at once
    table      all of the above, as column names and rows

Other formats have types of their own, and each reader gives a `typed` table:

    catalog    which tables a path or a frame stands for, in whatever format
    sqlite, json_rows, arrow, excel, frames
"""

from .catalog import AnyTable, Source, file_sources, frame_source
from .files import data_files, relation_name
from .frames import is_frame
from .options import TextOptions
from .table import Field, Table, open_table
from .typed import TypedTable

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
