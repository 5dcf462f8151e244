"""The record `summary` as blocks."""

from collections.abc import Iterator, Sequence

from etazero.assessment.summary.figures import Record
from etazero.collector import conditions
from etazero.collector.iso_terms import (
    TABLES,
    TERMS,
    basis_text,
    label_with_symbol,
    model_equation,
)
from etazero.measurements.units import pretty
from etazero.physics.incidence import TABLE_ANGLES
from etazero.physics.iso9806 import COEFFICIENTS, LABEL_EXCESS, REPORTING_WIND, SKIES
from etazero.plugin import (
    Axis,
    Cell,
    Equation,
    Fact,
    Facts,
    Heading,
    Line,
    Plot,
    Quantity,
    Table,
    significant,
)
from etazero.procedures.collectors.rating import SKY_OUTPUTS
from etazero.procedures.collectors.tested_range import angle_mark, angle_marks, is_beyond

_LABEL_ANGLE = 50.0
_DIMENSIONS = {
    "gross_area": Heading("Gross area", "m2", 3),
    "aperture_area": Heading("Aperture area", "m2", 3),
    "absorber_area": Heading("Absorber area", "m2", 3),
    "length": Heading("Length", "m", 3),
    "width": Heading("Width", "m", 3),
    "height": Heading("Height", "m", 3),
}


def size_table(record: Record) -> Iterator[Table]:
    sizes = record["sizes"]
    known = [name for name in _DIMENSIONS if any(size.get(name) for size in sizes)]
    if len(sizes) == 1 and len(known) < 2:
        return  # the head of the page has that area
    headings = [Heading("Size"), *(_DIMENSIONS[name] for name in known)]
    rows: list[list[Cell]] = [[size["name"], *(size.get(n) for n in known)] for size in sizes]
    if len(sizes) > 1:
        headings.append(Heading("Tested"))
        for row, size in zip(rows, sizes, strict=True):
            row.append("Yes" if size["tested"] else "No")
    yield Table("Dimensions", headings, rows, record.get("second_size", {}).get("note", ""))


def power_table(record: Record) -> Table:
    rows = [
        [f"{size['name']}, W", *_cells(size["power"])] for size in record["sizes"] if size["power"]
    ]
    rows.append([f"Per m² of {_basis(record)}, W/m²", *_cells(record["power"]["blue_sky"])])
    blue = SKIES["blue_sky"]
    note = (
        f"{blue.beam:g} W/m² of beam at normal incidence and {blue.diffuse:g} W/m² of diffuse "
        f"irradiance, {_wind(record)}."
    )
    if record["wind_factor"] != 1:
        note += f" The losses are taken times K_{{V}} = {record['wind_factor']:.3f} for that wind."
    if len(record["sizes"]) > 1:
        note += " The sizes are scaled by area; ± does not cover what else changes with size."
    return _by_excess("Power under a blue sky", record, rows, note)


def _wind(record: Record) -> str:
    if not record["in_test_wind"]:
        return f"in a wind of {REPORTING_WIND} m/s"
    tested = record["tested"].get("wind")
    speed = f", {conditions.span_text(tested, 'm/s')}" if tested else ""
    return f"in the wind of the test{speed}: the model has no wind terms"


def sky_table(record: Record) -> Table:
    others = [name for name in SKIES if name != "blue_sky"]
    rows = [[f"{SKY_OUTPUTS[name].label}, W/m²", *_cells(record["power"][name])] for name in others]
    skies = "; ".join(
        f"{SKY_OUTPUTS[name].label.lower()} "
        + " / ".join(f"{part:g}".replace("-", "−") for part in sky)
        for name, sky in SKIES.items()
    )
    note = f"Beam / diffuse / net long-wave irradiance in W/m²: {skies}. Below 0, heat is lost."
    return _by_excess(f"Power under other skies, per m² of {_basis(record)}", record, rows, note)


def power_plot(record: Record) -> Plot:
    plotted = record["plotted"]
    lines = [
        Line(
            SKY_OUTPUTS[name].label,
            plotted["excess"],
            y=[each["value"] for each in powers],
            expanded=[each["U"] for each in powers],
        )
        for name, powers in plotted["power"].items()
    ]
    tested = record["tested"].get("excess")
    note = f"Tested from {tested[0]:z.0f} to {tested[1]:.0f} K.".replace("-", "−") if tested else ""
    return Plot("Power per m²", Axis("Tm − Ta", "K"), Axis("Power", "W/m2", low=0), lines, note)


def parameter_table(record: Record, *, all_terms: bool = True) -> Table:
    found, origins = record["parameters"], record["origins"]
    rows: list[list[Cell]] = []
    for name in ("eta0_b", "k_d", *COEFFICIENTS):
        label, unit = label_with_symbol(name), pretty(TERMS[name].unit)
        if name in found:
            rows.append([label, _quantity(found[name]), unit, origins[name]])
        elif all_terms and name == "a5":
            rows.append([label, "", unit, "not determined"])
        elif all_terms and (name != "a7" or record["edition"] == "2017"):
            rows.append([label, 0, unit, "not in the model"])
    return Table(
        f"Parameters of ISO 9806:{record['edition']}, per m² of {_basis(record)}",
        [*map(Heading, ("Parameter", "Value", "Unit", "Origin"))],
        rows,
    )


def equation(record: Record) -> Equation:
    found = model_equation("Model", record["parameters"], record)
    note = "q is the power per m², and ΔT = T_{m} − T_{a}: the mean fluid less the air temperature."
    if record["wind_factor"] != 1:
        note += " The report has the corrections to it."
    return Equation(found.title, found.lines, note)


