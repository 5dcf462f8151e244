"""What campaign.toml writes as tables is typed into plain fields. The expected documents are the
manual's examples."""

import io
from datetime import date

import pytest
from PIL import Image
from pypdf import PdfReader

from etazero.campaign.examples import example, examples
from etazero.campaign.files import Folder
from etazero.campaign.fluid_tables import fluid_from
from etazero.campaign.schema import FluidTable
from etazero.web.forms.fields import Field
from etazero.web.forms.guesses import guesses_in
from etazero.web.forms.lost_periods import with_losses_marked, with_proposed_periods
from etazero.web.forms.setup import setup_groups
from etazero.web.forms.toml_paths import document_of, value_at
from etazero.web.forms.wording import in_form_words
from tests.web.support import FormOf, campaign, evaluate, semicolon_log, settled, upload, words
from tests.web.test_forms import form, saved

CP, FIX = "fluid.heat_capacity", "uncertainty.1.correction"


def picture():
    buffer = io.BytesIO()
    Image.new("RGB", (40, 30), "teal").save(buffer, "PNG")
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("typed", "path", "value"),
    [
        ({"declared.a1": "3,5"}, ("declared", "a1"), 3.5),
        (
            {"declared.eta0.U": "0,02", "declared.eta0.k": "2"},
            ("declared", "eta0"),
            {"value": 0.78, "U": 0.02, "k": 2},
        ),
        ({"declared.a2": "0.02"}, ("declared", "a2"), {"value": 0.02, "U": 0.002, "k": 2}),
        ({"declared.a2.U": "", "declared.a2.k": ""}, ("declared", "a2"), 0.01),
        (
            {"declared.k_b.angles": "0, 50, 90", "declared.k_b.values": "1; 0,95; 0"},
            ("declared", "k_b"),
            {"angles": [0, 50, 90], "values": [1, 0.95, 0]},
        ),
        ({CP: "3900,5"}, ("fluid", "heat_capacity"), 3900.5),
        ({CP: "", f"{CP}.file": "cp.csv"}, ("fluid", "heat_capacity"), {"file": "cp.csv"}),
        (
            {CP: "3.6, 0.003", f"{CP}.unit": "kJ/(kg K)", f"{CP}.range": "0, 120"},
            ("fluid", "heat_capacity"),
            {"coefficients": [3.6, 0.003], "unit": "kJ/(kg K)", "range": [0, 120]},
        ),
        ({FIX: "-0,4 %"}, ("uncertainty", 0, "correction"), "-0.4 %"),
        (
            {f"{FIX}.at": "0, 100", f"{FIX}.values": "0.02, -0.05"},
            ("uncertainty", 0, "correction"),
            {"at": [0, 100], "values": [0.02, -0.05]},
        ),
        ({"uncertainty.1.varies.of": "wind"}, ("uncertainty", 0, "varies"), {"of": "wind"}),
        (
            {"uncertainty.1.quantity": "t_in, t_out"},
            ("uncertainty", 0, "quantity"),
            ["t_in", "t_out"],
        ),
        ({"profile": "iso-9806-2017"}, ("profile",), "iso-9806-2017"),
    ],
)
def test_plain_fields_make_the_tables_and_show_them_again(client, typed, path, value):
    declared = {"eta0": 0.78, "a2": {"value": 0.01, "U": 0.002, "k": 2}}
    upload(client, campaign(declared=declared, tests={"rating": {}}))
    form(client, "setup").send(client, typed)
    assert value_at(saved(client), path) == value
    shown = form(client, "setup").values
    assert all(bool(shown[key][0]) == bool(text) for key, text in typed.items())
    assert not any("{" in text or "[" in text for key in typed for text in shown[key])


def test_a_fluid_s_number_takes_the_unit_of_its_own_field(client, tmp_path):
    upload(client, campaign())
    form(client, "setup").send(client, {CP: "3,9", f"{CP}.unit": "kJ/(kg K)"})
    fluid = fluid_from(FluidTable(**saved(client)["fluid"]), "fluid", Folder(tmp_path))
    assert fluid.heat_capacity.at(50.0) == pytest.approx(3900)


