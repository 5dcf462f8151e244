"""Signing a sheet, and verifying it across the revisions of the methods."""
