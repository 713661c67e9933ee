import re

import pytest
from typer.testing import CliRunner

from skecg.cli.main import app

COMMANDS = [command.callback.__name__ for command in app.registered_commands]


def help_of(*words):
    result = CliRunner().invoke(app, [*words, "--help"], terminal_width=80)
    assert result.exit_code == 0
    return result.output


@pytest.mark.parametrize("words", [[], *([name] for name in COMMANDS)], ids=str)
def test_help_fits_the_terminal_and_shows_no_python_types(words):
    text = help_of(*words)
    assert not re.search(r"<\w+|list\[|\{|None", text)
    assert max(map(len, text.splitlines())) <= 80


def test_the_bare_command_shows_its_help():
    assert "Commands:" in CliRunner().invoke(app, []).output


def test_help_says_what_each_option_takes():
    text = help_of("clean")
    assert "clean [OPTIONS] FILE...\n" in text and "\nReading files:\n" in text
    for row in ("-o, --out PATH", "--format csv|edf|bdf|wfdb", "--force  ", "[default: auto]"):
        assert row in text
    assert all(f"\n  {name}  " in help_of() for name in COMMANDS)