def test_no_example_shows_toml_outside_a_procedure_s_own_settings():
    for name, one in examples().items():
        document = document_of(one.files()["campaign.toml"].decode())
        for group in setup_groups(document, (), ()):
            for part in group.walk() if group.name != "tests" else ():
                is_typed = isinstance(part, Field) and not part.several
                text = part.text + part.hint if is_typed else getattr(part, "note", "")
                assert not set(text) & set("{["), (name, part.name)


def test_a_rig_takes_a_table_of_corrections(client):
    upload(client, campaign())
    typed = {f"{FIX}.at": "0, 1000", f"{FIX}.values": "0, -4", "rig-name": "Roof"}
    form(client, "setup").send(client, typed)
    page = client.get("/rigs/1")
    assert 'value="0, -4"' in page.text and "aria-invalid" not in page.text


def test_a_profile_is_chosen_among_the_files_and_goes_with_its_file(client):
    files = {"log.csv": b"1", "own.toml": b'name = "Ours"', "rig.toml": b""}
    upload(client, campaign(instruments=["rig.toml"]), files)
    page = words(form(client, "setup").send(client, {"profile": "own.toml"}))
    assert "The file own.toml" in page and "The file rig.toml" not in page
    client.post("/campaigns/1/files/remove", data={"name": "own.toml"})
    assert "profile" not in saved(client)


def test_the_laboratory_s_own_content_and_a_family_reach_the_sheets(working):
    number = upload(working, campaign())

    def send(typed=None, **buttons):
        page = working.get(f"/campaigns/{number}/issue")
        return FormOf(page, "/issue").send(working, typed, **buttons)

    for _ in range(2):  # a better picture of the same name takes its place
        page = form(working, "issue", number)
        working.post(page.action, data=page.values, files={"photographs": ("front.png", picture())})
    for name in ("report.sections", "report.other_tests", "family.sizes", "family.sizes"):
        assert 'role="alert"' not in send(add=f"{name}/1").text
    typed = {
        "laboratory.colour": "#7a2e4d",
        "report.annexes": ["points"],
        "report.photographs.1.caption": "On the tracker",
        "report.sections.1.title": "Mounting",
        "report.sections.1.text": "Back open.\r\n\r\nNo wind shield.",
        "report.other_tests.1.name": "Rain penetration",
        "report.other_tests.1.date": "2026-06-20",
        "report.other_tests.1.result": "No water entered.",
        "family.sizes.1.name": "FP-20",
        "family.sizes.1.gross_area": "2",
        "family.sizes.1.tested": "true",
        "family.sizes.2.name": "FP-25",
        "family.sizes.2.gross_area": "2,53",
    }
    send(typed)
    files = evaluate(working, number)["files"]
    sheet, summary = (
        " ".join(
            page.extract_text()
            for page in PdfReader(io.BytesIO(working.get(files[name]).content)).pages
        )
        for name in ("datasheet.pdf", "summary.pdf")
    )
    assert all(text in sheet for text in ("On the tracker", "No wind shield.", "No water entered."))
    assert "FP-25" in summary and "2.53" in summary
    working.post(f"/campaigns/{number}/files/remove", data={"name": "front.png"})
    document = saved(working, number)
    assert document["report"]["photographs"] == [{"caption": "On the tracker"}]
    assert (document["report"]["annexes"], document["laboratory"]["colour"]) == (
        ["points"],
        "#7a2e4d",
    )


