"""A simulated logger file, a real server, and a browser's way of sending forms."""

import html
import http.client
import io
import os
import re
import shutil
import ssl
import subprocess
import sys
import threading
import time
import zipfile
from contextlib import closing, contextmanager
from datetime import UTC, datetime, timedelta
from html.parser import HTMLParser
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import httpx
import numpy as np
import tomli_w
from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec

ETA0, K0, K1 = 0.78, 3.5, 0.012
AREA, HEAT_CAPACITY = 2.0, 4000.0
COLUMNS = {
    "t_in": "Indløb [°C]",
    "t_out": "Udløb [°C]",
    "t_amb": "Luft [°C]",
    "mass_flow": "Flow [kg/h]",
    "irradiance": "Sol [W/m²]",
    "wind": "Vind [m/s]",
}
PARTICULARS = {
    "laboratory": {"name": "Example laboratory", "address": "1 Example Road"},
    "customer": {"name": "Example customer", "address": "2 Example Road"},
    "report": {
        "id": "R-1",
        "place": "Example rig",
        "received": "2026-06-01",
        "sampling": "Supplied by the customer",
        "authorised_by": "Example signatory",
        "simulated": True,
    },
}


def semicolon_log(levels=(20, 40, 60, 80), seed=1):
    """Simulated from ETA0, K0 and K1, and written as Danish Excel does: an hour at each level."""
    noise = np.random.default_rng(seed).normal
    lines = [";".join(["Tid", *COLUMNS.values()])]
    for row in range(120 * len(levels)):
        t_in, t_amb, flow, sun = (
            levels[row // 120],
            20 + row / 400,
            0.04,
            900 + 10 * np.sin(row / 50),
        )
        t_out = t_in
        for _ in range(20):
            excess = (t_in + t_out) / 2 - t_amb
            t_out = t_in + AREA * (ETA0 * sun - K0 * excess - K1 * excess**2) / (
                flow * HEAT_CAPACITY
            )
        values = (t_in, t_out, t_amb, flow * 3600, sun, 3)
        cells = (
            f"{x + noise(0, s):.2f}"
            for x, s in zip(values, (0.01, 0.02, 0.1, 0.2, 2, 0.1), strict=True)
        )
        stamp = datetime(2026, 6, 17, 10) + timedelta(seconds=30 * row)
        lines.append(f"{stamp:%d-%m-%Y %H:%M:%S};" + ";".join(cells).replace(".", ","))
    return "\r\n".join([*lines, ""]).encode("cp1252")


def campaign(**tables):
    """A campaign for `semicolon_log` as log.csv, complete enough to be signed."""
    source = {"quantity": "irradiance", "label": "Pyranometer", "distribution": "rectangular"}
    return {
        "specimen": {"name": "Flat plate", "area": AREA, "area_basis": "gross", "condition": "New"},
        "site": {"setting": "indoor"},
        "fluid": {"name": "test fluid", "heat_capacity": HEAT_CAPACITY},
        "channels": {"time": "Tid", **COLUMNS},
        "uncertainty": [source | {"limit": "1.5 %"}],
        "tests": {"efficiency": {"files": ["log.csv"]}},
        **PARTICULARS,
        **tables,
    }


def zipped(files, compression=zipfile.ZIP_DEFLATED):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", compression) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def upload(client, document, files=None, **options):
    """Starts a campaign through the API, and gives its ID."""
    text = document if isinstance(document, str) else tomli_w.dumps(document)
    files = {
        "campaign.toml": text.encode(),
        **({"log.csv": semicolon_log()} if files is None else files),
    }
    response = client.post(
        "/api/campaigns", files=[("files", item) for item in files.items()], **options
    )
    assert response.status_code == 201, response.text
    return response.json()["id"]


def until(condition, seconds=240):
    """The limit only ends a test that would hang."""
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.15)
    return result


def finished(client, job):
    def ended():
        state = client.get(f"/api/jobs/{job}").json()
        return state if state["state"] in ("done", "failed") else None

    return until(ended)


def evaluate(client, campaign_id):
    return finished(client, client.post(f"/api/campaigns/{campaign_id}/evaluations").json()["id"])


def settled(client, response):
    """The page once its job has ended, as a browser would reload it."""
    while job := re.search(r'data-job="/api/jobs/(\d+)"', response.text):
        finished(client, job[1])
        response = client.get(str(response.url))
    return response


class FormOf(HTMLParser):
    """What a browser would send for a page's form, if nothing were changed."""

    def __init__(self, response, action):
        super().__init__()
        self.action, self.values = None, {}
        self._wanted, self._inside, self._open = action, False, None
        self.feed(response.text)
        assert self.action, f"no form to {action} on {response.url}"

    def handle_starttag(self, tag, attributes):
        given = dict(attributes)
        if tag == "form":
            self._inside = not self.action and given.get("action", "").endswith(self._wanted)
            self.action = given["action"] if self._inside else self.action
        elif not self._inside:
            return
        elif tag == "input" and (given.get("type") != "checkbox" or "checked" in given):
            self.values.setdefault(given["name"], []).append(given.get("value") or "")
        elif tag == "input":
            self.values.setdefault(given["name"], [])
        elif tag in ("select", "textarea"):
            self._open = (tag, given["name"])
            self.values[given["name"]] = [""]
        elif tag == "option" and "selected" in given:
            self.values[self._open[1]] = [given["value"]]

    def handle_data(self, data):
        if self._open and self._open[0] == "textarea":
            self.values[self._open[1]] = [data.removeprefix("\n").replace("\n", "\r\n")]

    def handle_endtag(self, tag):
        self._open = None if tag in ("select", "textarea") else self._open
        self._inside = self._inside and tag != "form"

    def send(self, client, typed=None, **buttons):
        assert set(typed or ()) <= set(self.values), set(typed) - set(self.values)
        return client.post(self.action, data=self.values | (typed or {}) | buttons)


