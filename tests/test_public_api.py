"""A program written against a release keeps working."""

from tests import public_api
from tests.docs.generated import CODES
from tests.public_api import kept_results


def test_everything_that_was_released_is_still_there():
    present = public_api.lines()
    # An argument that was required may have become optional.
    present |= {line.removesuffix(" optional") for line in present}
    assert sorted(public_api.kept() - present) == []


def test_every_released_code_of_a_finding_is_still_in_the_catalogue():
    released = {line.split()[1] for line in kept_results() if line.startswith("finding ")}
    assert len(released) > 150
    assert released - CODES == set()
