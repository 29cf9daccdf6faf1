"""The report: claims, tables and figures from the cubes."""
