"""A first campaign.toml from logger files. What is guessed is marked; nothing is made up."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from etazero.campaign.guesses import Guess, guess_channels
from etazero.errors import InputError
from etazero.measurements.channels import COMMON, EXCLUDE, Channel
from etazero.measurements.columns import FileOptions, TimeColumn
from etazero.measurements.log import DataFile
from etazero.measurements.reading import inspect_file
from etazero.plugin import derived
from etazero.plugin.circuit import MAIN
from etazero.plugin.procedure import AnyProcedure
from etazero.plugin.registry import load_procedure, working_procedures
from etazero.version import CAMPAIGN_FORMAT

if TYPE_CHECKING:
    from etazero.measurements.reading.inspection import Inspection

__all__ = ["Draft", "Guess", "draft_campaign"]

_LEAST_INLET_SPAN = 20
# What a budget usually holds for each quantity, and the unit in which its limit is usually given.
_SOURCES = {
    "t_in": (("Inlet thermometer", "K"),),
    "t_out": (("Outlet thermometer", "K"),),
    "delta_t": (("Temperature difference", "K"),),
    "t_amb": (("Air thermometer", "K"),),
    "mass_flow": (("Flow meter", "%"),),
    "volume_flow": (("Flow meter", "%"),),
    "irradiance": (("Pyranometer calibration", "%"), ("Irradiance uniformity", "%")),
    "wind": (("Anemometer", "m/s"),),
    "heat_capacity": (("Heat capacity of the fluid", "%"),),
    "density": (("Density of the fluid", "%"),),
    "area": (("Area", "%"),),
}


@dataclass(frozen=True, eq=False)
class Draft:
    guesses: tuple[Guess, ...]
    time: TimeColumn | None
    """None for a table of points."""
    inspections: tuple["Inspection", ...]
    procedure: str
    missing: tuple[str, ...]
    """What must be filled in before the campaign can run."""
    text: str


def draft_campaign(
    files: Sequence[DataFile],
    options: FileOptions | None = None,
    procedure: str | None = None,
    *,
    time: TimeColumn | None = None,
    area: float | None = None,
) -> Draft:
    """The files' names go into the campaign as they are. `procedure` is guessed unless given."""
    if not files:
        raise InputError("no file is given. Name at least one logger file.")
    options = options or FileOptions()
    inspections = tuple(inspect_file(file, options, time) for file in files)
    name = procedure or _guess_procedure(inspections)
    chosen = load_procedure(name)
    channels = chosen.channels.by_name() | {EXCLUDE.name: EXCLUDE}
    guesses = tuple(guess_channels(inspections, channels))
    guessed = {guess.channel for guess in guesses}
    absent = [choice for choice in chosen.channels.choices() if not _can_follow(choice, guessed)]
    settings = chosen.settings_model.model_fields
    collector = "irradiance" in channels
    time = _time_column(inspections[0], time or TimeColumn())
    problem = next((each.problem for each in inspections if each.problem), None)
    missing = (
        *(["specimen.area"] if collector and area is None else []),
        *([problem.key or "channels.time"] if problem else []),
        *(f"channels.{choice[0].name}" for choice in absent),
        *(f"tests.{name}.{key}" for key, field in settings.items() if field.is_required()),
    )
    sections = (
        _opening(collector, area),
        _site(inspections),
        _fluid() if guessed & {"mass_flow", "volume_flow", "specific_flow"} or absent else (),
        _reading(options),
        _channels(inspections, guesses, absent, time, problem),
        _test(name, chosen, inspections, guesses, is_guess=procedure is None),
        _uncertainty(guesses, channels, collector),
    )
    blocks = ("\n".join(section) for section in sections)
    text = "\n\n".join(block for block in blocks if block) + "\n"
    return Draft(guesses, time, inspections, name, missing, text)