@contextmanager
def server(data, *options, prelude="", environment=None):
    """`etazero serve` in a process of its own. Gives a client, whose `process` that is."""
    program = f"{prelude}\nfrom etazero.cli import main\nmain()"
    command = [sys.executable, "-c", program, "serve", "--port", "0", "--data", str(data), *options]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, text=True, env=os.environ | (environment or {})
    ) as process:
        try:
            address = re.search(r"http://\S+", process.stdout.readline())[0]
            with httpx.Client(
                base_url=address, follow_redirects=True, timeout=120, trust_env=False
            ) as client:
                client.process = process
                yield client
        finally:
            process.terminate()


@contextmanager
def chromium():
    """The system's Chromium, which reaches loopback and nothing else."""
    from playwright.sync_api import sync_playwright

    program = shutil.which("chromium") or shutil.which("chromium-browser")
    assert program, "Chromium is not installed. `make test` installs it."
    flags = [
        "--disable-background-networking",
        "--disable-component-update",
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    ]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=flags)
        try:
            yield browser
        finally:
            browser.close()


def words(response):
    """A page's text as one line, without its markup."""
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", response.text)).split())


def key_with_certificate(name, days=30):
    """As PEM, self-signed and no trial key. With negative `days`, it has expired."""
    key, now = ec.generate_private_key(ec.SECP256R1()), datetime.now(UTC)
    subject = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, name)])
    certificate = (
        x509.CertificateBuilder(subject, subject, key.public_key(), x509.random_serial_number())
        .not_valid_before(now - timedelta(days=60))
        .not_valid_after(now + timedelta(days=days))
        .sign(key, hashes.SHA256())
    )
    pem, plain = serialization.Encoding.PEM, serialization.NoEncryption()
    private = key.private_bytes(pem, serialization.PrivateFormat.PKCS8, plain)
    return private + certificate.public_bytes(pem)


@contextmanager
def tls_proxy(port, folder):
    """On loopback, before the server on `port`, with the headers that the manual has nginx set."""

    class Forwarder(BaseHTTPRequestHandler):
        def forward(self):
            body = self.rfile.read(int(self.headers.get("content-length", 0)))
            added = {"X-Forwarded-For": self.client_address[0], "X-Forwarded-Proto": "https"}
            with closing(http.client.HTTPConnection("127.0.0.1", port)) as behind:
                behind.request(self.command, self.path, body, dict(self.headers) | added)
                answer = behind.getresponse()
                self.send_response_only(answer.status)
                for header in answer.getheaders():
                    self.send_header(*header)
                self.end_headers()
                self.wfile.write(answer.read())

        do_GET = do_POST = forward

    class Proxy(ThreadingHTTPServer):
        request_queue_size = 64

        def handle_error(self, *_):
            """A browser drops connections that it no longer needs."""

    (folder / "tls.pem").write_bytes(key_with_certificate("localhost"))
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(folder / "tls.pem")
    with Proxy(("127.0.0.1", 0), Forwarder) as proxy:
        proxy.socket = context.wrap_socket(proxy.socket, True, do_handshake_on_connect=False)
        threading.Thread(target=proxy.serve_forever, daemon=True).start()
        try:
            yield f"https://127.0.0.1:{proxy.server_port}"
        finally:
            proxy.shutdown()


_FAULTS = """() => {
  const faults = [];
  if (document.documentElement.scrollWidth > innerWidth) faults.push("scrolls sideways");
  if (!document.querySelector("main h1")) faults.push("has no heading");
  for (const control of document.querySelectorAll("input:not([type=hidden]), select, textarea")) {
    if (!control.labels.length) faults.push(`${control.name} has no label`);
  }
  const ids = [...document.querySelectorAll("[id]")].map((element) => element.id);
  return faults.concat(ids.filter((id, at) => ids.indexOf(id) !== at).map((id) => `${id} twice`));
}"""


def faults_of(page, name):
    """On a narrow screen. If SCREENSHOTS names a folder, that gets a picture of either width."""
    faults = []
    for width in (360, 1280):
        page.set_viewport_size({"width": width, "height": 850})
        faults += [f"{name}, {width}: {fault}" for fault in page.evaluate(_FAULTS)]
        if folder := os.environ.get("SCREENSHOTS"):
            # As tall as the page, or the bar of buttons would cover its middle.
            height = page.evaluate("document.documentElement.scrollHeight")
            page.set_viewport_size({"width": width, "height": height})
            page.screenshot(path=f"{folder}/{name}-{width}.png")
            page.set_viewport_size({"width": width, "height": 850})
    return faults
