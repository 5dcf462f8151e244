"""Each way of changing a sheet is caught, and named."""

import fnmatch
import hashlib
import io
import json
from functools import cache

import pytest
from pypdf import PdfReader, PdfWriter
from pypdf.annotations import FreeText

from etazero import evaluate
from etazero.audit import verify
from etazero.audit.capped import LimitExceeded
from etazero.audit.contents import Contents, Damaged
from etazero.audit.keys import load_key, make_trial_key
from etazero.audit.printed import check_figures
from etazero.audit.recompute import check_hashes, check_results
from etazero.audit.signature import check_signature
from etazero.audit.signing import _signed
from etazero.audit.verify import extract_attachments, verify_sheet
from etazero.errors import InputError
from etazero.reports.sheet import render_pdf
from tests.reports import laboratory as lab
from tests.support import command, evaluated, written


@pytest.fixture
def uncapped(monkeypatch):
    """The same checks without the seconds that starting two interpreters takes."""
    monkeypatch.setattr(verify, "run_capped", lambda work, *arguments, **_: work(*arguments))


def contents(pdf):
    return Contents(pdf, 1 << 24)


def seal(pdf, *trust):
    checks = check_signature(pdf, contents(pdf).manifest.issue, trust)
    return {check.key: check for check in checks}


def statuses(found):
    return {check.key: check.status for check in found.checks}


def edited(change):
    def edit(data):
        document = json.loads(data)
        change(document)
        return json.dumps(document).encode()

    return edit


@cache
def printed_eta0():
    """As it is printed, and as its maker would like it."""
    text = str(lab.results().tests["efficiency"].parameters["eta0"]).split()[0]
    assert float(text) == pytest.approx(0.8, abs=0.002)  # the simulation's truth
    return text, "0.880"


def test_a_signed_sheet_passes_every_check_from_the_command_line(tmp_path):
    (tmp_path / "sheet.pdf").write_bytes(lab.signed())
    (tmp_path / "lab.crt").write_bytes(lab.key().certificate_pem)
    code, output = command(
        "verify", tmp_path / "sheet.pdf", "--trust", tmp_path / "lab.crt", "--json"
    )
    assert code == 0, output
    report = json.loads(output)
    assert [check["status"] for check in report["checks"]] == ["ok"] * 7
    assert "Example laboratory" in report["checks"][1]["text"]
    assert "TRIAL KEY" in report["checks"][1]["text"]


def test_a_draft_is_sound_even_when_saved_anew_but_meets_no_trust(uncapped):
    found = verify_sheet(lab.with_attachments(lab.draft()))
    assert found.sound
    assert "draft" in found.summary
    assert [found[key].status for key in ("signed", "hashes", "results", "figures")] == [
        "skipped",
        "ok",
        "ok",
        "ok",
    ]
    assert seal(lab.draft(), lab.key().certificate_pem)["trusted"].status == "failed"


def test_a_changed_reading_is_named_with_the_results_that_it_moves(uncapped, tmp_path):
    pdf = lab.with_attachments(
        lab.draft(), **{"rig.csv": lambda log: log.replace(b",22.0,", b",22.9,", 30)}
    )
    (tmp_path / "sheet.pdf").write_bytes(pdf)
    code, output = command("verify", tmp_path / "sheet.pdf")
    assert code == 1
    assert "../logs/rig.csv has been changed" in output
    assert "tests.efficiency.parameters.eta0.value: recorded" in output
    assert "ok     Printed figures" in output


def test_a_changed_reading_with_its_hash_made_to_match_fails_the_fresh_evaluation():
    log = lab.files()["../logs/rig.csv"].replace(b",22.0,", b",22.9,", 30)

    def rehash(document):
        record = next(record for record in document["inputs"] if record["name"].endswith("rig.csv"))
        record["sha256"] = hashlib.sha256(log).hexdigest()

    sheet = contents(
        lab.with_attachments(
            lab.draft(), **{"rig.csv": lambda _: log, "results.json": edited(rehash)}
        )
    )
    assert check_hashes(sheet, []).status == "ok"
    assert check_results(sheet, []).status == "failed"


