"""What a buyer looks for in a collector's results, for each size of its family."""
