"""Which reader a file needs. Its content decides, since names mislead and pipes have none."""

from collections.abc import Collection

from chaintree.errors import InvalidInput
from chaintree.tables.cells import Grid
from chaintree.tables.formats.arff import is_arff, read_arff
from chaintree.tables.formats.delimited import read_delimited
from chaintree.tables.formats.encoding import find_encoding
from chaintree.tables.formats.json_rows import is_json, read_json
from chaintree.tables.formats.parquet import read_parquet
from chaintree.tables.formats.workbook import OLD_OFFICE_MAGIC, read_workbook
from chaintree.tables.options import Notify, ReadOptions
from chaintree.tables.source import ZIP_MAGIC, Source

_HEAD = 4096
_PARQUET_MAGIC = b"PAR1\x15"


def read_grid(
    source: Source, options: ReadOptions, wanted: Collection[str], notify: Notify
) -> Grid:
    """`wanted` are names that the header is expected to hold."""
    magic = source.head(_HEAD)
    if magic.startswith((ZIP_MAGIC, OLD_OFFICE_MAGIC)):
        return read_workbook(source, options, wanted, notify)
    if options.sheet is not None:
        raise InvalidInput(f"--sheet is for workbooks, and {source.name} is not one")
    if magic.startswith(_PARQUET_MAGIC):
        return read_parquet(source)
    encoding = find_encoding(source, options.encoding, wanted, notify)
    with source.text(*encoding) as text:
        head = text.read(_HEAD)
    if is_arff(source, encoding):
        return read_arff(source, encoding)
    if is_json(head):
        return read_json(source, encoding, wanted, notify)
    return read_delimited(source, encoding, options.separator)
