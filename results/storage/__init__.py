"""The folders that hold results: their tables, their manifest, and how both are written and checked."""
