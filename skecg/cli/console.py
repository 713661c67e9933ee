"""Printing. Whatever becomes of the console, it never fails the work."""

import io
import os
import re
import sys
from contextlib import suppress

import pandas as pd
import typer
from rich import box
from rich.console import Console
from rich.table import Table


def replace_closed_streams() -> None:
    """Send to nowhere what is printed by a command that was started without a console."""
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: PTH123, SIM115


def say(text: str, *, error: bool = False) -> None:
    """Print text, made `printable`, in the letters that the console has."""
    stream, text = sys.stderr if error else sys.stdout, printable(text)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    if not "─".encode(encoding, "ignore"):
        text = text.replace("─", "-")
    try:
        typer.echo(text.encode(encoding, "replace").decode(encoding), err=error)
    except OSError:  # Nobody reads any more. Python would fail over what is unsent when it ends.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), stream.fileno())


def show(table: pd.DataFrame, title: str) -> None:
    """Print a table, without its index."""
    printed = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for name in table:
        is_numeric = table[name].dtype.kind in "iuf"
        printed.add_column(str(name), justify="right" if is_numeric else "left")
    for row in table.itertuples(index=False):
        printed.add_row(*map(_cell, row))
    plain = {"markup": False, "emoji": False, "color_system": None, "legacy_windows": False}
    Console(file=(text := io.StringIO()), width=200, **plain).print(printed)  # type: ignore[arg-type]
    say(f"\n{title}\n{text.getvalue()[:-1]}")


def printable(text: str) -> str:
    """Replace control characters, with which a file could drive the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)


def _cell(value: object) -> str:
    if pd.isna(value):
        return "-"
    return f"{value:.1f}" if isinstance(value, float) else printable(str(value))
