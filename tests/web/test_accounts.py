"""Roles, passwords, sessions and tokens."""

import hashlib
import io
import re
import time

import pytest

from etazero.web import api
from etazero.web.app import PAGES
from etazero.web.storage.accounts import ROLES, SESSION_SECONDS, Accounts
from etazero.web.storage.store import Store
from tests.support import command
from tests.web.conftest import PASSWORD, client_of

SIGNATORY_ONLY = {"/evaluations/{job}/sign", "/key", "/register/{sheet}/correction"}
READER_MAY_POST = {"/verify", "/claims", "/logout", "/account/password", "/account/tokens"}


@pytest.fixture(autouse=True)
def staff(operations):
    for role in ROLES:
        operations.accounts.add("test", role, role, PASSWORD, f"Example {role}")


def log_in(client, name="operator", password=PASSWORD, **more):
    form = {"name": name, "password": password, **more}
    return client.post("/login", data=form, follow_redirects=False)


def later(monkeypatch, seconds):
    moment = time.time() + seconds
    monkeypatch.setattr(time, "time", lambda: moment)


def every_route():
    """So that a new route cannot be forgotten. Logging out comes last."""
    routes = [route for module in (api, *PAGES) for route in module.router.routes]
    for route in sorted(routes, key=lambda route: route.path == "/logout"):
        if route.path != "/login":
            for method in route.methods:
                yield method, route.path, re.sub(r"\{\w+\}", "1", route.path)


def test_without_a_login_no_route_answers(client):
    for method, _, path in every_route():
        response = client.request(method, path, follow_redirects=False)
        refused = response.status_code == 401 or response.headers["location"].startswith("/login")
        assert refused, path


@pytest.mark.parametrize("role", ROLES)
def test_each_role_may_do_what_the_manual_says(client, role):
    log_in(client, role)
    for method, route, path in every_route():
        needed = "reader" if method == "GET" or route in READER_MAY_POST else "operator"
        needed = "signatory" if method == "POST" and route in SIGNATORY_ONLY else needed
        status = client.request(method, path, follow_redirects=False).status_code
        assert status != 401
        assert (status == 403) == (ROLES.index(role) < ROLES.index(needed)), (method, path)


def test_a_session_ends_by_logout_by_age_and_with_a_new_password(client, operations, monkeypatch):
    for end in (
        lambda: client.post("/logout"),
        lambda: operations.accounts.change("test", "operator", password=PASSWORD),
        lambda: later(monkeypatch, SESSION_SECONDS + 1),
    ):
        cookie = {"cookie": log_in(client).headers["set-cookie"].partition(";")[0]}
        assert client.get("/api/campaigns", headers=cookie).status_code == 200
        end()
        assert client.get("/api/campaigns", headers=cookie).status_code == 401


def test_the_cookie_is_hidden_from_scripts_and_secure_behind_tls(operations):
    cookie = log_in(client_of(operations, "https://localhost")).headers["set-cookie"].lower()
    assert {"httponly", "secure", "samesite=lax"} <= set(cookie.split("; "))


@pytest.mark.parametrize("wanted", ["//other.example", "https://other.example", "/\\a", "/\t/a"])
def test_a_login_never_leads_to_another_site(client, wanted):
    assert log_in(client, next=wanted).headers["location"] == "/"
    assert log_in(client, next="/register?q=a").headers["location"] == "/register?q=a"


@pytest.mark.parametrize("name", ["operator", "nobody"])
def test_guessing_is_slowed_ever_more_whether_or_not_the_name_exists(client, monkeypatch, name):
    later(monkeypatch, 0)
    assert [log_in(client, name, "wrong").status_code for _ in range(5)] == [403] * 5
    for wait in (5, 10, 20):
        refused = log_in(client, name, PASSWORD)
        assert (refused.status_code, refused.headers["retry-after"]) == (429, str(wait))
        later(monkeypatch, wait + 1)
        assert log_in(client, name, "wrong").status_code == 403
    assert log_in(client, "reader").status_code == 303


def test_guessing_across_many_names_is_slowed_too(client, monkeypatch):
    later(monkeypatch, 0)
    statuses = [log_in(client, f"name{number}", "wrong").status_code for number in range(21)]
    assert statuses == [403] * 20 + [429]


def test_a_token_has_its_account_s_role_in_the_api_only_until_it_is_revoked(client, operations):
    log_in(client, "reader")
    page = client.post("/account/tokens", data={"label": "Rig"}).text
    token = re.search(r'id="token">([^<]+)', page)[1]
    program = client_of(operations, headers={"authorization": f"Bearer {token}"})
    assert program.get("/api/campaigns").status_code == 200
    assert program.post("/api/campaigns").status_code == 403
    assert program.post("/account/tokens").url.path == "/login"
    assert token not in client.get("/account").text
    client.post("/account/tokens", data={"revoke": 1})
    assert program.get("/api/campaigns").status_code == 401


def test_nobody_revokes_another_s_token(client, operations):
    token = operations.accounts.add_token("test", "operator", "Rig")
    log_in(client, "reader")
    assert client.post("/account/tokens", data={"revoke": 1}).status_code == 422
    assert operations.accounts.of_token(token).name == "operator"


def test_disabling_every_account_shuts_all_out_and_opens_nothing(client, operations):
    token = operations.accounts.add_token("test", "operator", "Rig")
    for role in ROLES:
        operations.accounts.change("test", role, disabled=True)
    assert log_in(client).status_code == 403
    assert (
        client.get("/api/sheets", headers={"authorization": f"Bearer {token}"}).status_code == 401
    )


def test_changing_one_s_password_needs_the_present_one(client):
    log_in(client)
    new = {"new": "another password", "repeated": "another password"}
    assert client.post("/account/password", data=new | {"present": "wrong"}).status_code == 422
    assert client.post("/account/password", data=new | {"present": PASSWORD}).status_code == 200
    assert [log_in(client, password=one).status_code for one in (PASSWORD, new["new"])] == [
        403,
        303,
    ]


def test_the_commands_keep_accounts_and_store_no_secret(tmp_path, monkeypatch):
    monkeypatch.undo()  # at the real cost of hashing
    data = ("--data", tmp_path / "other")
    monkeypatch.setattr("sys.stdin", io.StringIO(f"short\n{PASSWORD}\n"))
    assert command("account", "add", "Rig-1", "--role", "reader", *data)[0] == 2
    assert command("account", "add", "Rig-1", "--role", "reader", *data)[0] == 0
    assert command("account", "change", "rig-1", "--role", "operator", *data)[0] == 0
    token = command("account", "token", "rig-1", "--label", "Bench", *data)[1].strip()
    assert re.search(r"rig-1 +operator +1 \(Bench\)", command("account", "list", *data)[1])
    store = Store(data[1])
    assert Accounts(store).of_token(token).role == "operator"

    stored = "\n".join(store.connect().iterdump())
    assert PASSWORD not in stored and token not in stored
    salt, key = re.search(r"scrypt\$32768\$8\$3\$(\w{32})\$(\w+)", stored).groups()
    cost = {"n": 32768, "r": 8, "p": 3, "maxmem": 2**26, "dklen": 32}
    assert hashlib.scrypt(PASSWORD.encode(), salt=bytes.fromhex(salt), **cost).hex() == key

    assert command("account", "token", "rig-1", "--revoke", "1", *data)[0] == 0
    assert Accounts(store).of_token(token) is None
    assert command("backup", tmp_path / "copy.zip", *data)[0] == 0
    assert command("backup", tmp_path / "none.zip", "--data", tmp_path / "absent")[0] == 2
