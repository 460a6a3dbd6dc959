"""Tables of a dispatch: totals by device, month and band, coefficients, and the coupling matrix."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import casadi as ca
import numpy as np
import pandas as pd

from ...core.errors import InputError, ModelError
from ...core.slots import is_series
from ...core.units import conversion, integral_unit
from ...inputs.binding import to_track
from ...inputs.tariffs import Tariff
from ...inputs.timeline import Timeline
from ...systems.model import Scalar
from ..problems.flat import Flat
from ..problems.names import text, unit_in
from ..problems.scenario import Scenario
from .columns import Columns
from .diagnosis import not_linear
from .forms import Form, NotLinear

_MOST_BANDS = 8
_CALENDAR = ("year", "month", "day", "hour")


@dataclass
class Layout:
    """The `labels` by which intervals may be grouped, and the `tables` that the report shows."""

    labels: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, tuple[Any, str | None]] = field(default_factory=dict)


def starts(scenario: Scenario) -> pd.Index:
    """When each interval starts."""
    return scenario.timeline.index(scenario.edges[:-1])


def labelled(flat: Flat, values: Any) -> dict[str, Any]:
    """A name, an expression, a list of them or a mapping to them, by label."""
    if isinstance(values, Mapping):
        return dict(values)
    found: dict[str, Any] = {}
    for each in [values] if isinstance(values, str | ca.SX) else values:
        if isinstance(each, str):
            found.update({scalar.name: scalar.symbol for scalar in flat.model.find(each)})
        else:
            found.update({text(flat.model, item): item for item in each.elements()})
    return found


def totals(
    plan: Any,
    layout: Layout,
    exposure: np.ndarray,
    values: Any,
    unit: str | None,
    by: Any,
    percent: bool,
) -> Any:
    """See `DispatchPlan.totals`. `exposure` is the seconds that each interval stands for."""
    flat = plan.scenario.flat
    if values is None:
        if unit or percent:
            raise InputError("All flows have no one unit or sum. Name those that you want.")
        parts = [plan.totals(names, shown, by=by) for shown, names in _flows(flat).items()]
        return pd.concat(parts, axis=0 if by is None else 1)
    named = labelled(flat, values)
    table = plan.means(named).mul(exposure, axis=0)
    for label, value in named.items() if unit else ():
        own = unit_in(flat.model, value)
        if not own:
            raise InputError(f"The unit of {label} is not known. Leave unit= out, and get SI.")
        table[label] *= conversion(integral_unit(own), str(unit))[0]
    if by is None:
        return 100 * table.sum() / table.sum().sum() if percent else table.sum()
    keys = [_groups(plan, layout, each) for each in (by if isinstance(by, list | tuple) else [by])]
    table = table.groupby(keys if len(keys) > 1 else keys[0]).sum()
    return 100 * table.div(table.sum(axis=1), axis=0) if percent else table


def for_report(plan: Any, layout: Layout) -> dict[str, pd.DataFrame]:
    """Each table by month and by band, with its total and, for a named one, its shares."""
    wanted = layout.tables or {
        "Energy" if unit == "kWh" else "Money": (names, unit)
        for unit, names in _flows(plan.scenario.flat).items()
    }
    groups = ["month", *(["band"] if "band" in layout.labels or _band_price(plan) else [])]
    found = {}
    for title, (values, unit) in wanted.items():
        parts = [plan.totals(values, unit, by=by).rename(f"{by} {{}}".format) for by in groups]
        table = pd.concat(parts)
        table.loc["total"] = plan.totals(values, unit)
        if layout.tables:
            table.loc["share in %"] = plan.totals(values, unit, percent=True)
            table["all"] = table.sum(axis=1)
        found[f"{title}, in {unit}" if unit else title] = table
    return found


def _flows(flat: Flat) -> dict[str, list[str]]:
    """The powers and money of each device, by the unit in which their totals are shown."""
    found: dict[str, list[str]] = {}
    for scalar in flat.model.scalars.values():
        if not scalar.hidden and (scalar.kind == "output" or scalar in flat.controls):
            if scalar.unit == "W":
                found.setdefault("kWh", []).append(scalar.name)
            elif re.fullmatch("[A-Z]{3}/s", scalar.unit):
                found.setdefault(scalar.unit[:3], []).append(scalar.name)
    return found


def _band_price(plan: Any) -> Scalar | None:
    """Of the prices that take a few levels, the one that changes most often."""
    tracks, times = plan.scenario.tracks, plan.scenario.edges[:-1]
    prices = (scalar for scalar in tracks if re.fullmatch("[A-Z]{3}/J", scalar.unit))
    banded = [s for s in prices if 1 < len(np.unique(tracks[s].at(times))) <= _MOST_BANDS]
    return max(banded, key=lambda s: np.count_nonzero(np.diff(tracks[s].at(times))), default=None)


def _groups(plan: Any, layout: Layout, by: Any) -> pd.Series:
    scenario, index = plan.scenario, starts(plan.scenario)
    timeline, seconds = scenario.timeline, scenario.edges[:-1]
    name = by if isinstance(by, str) else getattr(by, "name", None)
    by = layout.labels.get(by, by) if isinstance(by, str) else by
    if isinstance(by, str) and by in _CALENDAR:
        dates = (timeline if timeline.origin else Timeline(pd.Timestamp("2001"))).index(seconds)
        values = dates.date if by == "day" else getattr(dates, by)
    elif isinstance(by, Tariff) or isinstance(by, str) and by == "band":
        name, price = name or "band", None if isinstance(by, Tariff) else _band_price(plan)
        if isinstance(by, Tariff):
            unit, track = by.currency, by.buying.over(timeline, (seconds[0], seconds[-1]))
        elif price is not None:
            unit, track = price.unit[:3], scenario.tracks[price]
        else:
            raise InputError("No price of this plant has bands. Pass a Tariff or a series as by=.")
        values = [f"{3.6e6 * level:.4g} {unit}/kWh" for level in track.at(seconds)]
    elif is_series(by):
        codes, levels = pd.factorize(by) if isinstance(by, pd.Series) else (None, None)
        track = to_track(by if codes is None else pd.Series(codes, by.index), timeline, "1", "by=")
        values = track.at(seconds)
        values = values if levels is None else levels[values.astype(int)]
    else:
        name, values = next(iter(plan.means(by).items()))
    return pd.Series(np.asarray(values), index, name=name)


def coefficients(columns: Columns, value: Any) -> pd.DataFrame:
    """See `Dispatch.coefficients`."""
    names = columns.flat.term_names
    form = _plain_form(columns, value)
    table = {names.get(key, key.name) if key else "constant": each for key, each in form.items()}
    return pd.DataFrame(table, starts(columns.scenario))


def coupling(
    columns: Columns, inputs: Any, shares: Mapping[str, Mapping[Any, Any]]
) -> pd.DataFrame:
    """See `Dispatch.coupling`."""
    flat, scenario = columns.flat, columns.scenario
    forms = {label: _plain_form(columns, each) for label, each in labelled(flat, inputs).items()}
    matrix = np.zeros((columns.count, len(forms), len(shares)))
    for j, (load, served) in enumerate(shares.items()):
        whole = np.zeros(columns.count)
        for name, given in served.items():
            scalar = flat.model.find(name)[0]
            if scalar not in flat.controls:
                raise InputError(f"{scalar.name} is no control, so it can take no share of {load}.")
            if isinstance(given, pd.Series) and given.index.equals(starts(scenario)):
                share = given.to_numpy(float)
            else:
                share = to_track(given, scenario.timeline, "1", scalar.name).means(scenario.edges)
            whole += share
            for i, form in enumerate(forms.values()):
                matrix[:, i, j] += share * form.get(scalar, 0.0)
        if (off := (abs(whole - 1) > 1e-6) & (whole != 0)).any():
            raise InputError(f"The shares of {load} add up to {whole[off.argmax()]:g}, not to 1.")
    index = pd.MultiIndex.from_product([starts(scenario), list(forms)], names=["time", "input"])
    return pd.DataFrame(matrix.reshape(-1, len(shares)), index, list(shares))


def _plain_form(columns: Columns, value: Any) -> Form:
    form = columns.forms.of([columns.flat.expression(value)])[0]
    if isinstance(form, NotLinear):
        raise not_linear(columns.flat, form)
    if not all(isinstance(key, Scalar) for key in filter(None, form)):
        raise ModelError(
            f"{value} has a kink or a switch in it, so it has no single coefficients. For a grid "
            "that may buy and sell, take the power at its port."
        )
    return form
