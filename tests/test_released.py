"""The names, signatures, flags and config keys of a release keep working. More may be added."""

import inspect
import json
import pkgutil
from pathlib import Path

import click
import pytest

from fkmwc.bench.config import schema
from fkmwc.cli import main

RELEASED = json.loads(Path(__file__).with_name("released-0.1.0.json").read_text("utf-8"))


@pytest.mark.parametrize(("name", "released"), RELEASED["signatures"].items())
def test_a_public_name_keeps_its_parameters_their_order_and_their_defaults(name, released):
    found = pkgutil.resolve_name(name)
    if released is None:  # it has no signature
        assert found
        return
    positional, by_name = [], []
    for parameter in inspect.signature(found).parameters.values():
        default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
        is_positional = parameter.kind is parameter.POSITIONAL_OR_KEYWORD
        (positional if is_positional else by_name).append(parameter.name + default)
    n_positional = [*released, "*"].index("*")
    assert positional[:n_positional] == released[:n_positional]
    assert set(released[n_positional + 1 :]) <= {*positional, *by_name}


@pytest.mark.parametrize(("words", "released"), RELEASED["flags"].items())
def test_a_command_keeps_its_flags_and_their_choices(words, released):
    command = main
    for word in words.split():
        command = command.get_command(click.Context(command), word)
    choices = {
        flag: set(getattr(parameter.type, "choices", ()))
        for parameter in command.params
        for flag in (*parameter.opts, *parameter.secondary_opts)
    }
    for flag, _, values in (entry.partition("=") for entry in released):
        assert set(filter(None, values.split("|"))) <= choices[flag]


@pytest.mark.parametrize(("section", "released"), RELEASED["config_keys"].items())
def test_a_config_keeps_its_keys(section, released):
    assert set(released) <= getattr(schema, section).model_fields.keys()
