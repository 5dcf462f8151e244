"""Procedures made on the spot, to put any arithmetic through the whole engine."""

from unittest import mock

from etazero.campaign import plan
from etazero.validation.arithmetic import procedure, run, standard

__all__ = ["procedure", "run", "standard"]


def installed(**procedures):
    return mock.patch.object(plan, "load_procedure", procedures.__getitem__)
