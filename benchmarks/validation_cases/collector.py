"""The collector against Dymola, a TRNSYS year and a measured field."""

import numpy as np
import pandas as pd
import pvlib

import enerweave as ew
from enerweave.components import Collector

from . import Case, feed, read_dymola, rms, worst

EXAMPLES = "Buildings_Fluid_SolarCollectors_BaseClasses_Examples_"


def modifiers(*factors):
    return dict(zip(range(10, 91, 10), factors, strict=True))


def gain(inputs, **sheet):
    """The net gain of a third of the reference's panel, held at 50 °C, for each row of inputs."""
    collector = Collector(area=4.302 / 3, a5=1e30, T=50, **sheet)
    inputs = {name: pd.Series(np.ravel(values)) for name, values in inputs.items()}
    stop = len(next(iter(inputs.values()))) - 1
    return ew.simulate(collector, stop, 1, inputs, solver="casadi")["Q_gain"].to_numpy()


def case_heat_loss(data):
    reference = read_dymola(data / "collector" / f"{EXAMPLES}EN12975HeatLoss.txt")
    fluid = reference[["T1.y", "T2.y", "T3.y"]].to_numpy()
    excess = fluid - reference[["TEnv.y"]].to_numpy()
    model = -gain({"T_air": 50 - excess}, a1=2.8312, a2=0.00119, G=0).reshape(fluid.shape)
    observed = -reference.filter(like="QLos_flow").to_numpy()
    faded = fluid < ew.ZERO_CELSIUS + 2
    return Case(
        name="collector-heat-loss",
        device="Collector",
        reference="Modelica Buildings",
        kind="Dymola",
        measure="worst heat loss",
        error=worst(model[~faded], observed[~faded]),
        tolerance=3e-4,
        unit="W",
        x=reference.index,
        model=np.where(faded, np.nan, model),
        observed=np.where(faded, np.nan, observed),
        x_label="s",
        y_label="loss, W",
        note="The loss term at given temperatures. Fluid below 2 °C, where the reference fades its "
        "loss out, is left out.",
    )


def case_solar_gain(data):
    reference = read_dymola(data / "collector" / f"{EXAMPLES}EN12975SolarGain.txt")
    x = reference.index.to_numpy() / 86400
    beam, diffuse = x * (400 + 300 * np.sin(4 * np.pi * x)), 300 + 200 * np.sin(2 * np.pi * x)
    table = modifiers(0.9967, 0.9862, 0.9671, 0.9360, 0.8868, 0.8065, 0.6686, 0.4906, 0)
    light = {"G": beam + diffuse, "G_sky": diffuse, "incidence": np.radians(60 * x)}
    model = gain(light, eta0=0.72, K_diffuse=0.133, modifiers=table, T_air=50)
    observed = reference["solGai.QSol_flow[1]"].to_numpy()
    faded = reference["solGai.TFlu[1]"].to_numpy() > ew.ZERO_CELSIUS + 128
    return Case(
        name="collector-solar-gain",
        device="Collector",
        reference="Modelica Buildings",
        kind="Dymola",
        measure="worst absorbed heat",
        error=worst(model[~faded], observed[~faded]),
        tolerance=1.8,
        unit="W",
        x=24 * x,
        model=np.where(faded, np.nan, model),
        observed=np.where(faded, np.nan, observed),
        x_label="h",
        y_label="absorbed, W",
        note="Beam and diffuse light with a table of incidence modifiers, which is linear here and "
        "a spline there. Fluid above 128 °C, where the reference fades its gain out, is left out.",
    )


def quarter_hourly(weather):
    """Hourly means, interpolated between the middles of their hours."""
    hourly = weather.table[["ghi", "dni", "dhi", "temp_air"]]
    index = pd.date_range(hourly.index[0], periods=4 * len(hourly), freq="15min")
    middles = np.arange(len(hourly)) + 0.5
    columns = {n: np.interp(np.arange(len(index)) / 4 + 0.125, middles, hourly[n]) for n in hourly}
    return ew.Weather(pd.DataFrame(columns, index), weather.latitude, weather.longitude)


