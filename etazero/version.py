"""The version of the package and of its file formats."""

__version__ = "0.2.0"

CAMPAIGN_FORMAT = 1
RESULTS_FORMAT = 1
