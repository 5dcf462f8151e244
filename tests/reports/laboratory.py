"""A small simulated campaign that says all that ISO/IEC 17025 asks, and ways to alter its sheet."""

import io
import re
from datetime import date
from functools import cache

import numpy as np
from PIL import Image, ImageDraw
from pypdf import PdfReader, PdfWriter
from pypdf.generic import DecodedStreamObject, NameObject

from etazero.audit.keys import load_key, make_trial_key
from etazero.audit.signing import issue_sheet
from etazero.reports.sheet import render_pdf
from tests.support import csv_bytes, evaluated, source, stamps

AREA, HEAT_CAPACITY = 2.0, 4180.0


def campaign(**report):
    return {
        "format": 1,
        "laboratory": {
            "name": "Example laboratory",
            "address": "1 Example Road",
            "logo": "logo.png",
        },
        "customer": {"name": "Example customer", "address": "2 Example Road"},
        "report": {
            "id": "EX-2026-001",
            "place": "The laboratory's simulator hall",
            "received": date(2026, 6, 1),
            "sampling": "Supplied by the customer",
            "authorised_by": "Technical manager",
            "simulated": True,
            **report,
        },
        "specimen": {
            "name": "Example collector",
            "area": AREA,
            "area_basis": "gross",
            "condition": "New",
        },
        "site": {"setting": "indoor"},
        "fluid": {"name": "Example fluid", "heat_capacity": HEAT_CAPACITY},
        "uncertainty": [
            source("irradiance", "1.5 %", label="Pyranometer"),
            source("mass_flow", "0.5 %", label="Flow meter"),
        ],
        "tests": {"efficiency": {"files": ["../logs/rig.csv"]}},
    }


@cache
def files():
    """An hour at each of four levels, from η = 0.8 − 3.5·ΔT/G − 0.012·ΔT²/G with a little noise."""
    t_mean = np.repeat([25.0, 45.0, 65.0, 85.0], 60)
    excess = t_mean - 22
    rise = AREA * (0.8 * 900 - 3.5 * excess - 0.012 * excess**2) / (0.04 * HEAT_CAPACITY)
    noise = np.random.default_rng(7).normal(size=(3, len(t_mean)))
    log = {
        "time": stamps(60 * np.arange(len(t_mean))),
        "t_in": np.round(t_mean - rise / 2 + 0.01 * noise[0], 3),
        "t_out": np.round(t_mean + rise / 2 + 0.02 * noise[1], 3),
        "t_amb": 22.0,
        "mass_flow": 0.04,
        "irradiance": np.round(900 + 2 * noise[2], 1),
        "wind": 3.0,
    }
    logo, png = Image.new("RGBA", (120, 120)), io.BytesIO()
    ImageDraw.Draw(logo).ellipse((5, 5, 115, 115), outline="#14506e", width=16)
    logo.save(png, "PNG")
    return {"../logs/rig.csv": csv_bytes(log), "logo.png": png.getvalue()}


@cache
def results():
    return evaluated(campaign(), files())


@cache
def key():
    return load_key(make_trial_key("Example laboratory"))


@cache
def draft():
    return render_pdf(results())


@cache
def signed():
    return issue_sheet(results(), key())


def page_texts(pdf, first=None):
    """By pypdf's own extraction, which shares no code with `verify`'s."""
    pages = PdfReader(io.BytesIO(pdf)).pages[:first]
    return [" ".join(page.extract_text().split()) for page in pages]


def attached(pdf):
    return {name: data for name, (data,) in PdfReader(io.BytesIO(pdf)).attachments.items()}


def saved(writer):
    output = io.BytesIO()
    writer.write(output)
    return output.getvalue()


def with_attachments(pdf, **changes):
    """Each change is a function of the old bytes, under the attachment's name."""
    writer = PdfWriter(clone_from=io.BytesIO(pdf))
    entries = writer.root_object["/Names"]["/EmbeddedFiles"]["/Names"]
    for name, specification in zip(entries[::2], entries[1::2], strict=True):
        if name in changes:
            stream = specification.get_object()["/EF"]["/F"]
            stream.set_data(changes[name](stream.get_data()))
    return saved(writer)


def with_printed(pdf, old, new, *, incremental=False):
    """Page one with other glyphs in place of `old`, as an editor of PDFs would leave it."""
    writer = (
        PdfWriter(io.BytesIO(pdf), incremental=True)
        if incremental
        else PdfWriter(clone_from=io.BytesIO(pdf))
    )
    page = writer.pages[0]
    content = unkerned = re.sub(rb">-?\d+<", b"", page.get_contents().get_data())
    for font in page["/Resources"]["/Font"].values():
        table = font.get_object()["/ToUnicode"].get_data().decode()
        glyphs = {line[8:12]: line[1:5] for line in table.splitlines() if len(line) == 13}
        if all(f"{ord(character):04x}" in glyphs for character in old + new):
            before, after = (
                "".join(glyphs[f"{ord(character):04x}"] for character in text).encode()
                for text in (old, new)
            )
            content = content.replace(before, after)
    assert content != unkerned
    stream = DecodedStreamObject()
    stream.set_data(content)
    page[NameObject("/Contents")] = writer._add_object(stream)
    return saved(writer)