def _can_follow(choice: Sequence[Channel], guessed: set[str]) -> bool:
    """Whether the log has one of these channels, or those from which the engine derives one."""
    at_hand = guessed | {derived.AREA.name}
    known = at_hand | set(derived.plan(at_hand, (MAIN,)))
    return any(channel.name in known for channel in choice)


def _guess_procedure(inspections: Sequence["Inspection"]) -> str:
    common = {guess.channel: guess.column for guess in guess_channels(inspections, COMMON)}
    if "irradiance" in common:
        ranges = [
            each.record["ranges"][common["t_in"]]
            for each in inspections
            if common.get("t_in") in each.record["ranges"]
        ]
        span = max((r["max"] for r in ranges), default=0) - min(
            (r["min"] for r in ranges), default=0
        )
        return "efficiency" if span >= _LEAST_INLET_SPAN else "efficiency-point"
    fitting = {}
    for name, procedure in working_procedures()[0].items():
        guessed = {g.channel for g in guess_channels(inspections, procedure.channels.by_name())}
        choices = procedure.channels.choices()
        if choices and all(_can_follow(choice, guessed) for choice in choices):
            fitting[name] = (len(guessed), not any(need.required for need in procedure.needs))
    return max(fitting, key=fitting.__getitem__, default="efficiency")


def _time_column(inspection: "Inspection", given: TimeColumn) -> TimeColumn | None:
    names = list(dict.fromkeys(heading.name for heading in inspection.time_headings))
    if not names:
        return None
    order = (inspection.record["time"] or {}).get("date_order")
    # The X columns of a LabVIEW file share one name, and are found without it.
    repeated = any(inspection.record["columns"].count(name) > 1 for name in names)
    column = given.column if repeated else names[0] if len(names) == 1 else names
    return given.model_copy(update={"column": column, "date_order": given.date_order or order})


