"""Files as text, and text as rows and columns. Nothing here knows of GEO."""
