"""Price models, sampling and noise: arrays in, arrays out."""
