"""The Python API: thin wrappers, which `riccati_cli` exports."""