def test_a_changed_result_is_named_by_the_evaluation_and_by_the_page(uncapped):
    def improve(document):
        document["tests"]["efficiency"]["parameters"]["k0"]["value"] = 3.1

    found = verify_sheet(lab.with_attachments(lab.draft(), **{"results.json": edited(improve)}))
    assert not found.sound
    assert found["hashes"].status == "ok"
    assert (
        found["results"]
        .details[0]
        .startswith("tests.efficiency.parameters.k0.value: recorded 3.1,")
    )
    assert "Page 1 prints" in found["figures"].details[0]
    assert "tests.efficiency.parameters.k0.value is 3.1" in found["figures"].details[0]


def test_a_changed_printed_figure_is_named_in_a_draft():
    pdf = lab.with_printed(lab.draft(), *printed_eta0())
    assert "0.880 ±" in lab.page_texts(pdf, 1)[0]
    found = check_figures(contents(pdf))
    assert found.status == "failed"
    assert 'prints "0.880 ±' in found.details[1]
    assert "tests.efficiency.parameters.eta0.value" in found.details[1]


@pytest.mark.parametrize("cover", ["rewritten", "left out"])
def test_a_changed_figure_is_caught_though_the_record_of_the_pages_is_made_to_match(cover):
    true, false = printed_eta0()
    pdf = lab.with_printed(lab.draft(), true, false)
    page = PdfReader(io.BytesIO(pdf)).pages[0].get_contents().get_data()

    def cover_up(manifest):
        manifest["pages"][0] = hashlib.sha256(page).hexdigest()
        for figure in manifest["figures"]:
            if figure["page"] == 1:
                figure["text"] = figure["text"].replace(true, false)
        if cover == "left out":
            manifest["figures"] = [f for f in manifest["figures"] if "eta0" not in str(f)]

    found = check_figures(contents(lab.with_attachments(pdf, **{"sheet.json": edited(cover_up)})))
    assert found.status == "failed"
    assert "parameters.eta0" in found.details[0]


def test_a_note_stuck_over_a_page_and_a_page_taken_out_are_caught():
    writer = PdfWriter(clone_from=io.BytesIO(lab.draft()))
    writer.add_annotation(0, FreeText(text="0.88", rect=(400, 600, 460, 620)))
    del writer.pages[-1]
    details = " ".join(check_figures(contents(lab.saved(writer))).details)
    assert "Page 1 has an annotation" in details
    assert "but was made with" in details


def change_a_plots_text(writer):
    forms = [form.get_object() for form in writer.pages[0]["/Resources"]["/XObject"].values()]
    form = next(form for form in forms if b"TJ" in form.get_data())
    form.set_data(form.get_data().replace(b"] TJ", b"<0014>] TJ", 1))


def change_a_font(writer):
    font = next(iter(writer.pages[0]["/Resources"]["/Font"].values())).get_object()
    program = font["/DescendantFonts"][0].get_object()["/FontDescriptor"]["/FontFile2"]
    program.set_data(program.get_data()[::-1])


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda writer: setattr(writer.pages[0].cropbox, "bottom", 400), "cropped"),
        (lambda writer: setattr(writer.pages[0].mediabox, "bottom", 400), "cropped"),
        (lambda writer: writer.pages[0].rotate(180), "turned"),
        (change_a_plots_text, "a plot"),
        (change_a_font, "a font"),
    ],
)
def test_a_draft_that_looks_different_with_the_same_content_is_caught(change, words):
    writer = PdfWriter(clone_from=io.BytesIO(lab.draft()))
    change(writer)
    found = check_figures(contents(lab.saved(writer)))
    assert (found.status, words in found.details[0]) == ("failed", True)


def test_a_draft_without_hashes_of_its_plots_says_so():
    older = {"sheet.json": edited(lambda manifest: manifest.pop("appearance"))}
    found = check_figures(contents(lab.with_attachments(lab.draft(), **older)))
    assert (found.status, "no hash of its plots" in found.text) == ("ok", True)


