"""Parameters and inputs that exist only where they are given."""

from __future__ import annotations

import inspect
from typing import Any

from ..core.component import Component, contents
from ..core.declarations import Declaration
from ..core.errors import ModelError, UnknownAttribute, suggest


class IfGiven:
    """A declaration that reads as None until it is given, so an unused feature costs nothing."""

    def __init__(self, declaration: Declaration, *, instead_of: str | None = None) -> None:
        self.declaration, self.instead_of = declaration, instead_of

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = self.declaration.name = name

    def __get__(self, instance: Component | None, owner: type | None = None) -> Any:
        if instance is None:
            return self
        own = contents(instance)
        return own.get(self.name) if self.name in own.members else None

    def __set__(self, instance: Component, value: object) -> None:
        if value is not None:
            instance.declare(self.name, self.declaration)
            contents(instance).set(self.name, value)


def optional_members(device: type) -> dict[str, Declaration]:
    """The declarations of a class that are `IfGiven`."""
    found = inspect.getmembers_static(device, lambda member: isinstance(member, IfGiven))
    return {name: member.declaration for name, member in found}


class WithOptions(Component):
    """A component that has `IfGiven` members."""

    def __init__(self, *unnamed: object, **values: Any) -> None:
        optional = optional_members(type(self))
        for name in optional:
            value, rival = values.pop(name, None), getattr(type(self), name).instead_of
            if value is not None and rival in values:
                raise ModelError(f"{type(self).__name__} takes {name} or {rival}, not both.")
            setattr(self, name, value)
        try:
            super().__init__(*unnamed, **values)
        except UnknownAttribute:
            known = [*contents(self).members, *optional]
            for name in values:
                if name not in known:
                    what = f"{type(self).__name__} has nothing named {name!r}."
                    raise UnknownAttribute(what + suggest(name, known)) from None
            raise
