"""For authors of procedures: evaluate one on data in memory, and hold it to the contract."""

from etazero.testing.checks import check_procedure
from etazero.testing.in_memory import csv_bytes, evaluate_campaign, evaluate_procedure

__all__ = ["check_procedure", "csv_bytes", "evaluate_campaign", "evaluate_procedure"]
