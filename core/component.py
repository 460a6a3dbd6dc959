"""The base class of every device."""

from __future__ import annotations

import functools
import numbers
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from .declarations import Declaration, Member, Setting
from .errors import InputError, ModelError, UnknownAttribute, choose, suggest
from .slots import Slot, check_range
from .units import to_number

if TYPE_CHECKING:
    from .ports import Port


class Component:
    """A device: declarations in the class body, and `equations` that relate them.

    Keyword arguments give settings, parameters, start values of states and defaults of inputs.
    """

    _contents: Contents

    def __new__(cls, *args: Any, **kwargs: Any) -> Any:
        # Made here so that a subclass's __init__ may use declarations before calling ours.
        component = super().__new__(cls)
        component._contents = Contents(component)
        return component

    def __init__(self, *unnamed: object, **values: Any) -> None:
        contents = self._contents
        if unnamed:
            raise ModelError(f"{type(self).__name__} takes its values by name, as name=value.")
        waiting = {}
        for name, value in values.items():
            if name in contents.members:
                contents.set(name, value)
            else:
                waiting[name] = value
        self.configure()
        for name, value in waiting.items():
            contents.set(name, value)
        contents.complete = True
        for slot in contents.slots.values():
            slot.check()

    def configure(self) -> None:
        """Hook for structure that depends on settings: check them, or `declare` more members."""

    def declare(self, name: str, member: Member) -> Any:
        """Add a variable or a port to this instance, and return it."""
        if name in self._contents.members:
            raise ModelError(f"{self._contents.describe(name)} is declared twice.")
        self._contents.add(name, member)
        return self._contents.get(name) if getattr(member, "size", None) != "auto" else None

    def equations(self) -> Iterable[Any]:
        """Yield equations (``a == b``) and statements (`when`, `every`, `within`, `energy`)."""
        return ()

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self._contents.get(name)

    def __setattr__(self, name: str, value: object) -> None:
        if not name.startswith("_"):
            contents = self._contents
            known = name in vars(self) or hasattr(type(self), name)
            if name in contents.members or (
                contents.complete and not known and contents.near(name)
            ):
                contents.set(name, value)
                return
        super().__setattr__(name, value)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self._contents.members, *self._contents.children]

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._contents.path}".strip() + ">"


class Contents:
    """What one component holds. It is kept apart so that its names never clash with a user's."""

    def __init__(self, component: Component) -> None:
        self.component = component
        self.name = ""
        self.parent: Contents | None = None
        self.children: dict[str, Component] = {}
        self.members: dict[str, Member] = {}
        self.settings: dict[str, Any] = {}
        self.slots: dict[str, Slot] = {}
        self.ports: dict[str, Port] = {}
        self.complete = False
        cls: type = type(component)
        for name, member in _class_members(cls).items():
            self.add(name, member)

    @property
    def path(self) -> str:
        """The dotted name below the outermost system."""
        if self.parent is None:
            return ""
        return ".".join(filter(None, [self.parent.path, self.name]))

    def describe(self, name: str = "") -> str:
        """How messages name this component, or one of its members."""
        return ".".join(filter(None, [self.path or type(self.component).__name__, name]))

    def add(self, name: str, member: Member) -> None:
        self.members[name] = member
        if isinstance(member, Setting):
            self.settings[name] = member.default
        elif isinstance(member, Declaration):
            self.slots[name] = Slot(self, name, member)
        else:
            self.ports[name] = member.bind(self, name)  # type: ignore[attr-defined]

    def get(self, name: str) -> Any:
        if name in self.slots:
            return self.slots[name].symbol
        for group in (self.settings, self.ports, self.children):
            if name in group:
                return group[name]
        raise self._unknown(name)

    def set(self, name: str, value: object) -> None:
        if name in self.slots:
            self.slots[name].give(value)
        elif name in self.ports:
            raise ModelError(f"{self.describe(name)} is a port. Join it with connect().")
        elif name not in self.settings:
            raise self._unknown(name)
        elif self.complete:
            raise ModelError(
                f"{self.describe(name)} is a setting, which shapes the model. Give it when the "
                f"component is made: {type(self.component).__name__}({name}={value!r})."
            )
        else:
            self.settings[name] = self._checked_setting(name, value)

    def near(self, name: str) -> bool:
        """Whether `name` looks like a slip for a declared name."""
        return "Did you mean" in suggest(name, self.members)

    def resolve(self, field: Any) -> Any:
        """The value of a field that may name another member or be a function of the instance."""
        if isinstance(field, Member) and not hasattr(field, "owner"):
            return self.get(field.name)
        if callable(field) and not hasattr(field, "shape"):
            return field(self.component)
        return field

    def _checked_setting(self, name: str, value: Any) -> Any:
        setting, what = self.members[name], self.describe(name)
        assert isinstance(setting, Setting)
        if value is None and setting.default is None:
            return None
        if setting.choices is not None:
            choose(value, setting.choices, what)
            return value
        if type(setting.default) is bool:
            choose(value, (True, False), what)
        elif setting.unit is not None:
            value = to_number(value, setting.unit, what)
        elif type(setting.default) is int:
            if not (isinstance(value, numbers.Real) and float(value).is_integer()):
                raise InputError(f"{what} must be a whole number, not {value!r}.")
            value = int(float(value))
        if setting.min is not None or setting.max is not None:
            low = -float("inf") if setting.min is None else setting.min
            high = float("inf") if setting.max is None else setting.max
            unit = setting.unit or "1"
            check_range(to_number(value, unit, what), low, high, unit, what)
        return value

    def _unknown(self, name: str) -> UnknownAttribute:
        hint = suggest(name, [*self.members, *self.children])
        return UnknownAttribute(f"{self.describe()} has nothing named {name!r}.{hint}")


@functools.lru_cache(maxsize=1024)
def _class_members(cls: type) -> dict[str, Member]:
    members: dict[str, Member] = {}
    for base in reversed(cls.__mro__):
        for name, value in vars(base).items():
            if isinstance(value, Member):
                members[name] = value
            else:
                members.pop(name, None)
    return members


def contents(component: Component) -> Contents:
    """The members of a component, for the library's own use."""
    return component._contents
