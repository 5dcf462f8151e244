"""An outdoor rig under the clouds of Graz, with physics that no fit assumes.

The fluid passes six nodes. Each has an absorber that is warmer than the fluid and radiates to the
sky, and all share a slow casing. The glass follows Fresnel, and the sensors lag. The truth is the
same collector in steady state. The weather is AEE INTEC's, from sunpeek-exampledata (May 2017).
"""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np
import pandas as pd
import pvlib
import sunpeek_exampledata

LATITUDE, LONGITUDE, TILT = 47.047, 15.436, 30.0
AREA, FLOW, HEAT_CAPACITY, SIGMA = 2.0, 0.02, 4180.0, 5.670374e-8
NODES, STEP = 6, 4.0
CLEAR = (6, 10, 19, 22, 26, 28, 29)
CLOUDY = (2, 5, 7, 11, 12, 13, 16, 20, 23, 25, 27, 30, 31)
FIRST_HOUR, HOURS = 5, 11  # UTC


@dataclass(frozen=True)
class Collector:
    """Per m²: `plate` carries heat from the absorber to the fluid, in W/K."""

    kind: str = "flat-plate"
    absorptance: float = 0.82
    plate: float = 60.0
    convection: float = 2.3
    per_wind: float = 0.1
    emittance: float = 0.14
    absorber_capacity: float = 2500.0
    fluid_capacity: float = 4500.0
    k_d: float = 0.9

    def modifier(self, incidence, along, across):
        """`along` and `across` are the beam's angles in the planes of the tubes."""
        if self.kind == "concentrating":
            return np.clip(1 - 6e-4 * incidence - 7e-5 * incidence**2, 0, 1)
        if self.kind == "unglazed":
            return pvlib.iam.martin_ruiz(incidence, 0.1)
        if self.kind == "tubes":
            gaps = np.minimum(1 / np.cos(np.radians(np.minimum(across, 89))) ** 0.6, 1.45)
            return pvlib.iam.physical(along) * gaps * np.clip((90 - across) / 18, 0, 1)
        return pvlib.iam.physical(incidence)


FLAT = Collector()
TUBES = Collector("tubes", 0.56, 25.0, 0.7, 0.01, 0.06, 9000.0, 5000.0, 1.15)
UNGLAZED = Collector("unglazed", 0.92, 150.0, 4.0, 2.8, 0.78, 3000.0, 9000.0, 0.97)
TROUGH = Collector("concentrating", 0.72, 90.0, 0.25, 0.01, 0.02, 1000.0, 3000.0, 0.0)


@dataclass(frozen=True)
class Day:
    """`cover` is a span of hours (UTC) in which only `passed` of the sun reaches the absorber."""

    date: int
    inlet: float | None
    """None is 3 K under the day's mean air temperature."""
    wind: float = 3.0
    mount: str = "fixed"
    cover: tuple[float, float] = (0.0, 0.0)
    passed: float = 0.0
    flow: float = FLOW
    """In kg/(s m²). With 0 the collector stagnates."""


@cache
def _weather():
    table = pd.read_csv(sunpeek_exampledata.DEMO_DATA_PATH_1MONTH, sep=";", index_col=0)
    table.index = pd.to_datetime(table.index, utc=True)
    return table[["rd_dni", "rd_dti", "te_amb"]].interpolate().clip(lower=0)


@cache
def _sky(date, mount, weather=_weather):
    start = pd.Timestamp(2017, 5, date, FIRST_HOUR, tz="UTC")
    seconds = np.arange(0, HOURS * 3600, STEP) + STEP / 2
    minutes = pd.date_range(start, periods=HOURS * 60 + 1, freq="min")
    sun = pvlib.solarposition.get_solarposition(minutes, LATITUDE, LONGITUDE)
    known = [*weather().loc[minutes].to_numpy().T, sun.zenith, sun.azimuth]
    normal, diffuse, air, zenith, azimuth = (
        np.interp(seconds, 60.0 * np.arange(len(minutes)), column) for column in known
    )
    z, a = np.radians(zenith), np.radians(azimuth)
    east, north, up = np.sin(z) * np.sin(a), np.sin(z) * np.cos(a), np.cos(z)
    tilt = np.radians(TILT)
    ahead, upslope, sideways = {
        "fixed": (
            up * np.cos(tilt) - north * np.sin(tilt),
            up * np.sin(tilt) + north * np.cos(tilt),
            east,
        ),
        "single-axis": (np.hypot(east, up), north, 0 * up),
        "two-axis": (1 + 0 * up, 0 * up, 0 * up),
    }[mount]
    angles = [
        np.arccos(np.clip(ahead, -1, 1)),
        *(np.arctan2(abs(x), ahead) for x in (upslope, sideways)),
    ]
    return normal, normal * np.maximum(ahead, 0), diffuse, air - 273.15, *np.degrees(angles)


