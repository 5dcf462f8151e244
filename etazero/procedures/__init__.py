"""The built-in procedures, and the names of `etazero.plugin` under their released import."""

from etazero.plugin import *  # noqa: F403
from etazero.plugin import __all__ as __all__
