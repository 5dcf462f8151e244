"""What follows from finished results: the collector, claims and comparisons."""
