"""The whole job in Chromium, with every page held against a narrow screen."""

from pypdf import PdfReader

from tests.web.journey import whole_journey
from tests.web.support import chromium, faults_of, server


def test_from_a_semicolon_csv_to_a_signed_and_verified_sheet(tmp_path):
    complaints, addresses = [], []
    with server(tmp_path / "data") as client, chromium() as browser:
        page = browser.new_page()
        page.set_default_timeout(240_000)
        page.on("pageerror", complaints.append)
        page.on("console", lambda line: line.type == "error" and complaints.append(line.text))
        page.on("request", lambda request: addresses.append(request.url))

        def look(name):
            complaints.extend(faults_of(page, name))

        home = str(client.base_url)
        page.goto(home)
        sheet = whole_journey(page, look, tmp_path)
        for path in ("/", "/rigs", "/history", "/api/docs", "/campaigns/1/text"):
            page.goto(home + path)
            look(path.replace("/", "_"))
    assert complaints == []
    assert all(address.startswith((home, "data:")) for address in addresses)
    text = " ".join(" ".join(page.extract_text() for page in PdfReader(sheet).pages).split())
    assert "A bird sat on the pyranometer" in text
    assert "DRAFT" not in text
