"""A simulated collector outdoors, under a step, and as a field. It shares no code with etazero.

The collector is one node at the mean of inlet and outlet, integrated in small steps. A wandering
heat flow that no sensor sees makes the residuals of any fit autocorrelated.
"""

from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

FIXTURES = Path(__file__).parents[2] / "fixtures"
FLAT_PLATE = {"eta0_b": 0.78, "b0": 0.14, "k_d": 0.9, "a1": 3.6, "a2": 0.014, "a5": 8500.0}
UNGLAZED = {"eta0_b": 0.8, "b0": 0.05, "k_d": 0.95, "a1": 16.0, "a3": 2.5, "a4": 0.6}
UNGLAZED |= {"a5": 15000.0, "a6": 0.02}
AREA = 2.5
HEAT_CAPACITY = 4180.0
FLOW = 0.02 * AREA
STEP = 10.0
LATITUDE, TILT = 48.0, 40.0


def net_gain(truth, given, t_mean):
    """W/m2 before what the capacity takes, in the form of ISO 9806:2017."""
    a = [truth.get(f"a{number}", 0.0) for number in range(9)]
    secant = 1 / np.cos(np.radians(np.minimum(given["incidence"], 89.9)))
    k_b = np.maximum(1 - truth["b0"] * (secant - 1), 0)
    excess, wind = t_mean - given["t_amb"], given["wind"] - 3
    sky = given.get("long_wave", 0.0) - 5.670374e-8 * (given["t_amb"] + 273.15) ** 4
    gain = truth["eta0_b"] * (k_b * given["beam"] + truth["k_d"] * given["diffuse"])
    loss = (a[1] + a[2] * excess + a[3] * wind + a[8] * excess**3) * excess
    return (
        gain - loss + (a[4] - a[7] * wind) * sky - a[6] * wind * (given["beam"] + given["diffuse"])
    )


def outlet(truth, conditions, disturbance=0.0, step=STEP, flow_per_area=0.02):
    """The outlet's mean in each step. Time runs along the first axis of every condition."""
    t_in = conditions["t_in"]
    extra = np.zeros(t_in.shape) + disturbance
    removal = 2 * flow_per_area * HEAT_CAPACITY
    conductance = removal + truth["a1"]
    decay = conductance * step / truth["a5"]
    share = 1 - np.exp(-decay)
    t_mean, history = t_in[0] + 0 * extra[0], np.empty(extra.shape)
    for row in [0] * int(1000 / step) + list(range(len(t_in))):
        given = {name: values[row] for name, values in conditions.items()}
        surplus = net_gain(truth, given, t_mean) + extra[row] - removal * (t_mean - t_in[row])
        history[row] = t_mean + (1 - share / decay) * surplus / conductance
        t_mean = t_mean + share * surplus / conductance
    return 2 * history - t_in


def wander(rng, shape, memory):
    """Noise of standard deviation 1 that forgets in `memory` steps."""
    keep = np.exp(-1 / memory)
    noise = rng.standard_normal(shape)
    for row in range(1, shape[0]):
        noise[row] = keep * noise[row - 1] + np.sqrt(1 - keep**2) * noise[row]
    return noise


def sunshine(solar_hours, declination):
    """The incidence on a plane that faces south, and a clear sky's beam and diffuse in it."""
    hour, sun = np.radians(15 * (solar_hours - 12)), np.radians(declination)

    def cosine(latitude):
        place = np.radians(latitude)
        return np.sin(place) * np.sin(sun) + np.cos(place) * np.cos(sun) * np.cos(hour)

    height, facing = np.maximum(cosine(LATITUDE), 1e-6), cosine(LATITUDE - TILT)
    beam = 1080 * np.exp(-0.14 / height) * np.maximum(facing, 0)
    return np.degrees(np.arccos(facing)), beam, 125 * np.sqrt(height)


def clouds(rng, shape, cloudiness, memory=60):
    """The share of the beam that gets through."""
    return 1 - cloudiness / (1 + np.exp(-4 * wander(rng, shape, memory)))


def day_types(inlets=(20, 38, 60, 85), seed=1):
    """Four days of seven hours, of which the second is partly cloudy: rows by days."""
    rng = np.random.default_rng(seed)
    hours = (7.25 + np.arange(7 * 360) * STEP / 3600)[:, None] + np.zeros(4)
    incidence, beam, diffuse = sunshine(hours, 12.0)
    through = clouds(rng, hours.shape, np.array([0.0, 0.95, 0.0, 0.3]))
    return {
        "incidence": incidence,
        "beam": beam * through,
        "diffuse": diffuse * (1 + 2 * (1 - through)),
        "t_amb": 15 + 1.1 * (hours - 7) + 0.3 * wander(rng, hours.shape, 200),
        "wind": np.clip(2.8 + 0.7 * wander(rng, hours.shape, 120), 0.3, None),
        "long_wave": 310 + 80 * (1 - through) + 10 * wander(rng, hours.shape, 400),
        "t_in": np.array(inlets) + 0.05 * wander(rng, hours.shape, 60),
    }


def logged(values, every):
    """What a logger keeps: the mean of so many steps."""
    return values.reshape(-1, every, *values.shape[1:]).mean(axis=1)


