"""Choices on the command line ignore letter case, in every command."""

from typing import Any

import click

#: The parameters whose choices only the library knows. It spells them all in lower case.
_LIBRARY_CHOICES = ("core", "decimal", "method", "separator")


class _LowerCase(click.types.StringParamType):
    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> str:
        return super().convert(value, param, ctx).lower()


def ignore_case(command: click.Command) -> None:
    for parameter in command.params:
        if isinstance(parameter.type, click.Choice):
            parameter.type.case_sensitive = False
        elif parameter.name in _LIBRARY_CHOICES:
            parameter.type = _LowerCase()