def case_trnsys_year(data):
    columns = ["T_in", "T_out", "G", "m_flow"]
    path = data / "collector" / "TRNSYSAnnualData.txt"
    trnsys = pd.read_csv(path, sep=r"\s+", skiprows=3, names=["time", *columns])
    weather = ew.read_weather(data / "weather" / "USA_CA_San.Francisco.Intl.AP.724940_TMY3.mos")
    weather = quarter_hourly(weather)
    trnsys.index = weather.table.index  # a row holds for the step that ends at its stamp

    table = modifiers(0.9969, 0.9872, 0.9691, 0.9389, 0.8889, 0.8, 0.6152, 0.0482, 0)
    collector = Collector.from_ashrae93(5, 0.8, -3.6111, modifiers=table, tilt=45, a5=10)
    plant = ew.System()
    plant.connect(plant.add("outdoors", ew.Outdoors(weather, tilt=45)), plant.add("c", collector))
    stream = {"T": trnsys["T_in"], "m_flow": trnsys["m_flow"]}
    feed(plant, collector.inlet, collector.outlet, medium=ew.Medium("water", 4190, 1000), **stream)
    result = ew.simulate(plant, "365 d", "15 min", record=["c.Q_flow"], checks=False, balance=False)

    model = pd.Series(np.diff(result.cumulative("c.Q_flow")) / 900, trnsys.index)
    observed = trnsys["m_flow"] * 4190 * (trnsys["T_out"] - trnsys["T_in"])
    flowing = trnsys["m_flow"] > 0
    kWh = [heat.groupby(heat.index.month).sum() / 4000 for heat in (model, observed)]
    shared = {"device": "Collector", "reference": "A year in San Francisco", "kind": "TRNSYS"}
    yield Case(
        name="collector-trnsys-yield",
        measure="annual heat",
        error=100 * abs(model.sum() / observed.sum() - 1),
        tolerance=1.09,
        unit="%",
        x=kWh[0].index,
        model=kWh[0],
        observed=kWh[1],
        x_label="month",
        y_label="kWh",
        note=f"An ASHRAE 93 panel of 5 m2 with next to no heat capacity, from the weather file on, "
        f"with a Perez sky: {kWh[0].sum():.0f} kWh against {kWh[1].sum():.0f} kWh. The inlet stays "
        "near 15 °C, so this tests the optics far more than the losses.",
        **shared,
    )
    week = slice(96 * 100, 96 * 106)
    yield Case(
        name="collector-trnsys-power",
        measure="rms of heat flow",
        error=rms(model[flowing], observed[flowing]),
        tolerance=192,
        unit="W",
        x=np.arange(len(model))[week] / 96,
        model=model.iloc[week],
        observed=observed.iloc[week],
        x_label="day of the year",
        y_label="W",
        note="The same run, in each quarter of an hour with flow. The plot shows six days.",
        **shared,
    )


def case_graz_field(data):
    folder = data / "collector"
    path = folder / "FHW__array_ArcS__2017-05-01__2017-05-02__1m__UTC.csv"
    log = pd.read_csv(path, sep=";", index_col=0, parse_dates=True).tz_localize("UTC")
    T_in, T_out, T_air = (log[name] - ew.ZERO_CELSIUS for name in ("te_in", "te_out", "te_amb"))
    density = np.interp(T_in, *pd.read_csv(folder / "FHW_fluid_density.csv").to_numpy().T)
    capacities = pd.read_csv(folder / "FHW_fluid_heat_capacity.csv").to_numpy().T
    cp = 1000 * np.interp((T_in + T_out) / 2, *capacities)
    m_flow = (log["vf"] * density).clip(lower=0)
    valid = ((log["vf"] > 0.001) & (log["is shadowed"] == 0)).to_numpy()
    sun = pvlib.solarposition.get_solarposition(log.index, 47.0472, 15.4364)

    certificate = {"eta0": 0.745, "K_diffuse": 0.93, "a1": 2.067, "a2": 0.009, "a5": 7313}
    field = Collector(
        area=515.66,
        segments=10,
        modifiers=modifiers(1, 0.99, 0.97, 0.94, 0.90, 0.82, 0.65, 0.32, 0),
        G=log["rd_bti"] + log["rd_dti"],
        G_sky=log["rd_dti"],
        incidence=np.radians(pvlib.irradiance.aoi(30, 180, sun["apparent_zenith"], sun["azimuth"])),
        T_air=T_air,
        **certificate,
    )
    plant = ew.System()
    plant.add("field", field)
    fluid = ew.Medium("glycol", cp[valid].mean(), 1010, T_freeze=-20, T_boil=140)
    feed(plant, field.inlet, field.outlet, T=T_in, m_flow=m_flow, medium=fluid)
    result = ew.simulate(plant, "2 d", "1 min", record=["field.Q_flow"], balance=False)

    model = np.diff(result.cumulative("field.Q_flow")) / 60e3
    observed = (m_flow * cp * (T_out - T_in)).to_numpy() / 1000
    ours, theirs = model[valid].sum() / 60, observed[valid].sum() / 60
    return Case(
        name="collector-graz-field",
        device="Collector",
        reference="SunPeek, 516 m2 in Graz",
        kind="measured",
        measure="heat in two days",
        error=100 * abs(ours / theirs - 1),
        tolerance=8.8,
        unit="%",
        x=np.arange(len(log)) / 60,
        model=np.where(valid, model, np.nan),
        observed=np.where(valid, observed, np.nan),
        x_label="h",
        y_label="kW",
        note=f"The panels' ISO 9806 certificate, in ten segments, with the measured light, inlet "
        f"and flow. Over the {valid.sum()} unshaded minutes with flow it gives {ours:.0f} kWh "
        f"against {theirs:.0f} kWh. The standard's equation on the measured temperatures is "
        "5.9 % high too: a certificate knows neither dirt nor the field's pipes.",
    )