def _advance(collector, state, gain, inlet, air, wind, net_long_wave, flow=FLOW):
    absorber, fluid, casing = state
    c = collector
    sky = net_long_wave * (1.0 if c.kind == "unglazed" else 0.0)
    radiated = c.emittance * (SIGMA * ((absorber + 273.15) ** 4 - (air + 273.15) ** 4) - sky)
    to_casing = 0.4 * c.convection * (absorber - casing)
    lost = (0.8 * c.convection + c.per_wind * wind) * (absorber - air) + radiated + to_casing
    to_fluid = c.plate * (absorber - fluid)
    entering = np.vstack([inlet * np.ones_like(casing)[None], fluid[:-1]])
    carried = flow * HEAT_CAPACITY * NODES * (entering - fluid)
    outward = 0.4 * c.convection * (casing - air)
    return (
        absorber + STEP * (gain - lost - to_fluid) / c.absorber_capacity,
        fluid + STEP * (to_fluid + carried) / c.fluid_capacity,
        casing + STEP * (to_casing.mean(axis=0) - outward) / 1500.0,
    )


def _at_rest(temperatures):
    return np.tile(temperatures, (NODES, 1)), np.tile(temperatures, (NODES, 1)), temperatures * 1.0


@cache
def blue_sky_power(collector, excesses):
    """The truth, in W/m² at these Tm − Ta. A glazed collector stays in the 3 m/s of its test."""
    inlets = np.linspace(5.0, 200.0 if collector is TROUGH else 125.0, 60)
    gain = collector.absorptance * (850 + 150 * collector.k_d)
    wind, state = 1.3 if collector.kind == "unglazed" else 3.0, _at_rest(inlets)
    for _ in range(8000):
        state = _advance(collector, state, gain, inlets, 20.0, wind, -100.0)
    rise = state[1][-1] - inlets
    return np.interp(excesses, inlets + rise / 2 - 20.0, FLOW * HEAT_CAPACITY * rise)


def simulate(collector, days, interval=60, weather=_weather, absorber=False):
    """Each day's log, as exact means of what the lagging sensors show."""
    skies = np.array([_sky(day.date, day.mount, weather) for day in days]).transpose(1, 2, 0)
    normal, beam, diffuse, air, incidence, along, across = skies
    hours = FIRST_HOUR + (np.arange(len(air))[:, None] + 0.5) * STEP / 3600
    start, end = np.transpose([day.cover for day in days])
    passed = np.where((hours > start) & (hours < end), [day.passed for day in days], 1.0)
    k_b = np.nan_to_num(collector.modifier(incidence, along, across))
    gain = passed * collector.absorptance * (k_b * beam + collector.k_d * diffuse)
    inlet = np.array([day.inlet or air[:, n].mean() - 3 for n, day in enumerate(days)])
    wind = np.array([day.wind for day in days]) * (1 + 0.1 * np.sin(hours * 2.9 + inlet))
    net_long_wave = -20 - 70 * np.clip(normal / 900, 0, 1)
    state, outlet = _at_rest(inlet), np.empty_like(gain)
    flow, plate = np.array([day.flow for day in days]), np.empty_like(gain)
    for row in [0] * 600 + list(range(len(gain))):
        state = _advance(
            collector, state, gain[row], inlet, air[row], wind[row], net_long_wave[row], flow
        )
        outlet[row], plate[row] = state[1][-1], state[0][-1]
    shown = {
        "t_in": inlet + 0 * air,
        "t_out": _lagging(outlet, 6.0),
        "t_amb": _lagging(air, 60.0),
        "mass_flow": flow * AREA + 0 * air,
        "irradiance": _lagging(beam + diffuse, 5.0),
        "diffuse": _lagging(diffuse, 5.0),
        "wind": wind,
        "incidence": incidence,
        "direct_normal": _lagging(normal, 5.0),
        "long_wave": SIGMA * (air + 273.15) ** 4 + net_long_wave,
    } | ({"t_absorber": _lagging(plate, 6.0)} if absorber else {})
    means = {
        k: v.reshape(-1, round(interval / STEP), len(days)).mean(axis=1) for k, v in shown.items()
    }
    offsets = np.arange(0, HOURS * 3600, interval).astype("timedelta64[s]")
    return {
        day: {"time": np.datetime64(f"2017-05-{day.date:02}T{FIRST_HOUR:02}:00:00") + offsets}
        | {name: values[:, n] for name, values in means.items()}
        for n, day in enumerate(days)
    }


