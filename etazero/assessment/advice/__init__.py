"""Whether a collector test is finished, and what would help it most. No part of the results."""
