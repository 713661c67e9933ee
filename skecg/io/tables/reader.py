"""Reading delimited text."""

from pathlib import Path

from skecg.io.channels import Contents
from skecg.io.devices import DEVICES
from skecg.io.request import Request, read_each
from skecg.io.tables.layout import find_layout
from skecg.io.tables.rows import read_columns
from skecg.io.tables.sections import sections, upright
from skecg.io.tables.table import Table
from skecg.io.tables.text import Text
from skecg.io.tables.timing import contents_of
from skecg.io.tables.titles import stated_interval, stated_rate, stated_start


def read_text(path: Path, request: Request) -> list[Contents]:
    """Read a file as the device that recognises it describes it, or else as a plain table."""
    return contents_in(Text.of(path, request).with_whole_cells())


def contents_in(text: Text) -> list[Contents]:
    """Return the recordings in every section of a text."""
    return read_each(sections(text), _section)


def _section(text: Text) -> list[Contents]:
    device = next((device for device in DEVICES if device.recognises(text)), None)
    tables = device.tables(text) if device else [_plain_table(upright(text))]
    return read_each(tables, lambda table: contents_of(table, text.request.fs))


def _plain_table(text: Text) -> Table:
    fs, titles = stated_rate(text.titles), text.titles
    columns = read_columns(text, find_layout(text))
    return Table(columns, fs, stated_start(titles), stated_interval(titles))
