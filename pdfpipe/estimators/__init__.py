"""Spot covariance estimators, one file each, behind the contract in `contract`."""