def test_a_locked_and_a_damaged_sheet_are_described_in_words(uncapped):
    writer = PdfWriter(clone_from=io.BytesIO(lab.signed()))
    writer.encrypt("secret", algorithm="AES-256")
    for pdf, words in (
        (lab.saved(writer), "locked"),
        (lab.signed()[:5000], "damaged or cut short"),
    ):
        found = verify_sheet(pdf)
        assert all(check.status == "failed" and words in check.text for check in found.checks)
        assert "Error" not in str(found)
        with pytest.raises(InputError, match=words):
            extract_attachments(pdf)


@pytest.mark.parametrize("windows", [True, False])
def test_a_pattern_is_replayed_as_the_system_that_made_the_sheet_read_it(
    windows, tmp_path, monkeypatch
):
    lines = lab.files()["../logs/rig.csv"].splitlines(keepends=True)
    logs = {"a.csv": b"".join(lines[:181]), "B.CSV": b"".join(lines[:1] + lines[181:])}
    campaign = lab.campaign() | {"laboratory": {}}
    campaign["tests"] = {
        "efficiency": {"files": ["*.csv"]},
        "efficiency-point": {"files": ["B.CSV"]},
    }
    with monkeypatch.context() as patch:
        if windows:
            lower = lambda names, pattern: [n for n in names if fnmatch.fnmatch(n.lower(), pattern)]  # noqa: E731
            patch.setattr(fnmatch, "filter", lower)
        results = evaluate(written(tmp_path, campaign, logs))
    assert len(results.tests["efficiency"].files) == 1 + windows
    assert check_results(contents(render_pdf(results)), []).status == "ok"


def test_a_page_changed_after_signing_is_caught_and_named(uncapped):
    pdf = lab.with_printed(lab.signed(), *printed_eta0(), incremental=True)
    assert pdf.startswith(lab.signed())  # so the signature itself still holds
    found = verify_sheet(pdf, [lab.key().certificate_pem])
    failed = [key for key, status in statuses(found).items() if status == "failed"]
    assert failed == ["unchanged", "figures"]
    assert "added to" in found["unchanged"].text
    assert "Page 1 has been changed" in found["figures"].details[0]


def test_a_changed_byte_breaks_the_signature():
    pdf = lab.signed().replace(b"D:19700101000000Z", b"D:19710101000000Z", 1)
    found = seal(pdf, lab.key().certificate_pem)
    assert (found["unchanged"].status, found["trusted"].status) == ("failed", "failed")


def test_a_wrong_trust_root_is_reported_as_such():
    same_name = load_key(make_trial_key("Example laboratory"))
    found = seal(lab.signed(), same_name.certificate_pem)
    assert [key for key, check in found.items() if check.status == "failed"] == ["trusted"]
    assert "not one that was given" in found["trusted"].text
    assert seal(lab.signed())["trusted"].status == "skipped"


def test_a_signature_taken_off_or_replaced_is_caught():
    writer = PdfWriter(clone_from=io.BytesIO(lab.signed()))
    writer.remove_annotations("/Widget")
    del writer.root_object["/AcroForm"], writer.root_object["/Perms"]
    stripped = lab.saved(writer)
    assert "has no signature" in seal(stripped)["signed"].text
    as_draft = edited(lambda manifest: manifest.update(issue=None))
    passed_off = check_figures(contents(lab.with_attachments(stripped, **{"sheet.json": as_draft})))
    assert "Page 1 lacks the mark DRAFT." in passed_off.details
    replaced = seal(_signed(stripped, load_key(make_trial_key("Somebody else"))))
    assert replaced["signer"].status == "failed"


def test_a_sheet_with_hashes_only_is_recomputed_from_files_handed_over(tmp_path):
    pdf = render_pdf(evaluated(lab.campaign(attach="hashes"), lab.files()))
    assert set(lab.attached(pdf)) == {"campaign.toml", "results.json", "sheet.json"}
    sheet = contents(pdf)
    assert (check_hashes(sheet, []).status, check_results(sheet, []).status) == ("skipped",) * 2

    paths = [tmp_path / "rig.csv", tmp_path / "renamed.png"]
    for path, data in zip(paths, lab.files().values(), strict=True):
        path.write_bytes(data)
    assert (check_hashes(sheet, paths).status, check_results(sheet, paths).status) == ("ok",) * 2
    assert check_hashes(sheet, paths[:1]).details == ("logo.png is not among the files given.",)
    paths[0].write_bytes(paths[0].read_bytes() + b"\n")
    assert "rig.csv has been changed" in check_hashes(sheet, paths).details[0]


