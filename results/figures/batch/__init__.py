"""The figures of a batch of days."""
