"""Saved results: a ZIP archive of one JSON document and plain NumPy arrays. Reading runs no code."""

from __future__ import annotations

import datetime
import json
import os
import zipfile
import zlib
from collections.abc import Mapping
from dataclasses import asdict, astuple
from typing import Any

import numpy as np
import pandas as pd

from ...core.errors import InputError
from ...core.files import replacing
from ...inputs.timeline import Timeline
from .balance import Ledger, Transfer
from .result import Columns, Result, Signal
from .span import MOST_VALUES
from .start import Snapshot

FORMAT, VERSION = "enerweave result", 1


def save_result(result: Result, path: str | os.PathLike[str]) -> None:
    arrays = {"seconds": result.seconds, "events": result._log[0]}
    places = {}
    for name, group in (("values", result._values), ("running", result._running)):
        columns = _as_columns(group, len(result.seconds))
        used = sorted({place for place, _ in columns.places.values()})
        index = {place: i for i, place in enumerate(used)}
        arrays[name] = columns.matrix[:, used]
        places[name] = {key: (index[place], sign) for key, (place, sign) in columns.places.items()}
    origin, state = result.timeline.origin, result.state
    document = {
        "format": FORMAT,
        "version": VERSION,
        "name": result.name,
        "provenance": result.provenance,
        "solver": result.solver,
        "statistics": result.statistics,
        "warnings": result.warnings,
        "origin": None if origin is None else origin.isoformat(),
        "zone": None
        if origin is None
        else getattr(origin.tz, "key", getattr(origin.tz, "zone", None)),
        "signals": {name: asdict(signal) for name, signal in result.signals.items()},
        "places": places,
        "integrals": dict(result._integrals),
        "discretes": result._log[1],
        "parameters": dict(result.parameters),
        "state": state and {"time": state.time, "values": state.values, "edges": state.edges},
        "ledger": result._ledger and astuple(result._ledger),
    }
    with (
        replacing(path) as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        archive.writestr("result.json", json.dumps(document, indent=1, default=_number))
        for name, array in arrays.items():
            with archive.open(f"{name}.npy", "w", force_zip64=True) as member:
                np.save(member, np.asarray(array, dtype="<f8"), allow_pickle=False)


def _number(value: Any) -> Any:
    return value.tolist() if hasattr(value, "tolist") else str(value)


def _as_columns(group: Mapping[str, np.ndarray], rows: int) -> Columns:
    if isinstance(group, Columns):
        return group
    matrix = np.column_stack([np.empty((rows, 0)), *group.values()])
    return Columns(matrix, {name: (i, 1.0) for i, name in enumerate(group)})


def load_result(path: str | os.PathLike[str]) -> Result:
    """Read what `Result.save` wrote, with its units, events, balances, end state and provenance."""
    try:
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > 24 * MOST_VALUES or (
                archive.getinfo("result.json").file_size > 2**29
            ):
                raise InputError(f"{path} unpacks to more than any run can record.")
            document = json.loads(archive.read("result.json"))
            if document["format"] != FORMAT:
                raise ValueError(f"its format is {document['format']!r}")
            if document["version"] > VERSION:
                raise InputError(
                    f"{path} has format version {document['version']}, but this enerweave reads "
                    f"up to {VERSION}. Upgrade enerweave."
                )
            names = ("seconds", "events", "values", "running")
            return _result(document, {name: _array(archive, name) for name in names})
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror or error}.") from error
    except (
        zipfile.BadZipFile,
        zlib.error,
        EOFError,
        LookupError,
        ValueError,
        TypeError,
        AttributeError,
        RuntimeError,
    ) as error:
        raise InputError(f"{path} is not a saved result, or is damaged ({error}).") from error


def _array(archive: zipfile.ZipFile, name: str) -> np.ndarray:
    with archive.open(f"{name}.npy") as member:
        np.lib.format.read_magic(member)
        shape, fortran, dtype = np.lib.format.read_array_header_1_0(member)
        if dtype != "<f8":
            raise ValueError(f"{name} does not hold numbers")
        # From the bytes that are there, so that a false shape reserves no memory.
        return np.frombuffer(member.read(), dtype).reshape(shape, order="F" if fortran else "C")


def _result(document: dict[str, Any], arrays: dict[str, np.ndarray]) -> Result:
    origin = document["origin"] and pd.Timestamp(
        datetime.datetime.fromisoformat(document["origin"])
    )
    timeline = Timeline(origin.tz_convert(document["zone"]) if document["zone"] else origin)
    values, running = (
        Columns(
            arrays[name], {key: tuple(place) for key, place in document["places"][name].items()}
        )
        for name in ("values", "running")
    )
    for columns in (values, running):
        widest = max((place for place, _ in columns.places.values()), default=-1)
        if len(columns.matrix) != len(arrays["seconds"]) or widest >= columns.matrix.shape[1]:
            raise ValueError("its arrays do not match its variables")
    ledger = document["ledger"]
    if ledger is not None:
        energy, mass = (tuple(Transfer(*item) for item in part) for part in ledger[:2])
        ledger = Ledger(energy, mass, tuple(map(tuple, ledger[2])), ledger[3])
    return Result(
        document["name"],
        arrays["seconds"],
        {name: Signal(**signal) for name, signal in document["signals"].items()},
        values,
        document["integrals"],
        running,
        timeline,
        (arrays["events"], document["discretes"]),
        ledger,
        document["parameters"],
        document["state"] and Snapshot(**document["state"], timeline=timeline),
        document["solver"],
        document["statistics"],
        document["warnings"],
        provenance=document["provenance"],
    )


def describe_result(path: str | os.PathLike[str]) -> dict[str, Any]:
    """What `enerweave inspect` shows of a saved result."""
    result = load_result(path)
    facts = {"kind": "result", "name": result.name, "rows": len(result.seconds)}
    facts.update(events=len(result.events), solver=result.solver, provenance=result.provenance)
    return {**facts, "columns": {name: {"unit": unit} for name, unit in result.units.items()}}
