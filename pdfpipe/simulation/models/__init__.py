"""Efficient price models, one a file: a day of log prices, its shocks and its truth."""
