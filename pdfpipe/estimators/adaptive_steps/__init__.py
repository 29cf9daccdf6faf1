"""The steps of `adaptive`, which docs/adaptive.md derives."""
