"""A first campaign.toml from logger files. What is guessed is marked; nothing is made up."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from etazero.campaign.guesses import Guess, guess_channels
from etazero.errors import InputError
from etazero.measurements.channels import BEAM, COMMON, DIRECT_NORMAL, EXCLUDE, ROTATION, Channel
from etazero.measurements.columns import FileOptions, TimeColumn
from etazero.measurements.log import DataFile
from etazero.measurements.reading import inspect_file
from etazero.plugin import derived
from etazero.plugin.circuit import MAIN
from etazero.plugin.procedure import AnyProcedure
from etazero.plugin.registry import load_procedure, working_procedures
from etazero.plugin.site import Site
from etazero.plugin.specimen import Kind, Specimen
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
    "t_absorber": (("Absorber thermometer", "K"),),
    "t_amb": (("Air thermometer", "K"),),
    "mass_flow": (("Flow meter", "%"),),
    "volume_flow": (("Flow meter", "%"),),
    "irradiance": (("Pyranometer calibration", "%"), ("Irradiance uniformity", "%")),
    "wind": (("Anemometer", "m/s"),),
    "heat_capacity": (("Heat capacity of the fluid", "%"),),
    "density": (("Density of the fluid", "%"),),
    "area": (("Area", "%"),),
}


@dataclass(frozen=True)
class Given:
    """What the user has said, so that it is no guess."""

    options: FileOptions
    time: TimeColumn
    site: Site
    area: float | None = None
    kind: Kind | None = None
    columns: Mapping[str, str] | None = None
    """Of the channels whose column the user has named."""

    def suited(self, procedure: str) -> AnyProcedure:
        specimen = Specimen(name="Unnamed", kind=self.kind)
        return load_procedure(procedure).suited_to(specimen, self.site)


@dataclass(frozen=True, eq=False)
class Draft:
    guesses: tuple[Guess, ...]
    time: TimeColumn | None
    """None for a table of points."""
    inspections: tuple["Inspection", ...]
    procedure: str
    missing: tuple[str, ...]
    """What must be filled in before the campaign can run."""
    sections: Mapping[str, str]
    remarks: tuple[str, ...] = ()
    """What was left out, and why."""

    @property
    def text(self) -> str:
        return "\n\n".join(filter(None, self.sections.values())) + "\n"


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
    given = Given(options or FileOptions(), time or TimeColumn(), Site(), area)
    inspections = tuple(inspect_file(file, given.options, time) for file in files)
    return draft_from(inspections, given, procedure)


def draft_from(
    inspections: tuple["Inspection", ...],
    given: Given,
    procedure: str | None = None,
    also: Sequence[str] = (),
) -> Draft:
    """With one test. The channels of the procedures in `also` are looked for as well."""
    name, area = procedure or _guess_procedure(inspections, given.columns), given.area
    chosen = given.suited(name)
    channels = {EXCLUDE.name: EXCLUDE}
    for each in (*map(given.suited, also), chosen):
        channels |= each.channels.by_name()
    if BEAM.name in channels:
        more = (DIRECT_NORMAL, *[ROTATION] * (given.site.tracking == "single-axis"))
        channels |= {channel.name: channel for channel in more}
    guesses = tuple(guess_channels(inspections, channels, given.columns))
    guessed = {guess.channel for guess in guesses}
    absent = [choice for choice in chosen.channels.choices() if not can_follow(choice, guessed)]
    settings = chosen.settings_model.model_fields
    collector = "irradiance" in channels
    time = _time_column(inspections[0], given.time)
    problem = next((each.problem for each in inspections if each.problem), None)
    missing = (
        *(["specimen.area"] if collector and area is None else []),
        *([problem.key or "channels.time"] if problem else []),
        *(f"channels.{choice[0].name}" for choice in absent),
        *(f"tests.{name}.{key}" for key, field in settings.items() if field.is_required()),
    )
    flows = guessed & {"mass_flow", "volume_flow", "specific_flow"}
    sections = {
        "opening": _opening(),
        "specimen": _specimen(collector, given),
        "site": _site(inspections, given.site),
        "fluid": _fluid() if flows or absent else (),
        "reading": _reading(given.options),
        "channels": _channels(inspections, guesses, absent, time, problem),
        "tests": _test(name, chosen, inspections, guesses, is_guess=procedure is None),
        "uncertainty": _uncertainty(guesses, channels, collector),
    }
    texts = {key: "\n".join(lines) for key, lines in sections.items()}
    return Draft(guesses, time, inspections, name, missing, texts)


def can_follow(choice: Sequence[Channel], guessed: set[str]) -> bool:
    """Whether the log has one of these channels, or those from which the engine derives one."""
    at_hand = guessed | {derived.AREA.name}
    known = at_hand | set(derived.plan(at_hand, (MAIN,)))
    return any(channel.name in known for channel in choice)


def _guess_procedure(inspections: Sequence["Inspection"], told: Mapping[str, str] | None) -> str:
    common = {guess.channel: guess.column for guess in guess_channels(inspections, COMMON, told)}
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
        own = procedure.channels.by_name()
        guessed = {guess.channel for guess in guess_channels(inspections, own, told)}
        choices = procedure.channels.choices()
        if choices and all(can_follow(choice, guessed) for choice in choices):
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


def toml_value(value: object) -> str:
    """JSON's strings, numbers and lists are TOML's too, once DEL is escaped."""
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def inline_table(entries: Mapping[str, object]) -> str:
    pairs = (f"{key} = {toml_value(value)}" for key, value in entries.items() if value is not None)
    return f"{{ {', '.join(pairs)} }}"


def comment_lines(text: str) -> list[str]:
    """Names from files may hold anything, and must not end the comment."""
    plain = re.sub(r"[\x00-\x1f\x7f]", " ", text)
    return textwrap.wrap(
        plain, 100, initial_indent="# ", subsequent_indent="# ", break_on_hyphens=False
    )


def files_entry(names: Sequence[str]) -> str:
    one_line = f"files = {toml_value(list(names))}"
    if len(one_line) < 100:
        return one_line
    return "\n".join(["files = [", *(f"  {toml_value(name)}," for name in names), "]"])


def _opening() -> Iterator[str]:
    yield "# A draft. Check each line marked GUESS, complete those marked FILL IN, and evaluate it:"
    yield "#     etazero run campaign.toml -o out"
    yield "# To confirm a guess, delete that word or its comment. Until then, nothing is signed."
    yield f"format = {CAMPAIGN_FORMAT}"
    yield "confirm_guesses = true"


def _specimen(collector: bool, given: Given) -> Iterator[str]:
    area = given.area
    yield "[specimen]"
    yield 'name = "Unnamed specimen"  # FILL IN'
    if area is not None:
        yield f"area = {toml_value(area)}  # m2"
    elif collector:
        yield "# area =   # FILL IN: the reference area in m2"
    if collector or area is not None:
        yield 'area_basis = "gross"  # GUESS; or "aperture", "absorber"'
    if given.kind:
        yield f"kind = {toml_value(given.kind)}"
    if given.kind == "tubes":
        yield 'tube_axis = "up-slope"  # GUESS; or "across"'


def _site(inspections: Sequence["Inspection"], site: Site) -> Iterator[str]:
    yield "[site]"
    yield 'setting = "outdoor"  # GUESS; "indoor" under a solar simulator'
    stated = site.model_dump(exclude_defaults=True)
    yield from (f"{key} = {toml_value(value)}" for key, value in stated.items())
    hints = {"latitude": "degrees north", "longitude": "degrees east"}
    if not site.tracking:
        hints |= {"tilt": "degrees from the horizontal", "azimuth": "degrees; south is 180"}
    if unstated := [key for key in hints if key not in stated]:
        yield "# With these, the angle of incidence follows from the sun's position:"
        yield from (f"# {f'{key} =':13}# {hints[key]}" for key in unstated)
    if not site.timezone and not all(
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
        yield from (f"{key} = {toml_value(value)}" for key, value in given.items())


def _channels(
    inspections: Sequence["Inspection"],
    guesses: Sequence[Guess],
    absent: Sequence[Sequence[Channel]],
    time: TimeColumn | None,
    problem: InputError | None,
) -> Iterator[str]:
    yield "[channels]"
    if problem:
        yield from comment_lines(f"FILL IN: {problem}")
    if time and time != TimeColumn():
        yield f"time = {inline_table(time.model_dump())}"
    elif not (time or problem):
        yield "# There is no time column, so each row is taken as a finished point."
    for guess in guesses:
        entry = f"{guess.channel} = {inline_table({'column': guess.column, 'unit': guess.unit})}"
        remark = comment_lines(f"GUESS: {guess.why}")
        if guess.certain:
            yield entry
        elif len(remark) == 1 and len(entry) + len(remark[0]) < 110:
            yield f"{entry}  {remark[0]}"
        else:
            yield from (*remark, entry)
    for usual, *others in absent:
        instead = "".join(f", or {other.name}" for other in others)
        entry = inline_table({"column": "", "unit": usual.unit or None})
        yield f"# {usual.name} = {entry}  # FILL IN: {usual.label.lower()}{instead}"
    used = {guess.column for guess in guesses}
    spare = {
        name: None for each in inspections for name in each.record["ranges"] if name not in used
    }
    if spare:
        yield from comment_lines(f"Columns not used: {', '.join(spare)}")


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
    yield f"[tests.{name if re.fullmatch(r'[A-Za-z0-9_-]+', name) else toml_value(name)}]"
    remark = "  # GUESS; `etazero procedures` lists the others" if is_guess else ""
    yield f"procedure = {toml_value(name)}{remark}"
    yield files_entry(listed)
    if idle := [file for file in names if file not in listed]:
        yield from comment_lines(
            f"Left out, since none of their columns is used: {', '.join(idle)}"
        )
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
    yield from comment_lines(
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
            yield f"# quantity = {toml_value(quantity)}"
            yield f"# label = {toml_value(label)}"
            yield '# distribution = "rectangular"'
            yield f'# limit = "? {unit}"'