def test_a_published_sheet_is_typed_and_held_against_itself_and_a_test(working, evaluation):
    """The figures are those of the Solar Keymark sheet in docs/manufacturer.md."""

    def send(page, typed=None, **buttons):
        sent = FormOf(page, "/claims")
        del sent.values["results"], sent.values["file"]
        return settled(working, sent.send(working, typed, **buttons))

    page = send(send(working.get("/claims"), add="claim/3"), add="claim.2.sheet.power/1")
    figures = {
        "eta0_b": "0,739",
        "k_d": "0.91",
        "a1": "3.51",
        "a2": "0.017",
        "k_b.angles": "10, 30, 50, 70",
        "k_b.values": "1, 0.98, 0.94, 0.80",
        "power.1.excess": "0, 10, 30, 50",
        "power.1.values": "729, 692, 608, 511",
        "power.1.unit": "W/m2",
    }
    typed = {f"claim.2.sheet.{key}": text for key, text in figures.items()}
    typed |= {"claim.2.source": "Keymark sheet", "claims.area_basis": "gross", "source": "itself"}
    page = send(page, typed)
    assert "Verdict: pass" in words(page) and "against no measurement" in page.text
    page = send(page, {"claim.1.sheet.power.1.values": "729, 692, 608, 551"})
    assert "Verdict: fail" in words(page) and "against no measurement" in page.text
    page = send(page, {"claim.1.sheet.power.1.values": "729, 692"})
    assert "one of “The power at each” for each of “Tm − Ta”" in words(page)
    assert "has no “Power table”" in words(send(send(page, remove="claim.1.sheet.power.1")))
    typed = {"claim.1.sheet.power.1.values": "729, 692, 608, 511", "source": str(evaluation["id"])}
    # The simulated collector has η0 = 0.78 and smaller losses.
    page = send(page, typed)
    assert "Verdict: pass" in words(page)
    assert f"evaluation {evaluation['id']})." in words(page)


def test_the_history_has_the_forms_labels_and_a_line_for_each_change(client, operations):
    upload(client, campaign(tests={"incidence": {}}))
    typed = {"tests.incidence.title": "One\nTwo", "uncertainty.1.limit": "2 %", "site.tilt": "45"}
    form(client, "setup").send(client, typed)
    site, source, test = operations.store.events(1, 1)[0]["detail"].splitlines()
    assert site == "Site › Tilt: nothing → 45"
    assert source == "Instruments › Source 1 › Limit, ±: “1.5 %” → “2 %”"
    assert test.endswith("(incidence) › Title: nothing → “One ¶ Two”")
    client.post("/campaigns/1/evaluations")
    error = {"message": "missing. Add it.", "key": "specimen.area"}
    operations.jobs.fail(operations.jobs.take(["evaluate"]), error)
    assert "Specimen › Reference area: fill this in." in words(client.get("/history"))


@pytest.mark.parametrize(
    ("key", "tests", "shown"),
    [
        ("tests.incidence", ["incidence"], "`incidence`"),
        ("tests.rating.uses", ["incidence"], "`incidence`"),
        ("tests.incidence.conditions.incidence", ["incidence"], "“Angle of incidence”"),
        (None, ["efficiency"], "“Angle of incidence”"),
    ],
)
def test_a_test_s_id_is_not_taken_for_a_channel(key, tests, shown):
    assert in_form_words("See `incidence`.", key=key, tests=tests) == f"See {shown}."


def test_a_campaign_like_an_earlier_one_gets_periods_proposed_for_its_log(working):
    files = example("outdoor-test").files()
    text = files.pop("campaign.toml").decode()
    base, earlier = upload(working, text, {}), document_of(text)
    days = [("files", (name, data)) for name, data in files.items() if name.endswith(".csv")]
    page = settled(working, working.post("/campaigns", files=days, data={"base": base}))
    number = page.url.path.split("/")[2]
    document = saved(working, number)
    # The simulation ran its angles on that day.
    assert document["tests"]["incidence"]["start"] == date(2017, 5, 6)
    assert document["channels"] == earlier["channels"]
    assert list(document["tests"]) == list(earlier["tests"])
    setup = words(working.get(f"/campaigns/{number}/setup"))
    assert "steady windows up to 68°" in setup and "confirm the guesses" in setup


