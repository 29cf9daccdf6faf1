"""Microstructure noises, one a file: the log prices observed at an asset's ticks."""
