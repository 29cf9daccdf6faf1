"""The names of things in a results folder."""

CUBES = {
    "comparison": "cube.zarr",
    "tuning": "tuning.zarr",
    "dimension": "dimension.zarr",
    "sampling": "sampling.zarr",
    "asynchronicity": "asynchronicity.zarr",
    "rivals": "rivals.zarr",
    "stress": "stress.zarr",
    "market": "market.zarr",
}
PAPER = ("comparison", "tuning", "dimension", "sampling", "asynchronicity", "rivals")
REPORTED = (*PAPER, "stress")
REPORT = "report.html"
