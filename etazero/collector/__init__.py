"""The one model of a liquid collector, and what the procedures that test or use it share."""
