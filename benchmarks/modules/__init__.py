"""How well modules match known gene sets, beside WGCNA."""