def test_a_single_new_log_is_surveyed_and_what_it_lacks_is_said(working):
    period = {"start": date(2025, 1, 1)}
    tests = {"efficiency": period, "capacity": period, "rating": {}}
    base = upload(working, campaign(files=["log.csv"], tests=tests))
    sent = {"files": ("june.csv", semicolon_log())}
    number = working.post("/api/campaigns", files=sent, data={"base": base}).json()["id"]

    def reasons():
        text = working.get(f"/api/campaigns/{number}/campaign.toml").text
        return dict(guesses_in(text, document_of(text)))

    assert list(reasons()) == ["tests.efficiency", "tests.capacity"]
    assert all("Give its start and end" in why for why in reasons().values())
    settled(working, working.get(f"/campaigns/{number}/files"))
    assert "steady" in reasons()["tests.efficiency"]
    assert "No period could be proposed" in reasons()["tests.capacity"]


def test_two_tests_of_one_procedure_get_no_proposal():
    second = '[tests."low flow"]\nprocedure = "efficiency"\n'
    earlier = f"[tests.efficiency]\nend = 2025-01-01\n{second}start = 2025-01-02\n"
    text = with_losses_marked(f"[tests.efficiency]\n{second}", earlier)
    draft = "confirm_guesses = true\n[tests.efficiency]  # GUESS: steady\nstart = 2026-01-01\n"
    text = with_proposed_periods(text, draft)
    assert "2026" not in text and text.count("# GUESS: No period could be proposed") == 2


def test_a_photograph_and_what_was_typed_are_saved_together_or_the_page_says_not(client):
    upload(client, campaign())

    def send(contact, name):
        typed = form(client, "issue").values | {"customer.contact": contact}
        return client.post("/campaigns/1/issue", data=typed, files={"photographs": (name, b"1")})

    assert "no PNG or JPEG" in send("Ann", "front.tif").text
    assert saved(client)["customer"]["contact"] == "Ann"
    # What a browser without JavaScript sends for another button than the photographs' own.
    only_named = form(client, "issue").send(client, {"photographs": "front.png"})
    assert "None was added" in only_named.text
    assert 'role="alert"' not in send("Bo", "front.png").text
    assert saved(client)["customer"]["contact"] == "Bo"
    assert saved(client)["report"]["photographs"] == [{"file": "front.png"}]


@pytest.mark.parametrize(
    ("test", "key", "typed", "value"),
    [
        ("ground-store", "sensor_positions", "0, 0, 5\r\n5,5; 0; 3", [[0, 0, 5], [5.5, 0, 3]]),
        ("seasonal-cop", "points", "−7: cold\r\n2,5: mild", {"-7": "cold", "2.5": "mild"}),
        ("seasonal-cop", "points", "2: cold\n2: mild", "2: cold\n2: mild"),  # neither is dropped
    ],
)
def test_a_setting_that_is_a_table_is_typed_line_by_line(client, test, key, typed, value):
    upload(client, campaign(tests={test: {}}))
    form(client, "setup").send(client, {f"tests.{test}.{key}": typed})
    assert saved(client)["tests"][test][key] == value
    (shown,) = form(client, "setup").values[f"tests.{test}.{key}"]
    assert len(shown.splitlines()) == 2 and not set(shown) & set("[{")


def test_the_forms_show_no_raw_key_and_no_field_or_reader_that_misleads(client):
    upload(client, campaign(files=["log.csv"], tests={"efficiency": {}, "rating": {}}))
    text = words(client.get("/campaigns/1/setup"))
    assert "Peak efficiency, beam" in text and "eta0_b" not in text
    assert "declared.reference_tilt" not in form(client, "setup").values  # `tilt` says the same
    assert "read by rating" not in text  # it reads no log
    # The engine refuses a range without a sensitivity, which the form does not offer.
    assert "channels.t_in.signal_range" not in form(client, "files").values


def test_a_missing_value_is_asked_for_in_the_form_s_words(working):
    number = upload(working, campaign(uncertainty=[{"quantity": "t_in", "distribution": "normal"}]))
    evaluate(working, number)
    assert "Limit, ±: Fill this in." in words(working.get(f"/campaigns/{number}/setup"))
    # Issue has no such field, so it leads there.
    assert 'review">Show what is wrong' in working.get(f"/campaigns/{number}/issue").text
    assert working.get(f"/campaigns/{number}/review").url.path.endswith("/setup")
