"""An air-to-water heat pump that runs steadily, frosts and defrosts, or starts and stops."""

import numpy as np

from tests.simulators.rig_files import as_read

WATER, FLOW = 4180.0, 0.3
NOISE = dict.fromkeys(("t_in", "t_out"), (0.02, 2))
NOISE |= {"t_amb": (0.05, 2), "mass_flow": (0.0004, 4), "electric_power": (4, 0)}
SEASON = {
    -10: (35, 5000, 2.7),
    -7: (34, 5130, 3.1),
    2: (30, 3900, 5.2),
    7: (27, 2300, 6.3),
    12: (24, 2500, 8.2),
}
"""By outdoor temperature: the supply, and the heat and COP without frost. It defrosts at 2 °C."""


def steady(minutes, t_amb=7.0, t_out=35.0, heat=6270.0, cop=4.5, step=30):
    even = np.ones(round(60 * minutes / step))
    t_in = t_out - heat / (FLOW * WATER)
    state = {"heat": heat, "electric_power": heat / cop, "t_amb": t_amb, "t_in": t_in}
    return {name: value * even for name, value in (state | {"mass_flow": FLOW}).items()}


def cycles(count, random=None, pause="reverse", run=50, rest=6, step=30, **state):
    """Each is a run and its pause. With `random`, no two are alike.

    A `reverse` defrost draws on the water, `hot-gas` does not, and in `one-circuit` half of the
    unit heats on. At a `stop` the pump stops too.
    """
    state, parts = {"t_amb": 2.0, "cop": 4.0} | state, []
    for _ in range(count):
        longer, colder, slower = np.ones(3) if random is None else random.uniform(0.8, 1.2, 3)
        heating, paused = (steady(t, step=step, **state) for t in (run * longer, rest * slower))
        age = np.arange(len(heating["heat"])) * step
        frost = 0 if pause == "stop" else 0.06 * colder * (age / (60 * run)) ** 3
        heating["heat"] *= (1 - frost) * -np.expm1(-(age + step / 2) / 45)
        heat, power = {
            "reverse": (-0.6 * colder, 0.55),
            "hot-gas": (0.0, 0.8),
            "one-circuit": (0.4, 0.8),
            "stop": (0.0, 0.01),
        }[pause]
        paused["heat"] *= heat
        paused["electric_power"] *= power
        paused["mass_flow"] *= pause != "stop"
        parts += [heating, paused]
    return joined(*parts)


def restart(minutes, step=30, **state):
    """The first minutes of a run."""
    return {k: rows[: 60 * minutes // step] for k, rows in cycles(1, step=step, **state).items()}


def joined(*parts):
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def truth(part):
    """The mean heat, and the COP."""
    return part["heat"].mean(), part["heat"].sum() / part["electric_power"].sum()


def logged(*parts, step=30, seed=None):
    log = joined(*parts)
    heat = log.pop("heat")
    # Water that stands in the warm pipes shows a rise, and carries nothing.
    t_out = log["t_in"] + np.where(log["mass_flow"] > 0, heat / (FLOW * WATER), 2.0)
    log = {"time": step * np.arange(len(heat)), **log, "t_out": t_out}
    return log if seed is None else as_read(log, NOISE, seed)


def season_parts():
    parts = {}
    for t_amb, (t_out, heat, cop) in SEASON.items():
        state = {"t_amb": t_amb, "t_out": t_out, "heat": heat, "cop": cop}
        frosting = cycles(4, np.random.default_rng(3), run=45, **state)
        parts[t_amb] = joined(frosting, restart(10, **state)) if t_amb == 2 else steady(50, **state)
    return parts


def season_log():
    return logged(*season_parts().values(), seed=4)
