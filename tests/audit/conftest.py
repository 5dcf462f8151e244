import pytest

from etazero.audit import signing
from tests.audit.authority import serving
from tests.reports import laboratory as lab


@pytest.fixture(scope="session")
def _authority():
    with serving() as authority:
        yield authority


@pytest.fixture
def authority(_authority, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    _authority.asked, _authority.revoked, _authority.stamp_time = [], {}, None
    return _authority


@pytest.fixture
def typeset_once(monkeypatch):
    """For tests of the signature alone, which can do with the same pages each time."""
    draft = lab.draft()
    monkeypatch.setattr(signing, "typeset", lambda *_: (draft, None))
