"""Evidence that this installation computes rightly, for a laboratory to keep."""
