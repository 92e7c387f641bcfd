"""The types that all folders share. Nothing here knows of settings, files or random draws."""