def quasi_dynamic_logs(truth, count=1, disturbance=4.0, inlets=(20, 38, 60, 85), seed=2):
    """`count` logs at one row a minute, under the same weather but with their own disturbance."""
    conditions = {name: values[..., None] for name, values in day_types(inlets).items()}
    rows = len(conditions["t_in"])
    unseen = disturbance * wander(np.random.default_rng(seed), (rows, 4, count), 120)
    channels = conditions | {"t_out": outlet(truth, conditions, unseen)}
    channels["irradiance"] = channels["diffuse"] + channels.pop("beam")
    minutes = 7.25 * 3600 + 60 * np.arange(rows // 6)
    time = (minutes + 86400 * np.arange(4)[:, None]).ravel()
    means = {name: logged(values + 0 * unseen, 6) for name, values in channels.items()}
    return [
        {"time": time, "mass_flow": np.full(time.size, FLOW)}
        | {name: values[:, :, index].T.ravel() for name, values in means.items()}
        for index in range(count)
    ]


def steady_log(truth, inlets=(20, 40, 60, 80), minutes=100):
    """A tracker under a blue sky: 850 W/m2 of beam at normal incidence, and 150 of diffuse."""
    t_in = np.repeat(np.array(inlets, dtype=float), minutes * 6)
    fixed = {"incidence": 0, "beam": 850, "diffuse": 150, "t_amb": 20, "wind": 3}
    return _bench(truth, {name: value + 0 * t_in for name, value in fixed.items()}, t_in, 3)


def step_log(truth, kind, step=2.0):
    """Ten steady minutes, then the cover comes `off` or goes `on`, or in the `dark` the inlet
    rises by 10 K."""
    after = np.arange(0, 1800, step) >= 600
    sun = {"off": after, "on": ~after, "dark": 0 * after}[kind]
    steady = np.ones(after.size)
    conditions = {"incidence": 0 * steady, "t_amb": 20 * steady, "wind": 3 * steady}
    conditions |= {"beam": 765.0 * sun, "diffuse": 135.0 * sun}
    return _bench(truth, conditions, 20.0 + 10 * after * (kind == "dark"), 2, step)


def _bench(truth, conditions, t_in, every, step=STEP):
    channels = conditions | {"t_in": t_in}
    channels["t_out"] = outlet(truth, channels, step=step)
    channels["irradiance"] = channels["diffuse"] + channels.pop("beam")
    channels["mass_flow"] = FLOW + 0 * t_in
    log = {name: logged(values, every) for name, values in channels.items()}
    return {"time": step * every * np.arange(len(t_in) // every)} | log


def field_log(truth, area=1000.0, health=0.95, days=7, every=10, disturbance=4.0, seed=3):
    """Days from 20 April at longitude 0 in UTC, in a field whose optics are `health` of `truth`.

    Clock time is taken for solar time, from which it differs by under 3 minutes in those weeks.
    """
    rng = np.random.default_rng(seed)
    step = 30.0
    hours = (5 + (np.arange(14 * 120) + 0.5) * step / 3600)[:, None] + np.zeros(days)
    declination = 23.45 * np.sin(2 * np.pi * (284 + 110 + np.arange(days)) / 365)
    incidence, beam, diffuse = sunshine(hours, declination)
    through = clouds(rng, hours.shape, np.resize([0, 0, 0.9, 0, 0.2, 0, 0], days), 40)
    conditions = {
        "incidence": incidence,
        "beam": beam * through,
        "diffuse": diffuse * (1 + 2 * (1 - through)),
        "t_amb": 6 + 0.9 * (hours - 5) + 2 * rng.standard_normal(days),
        "wind": np.clip(2 + 0.6 * wander(rng, hours.shape, 60), 0, None),
        "t_in": 45 + 3 * rng.standard_normal(days) + 0.3 * wander(rng, hours.shape, 60),
    }
    aged = truth | {"eta0_b": health * truth["eta0_b"]}
    unseen = disturbance * wander(rng, hours.shape, 120)
    channels = conditions | {"t_out": outlet(aged, conditions, unseen, step, 0.005)}
    channels |= {"irradiance": channels["beam"] + channels["diffuse"]}
    channels |= {"mass_flow": 0.005 * area + 0 * hours}
    log = {name: logged(values, every).T.ravel() for name, values in channels.items()}
    times = 5 * 3600 + step * every * np.arange(len(hours) // every)
    return {"time": (times + 86400 * np.arange(days)[:, None]).ravel()} | log


def csv_text(log, without=(), start=datetime(2026, 4, 20)):
    decimals = {"t_in": 3, "t_out": 3, "t_amb": 2, "wind": 2, "mass_flow": 5, "incidence": 2}
    names = [name for name in log if name not in ("time", *without)]
    stamps = [(start + timedelta(seconds=seconds)).isoformat(" ") for seconds in log["time"]]
    columns = [map(str, np.round(log[name], decimals.get(name, 1)).tolist()) for name in names]
    rows = map(",".join, zip(stamps, *columns, strict=True))
    return "\n".join([",".join(["time", *names]), *rows, ""])


def write_fixtures():
    days = quasi_dynamic_logs(FLAT_PLATE)[0]
    step = step_log(FLAT_PLATE, "off")
    step["t_out"] += 0.005 * np.random.default_rng(4).standard_normal(len(step["time"]))
    files = {
        "quasi-dynamic/days.csv": csv_text(days, ["long_wave"]),
        "quasi-dynamic/step.csv": csv_text(
            step, ["incidence", "diffuse", "wind"], datetime(2026, 4, 24, 11, 45)
        ),
        "power-check/field.csv": csv_text(field_log(FLAT_PLATE), ["incidence", "irradiance"]),
    }
    for name, text in files.items():
        (FIXTURES / name).parent.mkdir(exist_ok=True)
        (FIXTURES / name).write_text(text)


if __name__ == "__main__":
    write_fixtures()
