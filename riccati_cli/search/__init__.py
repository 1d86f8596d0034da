"""The search for the strongest products of rows, in bounded memory. Start at `scan.py`."""
