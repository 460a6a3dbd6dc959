"""Sending a study's functions to workers that have enerweave but none of the user's files."""

from __future__ import annotations

import functools
import hashlib
import io
import pickle
import site
import sys
import sysconfig
from pathlib import Path
from types import ModuleType
from typing import Any

import casadi as ca

from ...core.clock import time
from ...core.errors import InputError
from ...systems.model import Model
from ..evaluation import Batched, Evaluated, timed
from ..space import Columns

_PACKAGE = __name__.partition(".")[0]


class Unshippable(InputError):
    """A study that cannot leave its process."""


@functools.cache
def _libraries() -> tuple[str, ...]:
    paths = sysconfig.get_paths()
    folders = [paths[kind] for kind in ("stdlib", "platstdlib", "purelib", "platlib")]
    folders += [*site.getsitepackages(), site.getusersitepackages()]
    return tuple({form for folder in folders for form in (folder, str(Path(folder).resolve()))})


def is_users(name: str | None) -> bool:
    """Whether a module is the user's own, and not one that a worker can be expected to have."""
    module = sys.modules.get(name or "")
    if module is None or name == "__main__":
        return True
    path = vars(module).get("__file__") or ""
    own = (name or "").partition(".")[0] == _PACKAGE
    return not own and path.endswith(".py") and not path.startswith(_libraries())


def _pack_model(model: Model) -> tuple[bytes, str]:
    """A model's objects, and its expressions in one piece so that they still share their nodes."""
    expressions: list[ca.SX] = []

    class Packer(pickle.Pickler):
        def persistent_id(self, item: Any) -> int | None:
            if not isinstance(item, ca.SX):
                return None
            expressions.append(item)
            return len(expressions) - 1

    stream, serializer = io.BytesIO(), ca.StringSerializer()
    Packer(stream).dump({name: v for name, v in vars(model).items() if not name.startswith("_")})
    serializer.pack(expressions)
    return stream.getvalue(), serializer.encode()


def _unpack_model(objects: bytes, graph: str) -> Model:
    expressions = ca.StringDeserializer(graph).unpack()

    class Unpacker(pickle.Unpickler):
        def persistent_load(self, place: int) -> ca.SX:
            return expressions[place]

    model = object.__new__(Model)
    vars(model).update(Unpacker(io.BytesIO(objects)).load())
    for scalar in model.scalars.values():
        vars(scalar).pop("key", None)  # an address in the other process
    model.by_key = {scalar.key: scalar for scalar in model.scalars.values()}
    return model


def _time() -> Any:
    return time


def pack(evaluate: Batched) -> bytes:
    """`evaluate` with all the user's code that it needs."""
    import cloudpickle

    class Packer(cloudpickle.Pickler):
        def reducer_override(self, item: Any) -> Any:
            if item is time:
                return _time, ()
            if isinstance(item, Model):
                return _unpack_model, _pack_model(item)
            return super().reducer_override(item)

    already = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if type(module) is ModuleType and module.__name__ == name and name not in already
        if name != "__main__" and is_users(name)
    ]
    stream = io.BytesIO()
    try:
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        Packer(stream).dump(evaluate)
    except Exception as error:
        raise Unshippable(
            f"The study cannot be sent to other processes ({str(error).splitlines()[0]}). Its "
            "functions must not refer to open files, or to a plant that was built outside them."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return stream.getvalue()


_unpacked: dict[bytes, Batched] = {}


def work(packed: bytes, designs: Columns) -> Evaluated:
    """A worker's task. The last few studies stay unpacked, with their compiled plants."""
    token = hashlib.blake2b(packed).digest()
    if token not in _unpacked:
        if len(_unpacked) >= 4:
            del _unpacked[next(iter(_unpacked))]
        _unpacked[token] = pickle.loads(packed)
    return timed(_unpacked[token], designs)
