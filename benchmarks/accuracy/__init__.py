"""How well the default edges recover known networks, beside other methods."""