def _lagging(values, seconds):
    return (
        pd.DataFrame(values).ewm(alpha=1 - np.exp(-STEP / seconds), adjust=False).mean().to_numpy()
    )


CALIBRATION = {"t_in": 0.02, "t_out": 0.02, "t_amb": 0.2, "mass_flow": 0.003, "irradiance": 0.008}
"""Standard uncertainties: in K for temperatures, and else as shares."""
NOISE = {"t_in": 0.008, "t_out": 0.008, "t_amb": 0.03, "mass_flow": 4e-5, "irradiance": 1.0}
NOISE |= {"diffuse": 0.5, "wind": 0.1, "direct_normal": 1.0, "long_wave": 1.0}
_LIKE_IRRADIANCE = ("irradiance", "diffuse", "direct_normal")


def measured(logs, random, calibration=1.0, channels=None):
    """As one log, with noise and with calibration errors of `calibration` times the usual size."""
    log = {name: np.concatenate([day[name] for day in logs]) for name in channels or logs[0]}
    errors = {name: calibration * u * random.normal() for name, u in CALIBRATION.items()}
    errors |= dict.fromkeys(_LIKE_IRRADIANCE, errors["irradiance"])
    for name in (name for name in log if name in NOISE):
        error = errors.get(name, 0.0)
        true = log[name] + error if name.startswith("t_") else log[name] * (1 + error)
        log[name] = (true + NOISE[name] * random.normal(size=len(true))).round(5)
    return log


def campaign(collector, tests, log, calibration=1.0, **site):
    """For a log from `measured`, whose pyranometers share one calibration."""
    sources = [
        {
            "quantity": own,
            "id": own,
            "distribution": "normal",
            "k": 1,
            "limit": f"{calibration * u:g} K" if name[1] == "_" else f"{100 * calibration * u:g} %",
        }
        for name, u in CALIBRATION.items()
        for own in (_LIKE_IRRADIANCE if name == "irradiance" else (name,))
        if own in log and calibration
    ]
    lit = [source["id"] for source in sources if source["id"] in _LIKE_IRRADIANCE]
    pairs = [(a, b) for n, a in enumerate(lit) for b in lit[:n]]
    mount = {"latitude": LATITUDE, "longitude": LONGITUDE, "timezone": "UTC+00:00"}
    return {
        "files": ["log.csv"],
        "report": {"simulated": "The collector is simulated. The weather was measured in Graz."},
        "specimen": {
            "name": "Simulated",
            "kind": collector.kind,
            "area": AREA,
            "area_basis": "gross",
        },
        "site": mount | (site or {"tilt": TILT, "azimuth": 180}),
        "fluid": {"name": "Test fluid", "heat_capacity": HEAT_CAPACITY},
        "uncertainty": sources,
        "correlation": [{"between": list(pair), "r": 1.0} for pair in pairs],
        "tests": tests,
    }


def varied(collector, random):
    """Another specimen of its kind."""
    names = ("plate", "convection", "emittance", "absorber_capacity", "fluid_capacity")
    return replace(
        collector, **{n: getattr(collector, n) * random.uniform(0.8, 1.25) for n in names}
    )
