"""Every released option still takes what it took. Expected: each release's own list, kept in tests/stored."""

import json

import click
import pytest

from ctool_cli._cli import cli
from helpers import STORED, STORED_2

RELEASED = [
    pytest.param(name, options, id=f"{folder.name}-{name}")
    for folder in (STORED, STORED_2)
    for name, options in json.loads((folder / "options.json").read_bytes()).items()
]


@pytest.mark.parametrize(("name", "stored"), RELEASED)
def test_every_option_is_still_there(name, stored):
    options = [param for param in cli.get_command(None, name).params if isinstance(param, click.Option)]
    by_flag = {flag: option for option in options for flag in option.opts + option.secondary_opts}
    for flag, was in stored.items():
        option = by_flag[flag]
        assert (0 if option.is_flag else option.nargs) == was["values"]
        assert set(was["choices"]) <= set(getattr(option.type, "choices", ()))
    assert all(stored[option.opts[0]]["required"] for option in options if option.required)
