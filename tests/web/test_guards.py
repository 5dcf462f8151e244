"""Hosts, other sites, sizes, and what a server without accounts may do."""

import asyncio

import pytest

from etazero.web.app import create_app
from etazero.web.config import MB, Config
from etazero.web.operations import Operations
from etazero.web.responses import download
from tests.support import command
from tests.web.conftest import PASSWORD, client_of
from tests.web.support import campaign, upload

FILES = {"files": ("log.csv", b"a;b\n1;2\n")}


@pytest.mark.parametrize("host", ["localhost:8000", "127.0.0.1", "[::1]:8000", "LOCALHOST"])
def test_loopback_is_served_without_login(client, host):
    assert client.get("/", headers={"host": host}).status_code == 200


@pytest.mark.parametrize(
    "host", ["other.example", "localhost.other.example", "127.0.0.1.example", "localhost@a", ""]
)
@pytest.mark.parametrize("path", ["/", "/api/campaigns", "/static/app.css"])
def test_another_host_name_is_refused(client, host, path):
    assert client.get(path, headers={"host": host}).status_code == 400


@pytest.mark.parametrize(
    "headers",
    [
        {"sec-fetch-site": "cross-site", "sec-fetch-dest": "document"},
        {"sec-fetch-site": "same-site", "origin": "http://127.0.0.1"},
        {"origin": "http://other.example"},
        {"origin": "http://127.0.0.1:9"},
        {"origin": "null"},
    ],
)
@pytest.mark.parametrize("path", ["/campaigns", "/api/campaigns", "/login"])
def test_another_site_cannot_post(client, operations, path, headers):
    assert client.post(path, files=FILES, headers=headers).status_code == 403
    assert operations.store.events(None, 1) == []


@pytest.mark.parametrize(
    "headers", [{}, {"sec-fetch-site": "same-origin"}, {"origin": "http://127.0.0.1"}]
)
def test_its_own_pages_and_programs_can_post(client, headers):
    assert client.post("/api/campaigns", files=FILES, headers=headers).status_code == 201


def test_another_site_may_link_to_a_page_but_not_load_or_frame_it(client):
    for use, status in {"document": 200, "iframe": 403, "script": 403, "empty": 403}.items():
        response = client.get("/", headers={"sec-fetch-site": "cross-site", "sec-fetch-dest": use})
        assert response.status_code == status
        assert "frame-ancestors 'none'" in response.headers["content-security-policy"]
        assert "unsafe" not in response.headers["content-security-policy"]


def test_a_proxy_is_refused_until_there_are_accounts(client, operations):
    assert client.get("/", headers={"x-forwarded-for": "192.0.2.1"}).status_code == 403
    operations.accounts.add("test", "someone", "reader", PASSWORD)
    assert client.get("/", headers={"x-forwarded-for": "192.0.2.1"}).url.path == "/login"


@pytest.mark.parametrize("options", [["--host", "0.0.0.0"], ["--allow-host", "lab.example"]])
def test_serve_refuses_to_go_beyond_loopback_without_accounts(tmp_path, monkeypatch, options):
    monkeypatch.setattr("socket.create_server", lambda *_, **__: pytest.fail("it listened"))
    code, output = command("serve", "--data", tmp_path, *options)
    assert code == 2
    assert "etazero account add" in output


def test_an_allowed_name_is_served_and_always_needs_a_login(tmp_path):
    client = client_of(
        Operations(Config(tmp_path, allowed_hosts=("lab.example",))), "http://lab.example"
    )
    assert client.get("/api/campaigns").status_code == 401


def posted_without_end(operations, path, headers=()):
    """Sends an endless upload of unstated length. Gives the status, and how much was taken."""
    head = b'--b\r\nContent-Disposition: form-data; name="files"; filename="a.csv"\r\n\r\n'
    taken, answers = [], []

    async def receive():
        assert sum(taken) < 10 * MB
        body = b"0" * 65536 if taken else head
        taken.append(len(body))
        return {"type": "http.request", "body": body, "more_body": True}

    async def send(message):
        answers.append(message)

    headers = [
        (b"host", b"localhost"),
        (b"content-type", b"multipart/form-data; boundary=b"),
        *headers,
    ]
    scope = {
        "type": "http",
        "method": "POST",
        "path": path,
        "query_string": b"",
        "headers": headers,
    }
    asyncio.run(create_app(operations)(scope, receive, send))
    return answers[0]["status"], sum(taken) / MB


@pytest.mark.parametrize(("path", "limit"), [("/api/campaigns", 3), ("/verify", 3), ("/login", 2)])
def test_a_body_is_cut_off_at_the_limit_while_it_streams(operations, path, limit):
    assert posted_without_end(operations, path) == (413, pytest.approx(limit, abs=0.1))
    assert not list(operations.store.folder.glob("files/*")) and not list(
        operations.store.scratch.iterdir()
    )


def test_a_body_that_is_announced_as_too_large_is_not_read(operations):
    assert posted_without_end(operations, "/api/campaigns", [(b"content-length", b"9000000")]) == (
        413,
        0,
    )


def test_a_stranger_s_upload_is_not_read(operations):
    operations.accounts.add("test", "someone", "operator", PASSWORD)
    assert posted_without_end(operations, "/api/campaigns") == (401, 0)


def test_a_download_s_name_cannot_break_out_of_its_header():
    header = download(b"", '../Prøve"\r\nSet-Cookie: a=b;.pdf').headers["content-disposition"]
    assert header == (
        'attachment; filename="_Pr_ve___Set-Cookie_ a_b_.pdf"; '
        "filename*=UTF-8''_Pr%C3%B8ve___Set-Cookie_%20a_b_.pdf"
    )


@pytest.mark.parametrize(
    "path",
    [
        "/campaigns/2",
        "/campaigns/x/setup",
        f"/campaigns/{10**30}/setup",
        "/register/1",
        "/evaluations/1/tests/0/log",
        "/jobs/1/budgets/0",
        "/api/jobs/1/files/results.json",
        "/static/%2e%2e/app.py",
        "/fonts/symbols.ttf",
        "/docs",
    ],
)
def test_what_does_not_exist_is_not_found(client, path):
    client.post(f"/api/campaigns/{upload(client, campaign())}/evaluations")
    assert client.get(path).status_code == 404
