"""A ground store whose grid is too large is refused before anything is solved."""

import pytest

from etazero.errors import InputError
from etazero.procedures.stores import ground_fit
from tests.procedures.test_ground_store import PIT, ground, heated

BARE = PIT | {"side_slope": 0, "side_resistance": 0, "rim_resistance": 1, "refinement": 1.5}


class Solving(Exception):
    pass


@pytest.fixture(autouse=True)
def _no_solver(monkeypatch):
    def solving(*_):
        raise Solving

    monkeypatch.setattr(ground_fit, "GroundModel", solving)


def test_the_largest_store_is_refused_at_once():
    sizes = {"store_length": 500, "store_width": 400, "store_depth": 100, "rim_width": 50}
    with pytest.raises(InputError, match=r"GB of memory.*Lower `refinement`"):
        ground(heated(), BARE | sizes)


def test_a_large_real_store_is_refused_only_under_a_lower_limit(monkeypatch):
    """Its model was measured to take 2240 MB."""
    sizes = {"store_length": 90, "store_width": 80, "store_depth": 16, "rim_width": 2}
    with pytest.raises(Solving):
        ground(heated(), BARE | sizes)
    monkeypatch.setattr(ground_fit, "_megabytes_allowed", lambda: 1024)
    with pytest.raises(InputError, match=r"the limit is 1\.0 GB"):
        ground(heated(), BARE | sizes)
