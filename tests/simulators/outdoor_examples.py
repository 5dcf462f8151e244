"""The collectors of `outdoor_rig` under a made-up sky, and the examples that are made of them.

`python -m tests.simulators.outdoor_examples` writes their logs, and prints their truth.
"""

from functools import cache

import numpy as np
import pandas as pd
import pvlib

from tests.simulators import outdoor_rig as rig
from tests.simulators.outdoor_rig import FLAT, TUBES, UNGLAZED, Day
from tests.support import FIXTURES

CLOUDY = (12, 13, 14)
_DECIMALS = {"t_in": 2, "t_out": 2, "t_amb": 1, "mass_flow": 4, "wind": 1, "incidence": 1}
_HEADINGS = {
    "t_in": "T_in [degC]",
    "t_out": "T_out [degC]",
    "t_amb": "T_air [degC]",
    "mass_flow": "m_dot [kg/s]",
    "irradiance": "G [W/m2]",
    "diffuse": "G_diff [W/m2]",
    "wind": "Wind [m/s]",
    "incidence": "Incidence [deg]",
    "t_absorber": "T_abs [degC]",
}


@cache
def made_up_sky():
    """Meinel's clear beam, with passing clouds on the days of `CLOUDY`."""
    minutes = pd.date_range("2017-05-01", "2017-06-01", freq="min", tz="UTC")
    sun = pvlib.solarposition.get_solarposition(
        minutes, rig.LATITUDE, rig.LONGITUDE, method="ephemeris"
    )
    height = np.maximum(np.cos(np.radians(sun.zenith.to_numpy())), 0.02)
    random = np.random.default_rng(15)
    drift = np.convolve(random.normal(size=len(minutes)), np.hanning(31), "same") / 3.35
    cloud = np.isin(minutes.day, CLOUDY) / (1 + np.exp(-5 * drift))
    haze = 1 + 0.004 * np.roll(drift, 5000)
    hour = minutes.hour.to_numpy() + minutes.minute.to_numpy() / 60
    columns = {
        "normal": 1353 * 0.7 ** (height**-0.678) * (1 - 0.95 * cloud) * haze,
        "diffuse": (110 + 240 * cloud) * np.sqrt(height) / haze,
        "air": 291.0 + 5 * np.sin((hour - 7) * np.pi / 12) + 2 * np.sin(minutes.day.to_numpy()),
    }
    return pd.DataFrame(columns, minutes)


def logs(collector, hours, channels, interval=60, seed=0):
    """For each day of `hours`, its log from one hour (UTC) to another. The meter shows no creep."""
    days = rig.simulate(collector, list(hours), interval, made_up_sky, absorber=True)
    random, found = np.random.default_rng(seed), {}
    for day, log in days.items():
        hour = rig.FIRST_HOUR + np.arange(len(log["time"])) * interval / 3600
        rows = (hour >= hours[day][0]) & (hour < hours[day][1])
        own = {name: log[name][rows] for name in ("time", *channels)}
        found[day] = rig.measured([own], random, calibration=0.0)
        found[day]["mass_flow"] *= day.flow > 0
    return found


def csv_text(*days, headings=None):
    table = pd.concat(map(pd.DataFrame, days))
    for name in table.columns[1:]:
        decimals = _DECIMALS.get(name, 1 if name == "t_absorber" else 0)
        table[name] = (table[name].round(decimals) + 0.0).map(f"{{:.{decimals}f}}".format)
    return table.rename(columns=headings or {}).to_csv(index=False, lineterminator="\n")


def daily_files(days):
    return {f"2017-05-{d.date:02}.csv": csv_text(days[d], headings=_HEADINGS) for d in days}


@cache
def whole_test():
    """The rig tracks the sun, but on 6 May. The step of 5 May is logged faster."""
    hours = {Day(n, t, mount="two-axis"): (9.5, 12) for n, t in enumerate((18, 40, 62, 85), 1)}
    hours |= {Day(6, 18): (5.75, 11), Day(7, 18, 0.5, "two-axis", flow=0.0): (10, 11.5)}
    step = {Day(5, 18, mount="two-axis", cover=(10.0, 10.5)): (9.5, 11)}
    return daily_files(logs(FLAT, hours, _HEADINGS) | logs(FLAT, step, _HEADINGS, 12, seed=1))


def tubes():
    inlets = {10: 16, 11: 65, 12: 40, 13: 90}
    hours = {Day(date, inlet): (6, 13) for date, inlet in inlets.items()}
    channels = ("t_in", "t_out", "t_amb", "mass_flow", "irradiance", "diffuse")
    return {"days.csv": csv_text(*logs(TUBES, hours, channels).values())}


def unglazed():
    levels = [(inlet, wind) for wind in (0.6, 1.5, 3.0) for inlet in (18, 28, 38)]
    hours = {Day(15 + n, *level, "two-axis"): (10, 11.3) for n, level in enumerate(levels)}
    channels = ("t_in", "t_out", "t_amb", "mass_flow", "irradiance", "diffuse", "wind", "long_wave")
    return {"days.csv": csv_text(*logs(UNGLAZED, hours, channels).values())}


def write_fixtures():
    for example, files in (("outdoor-test", whole_test), ("tubes", tubes), ("unglazed", unglazed)):
        (FIXTURES / example).mkdir(exist_ok=True)
        for name, text in files().items():
            (FIXTURES / example / name).write_text(text)


if __name__ == "__main__":
    write_fixtures()
    for collector in (FLAT, TUBES, UNGLAZED):
        print(collector.kind, rig.blue_sky_power(collector, (0, 10, 30, 50)).round(1))
