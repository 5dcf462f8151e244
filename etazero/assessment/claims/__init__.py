"""A manufacturer's claims, held against results."""
