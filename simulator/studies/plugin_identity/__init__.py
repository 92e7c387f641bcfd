"""Identifying the version of a plug-in, so that a study never mixes the results of two versions."""