def test_a_campaign_in_a_sheet_cannot_read_a_file_outside_it(tmp_path):
    outside = tmp_path / "rig.csv"
    outside.write_bytes(lab.files()["../logs/rig.csv"])

    def point_outside(text):
        return text.replace(b"../logs/rig.csv", outside.as_posix().encode())

    found = check_results(
        contents(lab.with_attachments(lab.draft(), **{"campaign.toml": point_outside})), []
    )
    assert found.status == "failed"
    assert "not among those given" in found.text


def test_attachments_are_extracted_by_plain_names(uncapped, tmp_path):
    writer = PdfWriter(clone_from=io.BytesIO(lab.draft()))
    writer.add_attachment("../../escape.txt", b"x")
    (tmp_path / "sheet.pdf").write_bytes(lab.saved(writer))
    folder = tmp_path / "a" / "b"
    code, output = command("verify", tmp_path / "sheet.pdf", "--extract", folder)
    assert code == 1
    assert "../../escape.txt is none of the inputs" in output
    assert [path.parent for path in tmp_path.rglob("escape.txt")] == [folder]
    assert (folder / "rig.csv").read_bytes() == lab.files()["../logs/rig.csv"]


def test_attachments_are_not_unpacked_beyond_the_bound():
    pdf = lab.with_attachments(lab.draft(), **{"rig.csv": lambda _: bytes(1 << 25)})
    assert len(pdf) < 1 << 20
    with pytest.raises(Damaged, match=r"with rig\.csv, the attachments unpack to more"):
        contents(pdf).attachment("rig.csv")


def test_a_limit_that_is_reached_fails_the_checks_that_it_stopped(monkeypatch):
    def stopped(*_, **__):
        raise LimitExceeded("it was stopped at the limit of 1 s")

    monkeypatch.setattr(verify, "run_capped", stopped)
    assert set(statuses(verify_sheet(lab.draft())).values()) == {"failed"}
    with pytest.raises(InputError, match="nothing was extracted"):
        extract_attachments(lab.draft())


def test_what_is_no_sheet_is_refused_and_a_truncated_one_fails(uncapped):
    with pytest.raises(InputError, match="not a PDF"):
        verify_sheet(b"time,t_in\n")
    blank = PdfWriter()
    blank.add_blank_page(100, 100)
    with pytest.raises(InputError, match="carries no results"):
        verify_sheet(lab.saved(blank))
    assert not verify_sheet(lab.draft()[:3000]).sound


def test_a_sheet_from_a_newer_format_asks_for_an_upgrade(uncapped):
    pdf = lab.with_attachments(
        lab.draft(), **{"sheet.json": edited(lambda manifest: manifest.update(format=2))}
    )
    with pytest.raises(InputError, match="newer version"):
        verify_sheet(pdf)


def test_a_year_that_pvlib_ships_need_not_be_handed_over(tmp_path):
    campaign = {
        "specimen": {"name": "Plate"},
        "report": {"attach": "hashes"},
        "declared": {"eta0": 0.8, "a1": 3.5, "a2": 0.01, "b0": 0.1},
        "tests": {"annual-yield": {"weather": "pvlib:723170TYA.CSV", "tilt": 30}},
    }
    sheet = contents(render_pdf(evaluate(written(tmp_path, campaign))))
    assert check_hashes(sheet, []).status == "ok"


def test_a_file_of_the_same_name_is_not_taken_for_a_changed_one(tmp_path):
    campaign, files = lab.campaign(attach="hashes"), lab.files()
    log = files["../logs/rig.csv"]
    campaign["tests"]["efficiency"]["files"].append("again/rig.csv")
    sheet = contents(render_pdf(evaluated(campaign, files | {"again/rig.csv": log + b"\n"})))
    (tmp_path / "rig.csv").write_bytes(log)
    details = check_hashes(sheet, [tmp_path / "rig.csv"]).details
    assert "again/rig.csv is not among the files given." in details
