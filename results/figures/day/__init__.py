"""The figures of a single day."""