def modifier_table(record: Record) -> Table | Facts:
    if not record["modifiers"]:
        return Facts("Incidence angle modifier", [Fact("Beam, K_{b}", "Not determined")])
    marks, note = angle_marks(record["widest_angles"])
    rows: list[list[Cell]] = []
    for name, values in reversed(record["modifiers"].items()):
        label, symbol = TABLES[name]
        rows.append(
            [
                f"{label}, K_{{{symbol[-1]}}}, {record['origins'][name]}",
                *(each["value"] for each in values),
            ]
        )
        if any(each["U"] for each in values):
            rows.append(["±", *(_expanded(each["U"]) for each in values)])
    decimals = 3 if len(rows) > len(record["modifiers"]) else 2
    headings = [Heading(f"{angle:g}°{mark}", "", decimals) for angle, mark in marks.items()]
    title = "Incidence angle modifier"
    return Table(title, [Heading("Angle of incidence"), *headings], rows, note)


def _expanded(expanded: float) -> Cell:
    return expanded if expanded >= 0.0005 else "< 0.001" * (expanded > 1e-12)


def modifier_plot(record: Record) -> Iterator[Plot]:
    lines = [
        Line(
            TABLES[name][0],
            [0.0, *TABLE_ANGLES],
            [1.0, *(each["value"] for each in values)],
            [0.0, *(each["U"] for each in values)],
        )
        for name, values in reversed(record["modifiers"].items())
    ]
    note = " ".join(
        f"{TABLES[name][0]} modifier tested up to {widest:.0f}°."
        for name, widest in record["widest_angles"].items()
        if widest
    )
    angle = Axis("Angle of incidence", "deg", low=0, high=90)
    if lines:
        yield Plot("Modifier against angle", angle, Axis("Modifier", low=0), lines, note)


def yield_tables(record: Record) -> Iterator[Table]:
    for index, found in enumerate(record["yields"]):
        sizes = [(size["name"], size["yields"][index]) for size in record["sizes"]]
        rows = [[f"{name}, kWh", *_cells(yields)] for name, yields in sizes if yields]
        rows.append(["Per m², kWh/m²", *_cells(found["per_area"])])
        yield Table(
            f"Annual yield: {found['place']}",
            [
                Heading("Mean fluid temperature"),
                *(Heading(f"{t:g} °C", "", 0) for t in found["t_mean"]),
            ],
            rows,
            f"{found['weather']} {found['irradiation']:.0f} kWh/m² fall on the plane. Per m² of "
            f"{_basis(found)}, without the losses of a system. ± does not cover the weather.",
        )


def label_facts(record: Record) -> Facts:
    mark = _mark(record, LABEL_EXCESS)
    facts = [Fact(f"Collector efficiency, η_{{col}}{mark}", _quantity(record["eta_col"]))]
    if on_aperture := record["eta_col_aperture"]:
        facts.append(Fact(f"The same, on aperture area{mark}", _quantity(on_aperture)))
    facts.append(Fact("Zero-loss efficiency, η_{0,hem}", _quantity(record["parameters"]["eta0"])))
    for name, values in reversed(record["modifiers"].items()):
        far = angle_mark(_LABEL_ANGLE, record["widest_angles"].get(name, 90.0))
        at = _quantity(values[TABLE_ANGLES.index(_LABEL_ANGLE)])
        facts.append(Fact(f"{TABLES[name][0]} modifier at {_LABEL_ANGLE:g}°{far}", at))
    note = (
        f"On {_basis(record)}. Regulation (EU) 811/2013 takes η_{{col}} at {LABEL_EXCESS:g} K and "
        "1000 W/m², and refers to the aperture area."
    )
    note += " * Extrapolated." * any(fact.label.endswith("*") for fact in facts)
    return Facts("For the energy label", facts, note)


def stagnation_fact(record: Record) -> Fact:
    label = "Standard stagnation temperature"
    if not (found := record["stagnation"]):
        return Fact(label, "Not determined")
    how = "measured" if found["measured"] else "extrapolated"
    return Fact(f"{label}, {how}", _quantity(found["temperature"]))


def specimen_note(record: Record) -> str:
    """In a family, a mass or a fluid content is that of one size."""
    sizes = record["sizes"]
    own = next(size for size in sizes if size["tested"] and "results" not in size)
    return f"The given figures are those of {own['name']}." * (len(sizes) > 1)


def condition_facts(record: Record) -> list[Fact]:
    return [
        Fact(each["label"], significant(each["value"], 3), each["unit"])
        for each in record["conditions"]
    ]


def _by_excess(title: str, record: Record, rows: Sequence[Sequence[Cell]], note: str) -> Table:
    marks = {excess: _mark(record, excess) for excess in record["excess"]}
    headings = [Heading(f"{excess:g} K{marks[excess]}", "", 0) for excess in record["excess"]]
    note += " * Extrapolated beyond the temperatures of the test." * any(marks.values())
    return Table(title, [Heading("T_{m} − T_{a}"), *headings], rows, note)


def _mark(record: Record, excess: float) -> str:
    return "*" * is_beyond([excess], record["tested"].get("excess"))


def _basis(record: Record) -> str:
    return basis_text(record["area_basis"])


def _quantity(record: Record) -> Quantity:
    return Quantity(record["value"], record["u"], record["k"], record["unit"])


def _cells(records: Sequence[Record]) -> list[Cell]:
    """The row names the unit."""
    return [Quantity(r["value"], r["u"], r["k"], "") if r["u"] else r["value"] for r in records]
