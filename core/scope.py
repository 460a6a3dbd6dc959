"""What is known while a component's ``equations()`` runs."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from .declarations import Declaration
from .errors import ModelError
from .media import Medium
from .slots import Slot

if TYPE_CHECKING:
    from .component import Contents
    from .ports import FluidPort


@dataclass
class Scope:
    """The component being read, with the variables and statements that operators add to it."""

    owner: Contents
    media: Mapping[FluidPort, Medium]
    optimizing: bool = False
    slots: dict[str, Slot] = field(default_factory=dict)
    statements: list[Any] = field(default_factory=list)

    def add_variable(self, stem: str, declaration: Declaration) -> Slot:
        name = f"{stem}_{len(self.slots)}"
        self.slots[name] = Slot(self.owner, name, declaration)
        return self.slots[name]

    @contextmanager
    def entered(self) -> Iterator[None]:
        token = _CURRENT.set(self)
        try:
            yield
        finally:
            _CURRENT.reset(token)


_CURRENT: ContextVar[Scope] = ContextVar("scope")


def current_scope(what: str) -> Scope:
    try:
        return _CURRENT.get()
    except LookupError:
        raise ModelError(f"{what} can be used only inside equations().") from None
