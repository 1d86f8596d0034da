"""GEO's servers: addresses, downloads, the cache, and which file holds a series."""
