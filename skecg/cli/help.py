"""The layout of ``--help``. typer's own shows Python's types, and keeps a docstring's line ends."""

import inspect
from collections import defaultdict
from enum import EnumMeta
from pathlib import Path
from typing import Any, get_args, get_type_hints

from typer.core import TyperCommand, TyperGroup

_PLACEHOLDERS = {Path: "PATH", int: "N", float: "NUMBER"}


class Command(TyperCommand):
    """A command with plain help."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        return ["[OPTIONS]", *(_name(each) for each in self.params if not _is_option(each))]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _write_help(self, ctx, formatter, [])


class Group(TyperGroup):
    """A group of commands with plain help."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        summaries = [(name, _paragraphs(each)[0]) for name, each in self.commands.items()]
        _write_help(self, ctx, formatter, summaries)


def _write_help(command: Any, ctx: Any, formatter: Any, commands: list[tuple[str, str]]) -> None:
    formatter.write_usage(ctx.command_path, " ".join(command.collect_usage_pieces(ctx)))
    for paragraph in _paragraphs(command):
        formatter.write_paragraph()
        formatter.write_text(paragraph)
    hints = get_type_hints(inspect.unwrap(command.callback))
    sections = defaultdict(list, Commands=commands)
    for parameter in command.get_params(ctx):
        usual = "Options" if _is_option(parameter) else "Arguments"
        title = getattr(parameter, "rich_help_panel", None) or usual
        sections[title].append((_name(parameter, hints.get(parameter.name)), _text(parameter)))
    for title, rows in sections.items():
        if rows:
            with formatter.section(title):
                formatter.write_dl(rows, col_max=24)


def _paragraphs(command: Any) -> list[str]:
    return [" ".join(paragraph.split()) for paragraph in command.help.split("\n\n")]


def _is_option(parameter: Any) -> bool:
    return parameter.param_type_name == "option"


def _name(parameter: Any, hint: Any = None) -> str:
    if not _is_option(parameter):
        return parameter.metavar or parameter.name.upper()
    flags = ", ".join(sorted(parameter.opts, key=len) + parameter.secondary_opts)
    return flags if parameter.is_flag else f"{flags} {parameter.metavar or _placeholder(hint)}"


def _placeholder(hint: Any) -> str:
    while get_args(hint):  # As in list[Path] | None.
        hint = get_args(hint)[0]
    return "|".join(hint) if isinstance(hint, EnumMeta) else _PLACEHOLDERS.get(hint, "TEXT")


def _text(parameter: Any) -> str:
    text = parameter.help or ""
    if parameter.default is None or not _is_option(parameter) or parameter.is_flag:
        return text
    return f"{text} [default: {parameter.default}]"
