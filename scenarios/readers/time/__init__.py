"""Dates, times of day and time zones: from a file's cells to instants, and from several files to one clock."""
