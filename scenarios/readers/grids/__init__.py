"""Read a network from a file."""
