"""Speed and memory of whole processes, beside peers, on generated data."""
