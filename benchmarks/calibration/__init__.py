"""False discoveries and power of `edges` and `diff`, where the truth is known."""
