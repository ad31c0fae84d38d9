"""Lets a command take a dataclass of options as one parameter, which Typer cannot."""

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from functools import wraps
from inspect import Parameter
from typing import Any


def with_option_groups(command: Callable[..., None]) -> Callable[..., None]:
    """The same command, with each parameter that is a dataclass replaced by its fields."""
    own = inspect.signature(command).parameters
    groups: dict[str, Any] = {
        name: parameter.annotation for name, parameter in own.items() if is_dataclass(parameter.annotation)
    }
    expanded: list[Parameter] = []
    for name, parameter in own.items():
        expanded += _fields_of(groups[name]) if name in groups else [parameter]
    signature = inspect.Signature(expanded)

    @wraps(command)
    def with_fields(*arguments: Any, **options: Any) -> None:
        given = signature.bind(*arguments, **options).arguments
        for name, group in groups.items():
            fields = {field.name: given.pop(field.name) for field in _fields_of(group) if field.name in given}
            given[name] = group(**fields)
        command(**given)

    with_fields.__signature__ = signature  # type: ignore[attr-defined]
    with_fields.__annotations__ = {parameter.name: parameter.annotation for parameter in expanded}
    return with_fields


def _fields_of(group: Any) -> list[Parameter]:
    return [field.replace(kind=Parameter.KEYWORD_ONLY) for field in inspect.signature(group).parameters.values()]