def _toml(value: object) -> str:
    """JSON's strings, numbers and lists are TOML's too, once DEL is escaped."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _inline(entries: Mapping[str, object]) -> str:
    pairs = (f"{key} = {_toml(value)}" for key, value in entries.items() if value is not None)
    return f"{{ {', '.join(pairs)} }}"


def _comment(text: str) -> list[str]:
    """Names from files may hold anything, and must not end the comment."""
    plain = re.sub(r"[\x00-\x1f\x7f]", " ", text)
    return textwrap.wrap(
        plain, 100, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False
    )


def _opening(collector: bool, area: float | None) -> Iterator[str]:
    yield "# A draft. Check each line marked GUESS, complete those marked FILL IN, and evaluate it:"
    yield "#     etazero run campaign.toml -o out"
    yield f"format = {CAMPAIGN_FORMAT}\n"
    yield "[specimen]"
    yield 'name = "Unnamed specimen"  # FILL IN'
    if area is not None:
        yield f"area = {_toml(area)}  # m2"
    elif collector:
        yield "# area =   # FILL IN: the reference area in m2"
    if collector or area is not None:
        yield 'area_basis = "gross"  # GUESS; or "aperture", "absorber"'


def _site(inspections: Sequence["Inspection"]) -> Iterator[str]:
    yield "[site]"
    yield 'setting = "outdoor"  # GUESS; "indoor" under a solar simulator'
    yield "# With these, the angle of incidence follows from the sun's position:"
    yield "# latitude =   # degrees north"
    yield "# longitude =  # degrees east"
    yield "# tilt =       # degrees from the horizontal"
    yield "# azimuth =    # degrees; south is 180"
    if not all(
        (each.record["time"] or {}).get("kind") in ("absolute", "elapsed") for each in inspections
    ):
        yield '# timezone =   # of the clock: "Europe/Berlin", or "UTC+01:00" without summer time'


def _fluid() -> Iterator[str]:
    yield "[fluid]"
    yield 'name = "water"  # GUESS; or "air", "ethylene-glycol", "propylene-glycol"'
    yield "# mass_fraction =  # of glycol, such as 0.33"


def _reading(options: FileOptions) -> Iterator[str]:
    if given := options.model_dump(exclude_defaults=True):
        yield "[reading]"
        yield from (f"{key} = {_toml(value)}" for key, value in given.items())


def _channels(
    inspections: Sequence["Inspection"],
    guesses: Sequence[Guess],
    absent: Sequence[Sequence[Channel]],
    time: TimeColumn | None,
    problem: InputError | None,
) -> Iterator[str]:
    yield "[channels]"
    if problem:
        yield from _comment(f"FILL IN: {problem}")
    if time and time != TimeColumn():
        yield f"time = {_inline(time.model_dump())}"
    elif not (time or problem):
        yield "# There is no time column, so each row is taken as a finished point."
    for guess in guesses:
        entry = f"{guess.channel} = {_inline({'column': guess.column, 'unit': guess.unit})}"
        remark = _comment(f"GUESS: {guess.why}")
        if guess.certain:
            yield entry
        elif len(remark) == 1 and len(entry) + len(remark[0]) < 110:
            yield f"{entry}  {remark[0]}"
        else:
            yield from (*remark, entry)
    for usual, *others in absent:
        instead = "".join(f", or {other.name}" for other in others)
        entry = _inline({"column": "", "unit": usual.unit or None})
        yield f"# {usual.name} = {entry}  # FILL IN: {usual.label.lower()}{instead}"
    used = {guess.column for guess in guesses}
    spare = {
        name: None for each in inspections for name in each.record["ranges"] if name not in used
    }
    if spare:
        yield from _comment(f"Columns not used: {', '.join(spare)}")


def _test(
    name: str,
    procedure: AnyProcedure,
    inspections: Sequence["Inspection"],
    guesses: Sequence[Guess],
    *,
    is_guess: bool,
) -> Iterator[str]:
    used = {guess.column for guess in guesses}
    names = {each.record["name"]: bool(used & set(each.record["ranges"])) for each in inspections}
    listed = [file for file, useful in names.items() if useful] or list(names)
    yield f"[tests.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else _toml(name)}]"
    remark = "  # GUESS; `etazero procedures` lists the others" if is_guess else ""
    yield f"procedure = {_toml(name)}{remark}"
    one_line = f"files = {_toml(listed)}"
    yield (
        one_line
        if len(one_line) < 100
        else "\n".join(["files = [", *(f"  {_toml(file)}," for file in listed), "]"])
    )
    if idle := [file for file in names if file not in listed]:
        yield from _comment(f"Left out, since none of their columns is used: {', '.join(idle)}")
    units = procedure.settings_model.units()
    for key, field in procedure.settings_model.model_fields.items():
        if field.is_required():
            unit = f" in {units[key]}" if units.get(key) else ""
            yield f"# {key} =   # FILL IN: {field.title}{unit}"


def _uncertainty(
    guesses: Sequence[Guess], channels: Mapping[str, Channel], collector: bool
) -> Iterator[str]:
    guessed = [guess.channel for guess in guesses]
    quantities = [key for key in guessed if key != EXCLUDE.name]
    if set(guessed) & {"mass_flow", "volume_flow"}:
        quantities += ["heat_capacity", *(["density"] if "volume_flow" in guessed else [])]
    yield from _comment(
        "FILL IN from your certificates: the usual sources of uncertainty. Without them, results "
        "carry only their scatter. A limit is a half-width, in a unit or in % of the reading. For "
        'a certificate\'s expanded uncertainty, write distribution = "normal" and k = 2.'
    )
    for quantity in [*quantities, *(["area"] if collector else [])]:
        usual = _SOURCES.get(quantity)
        if usual is None:
            unit = channels[quantity].unit
            usual = ((channels[quantity].label, {"degC": "K", "deg": "deg"}.get(unit, "%")),)
        for label, unit in usual:
            yield "\n# [[uncertainty]]"
            yield f"# quantity = {_toml(quantity)}"
            yield f"# label = {_toml(label)}"
            yield '# distribution = "rectangular"'
            yield f'# limit = "? {unit}"'
