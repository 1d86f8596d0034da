"""Statistical tests: arrays in, arrays out."""
