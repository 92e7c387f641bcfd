"""Turn a download in any format into one table of text, and read numbers, units and labels from its cells."""
