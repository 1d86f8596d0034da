"""From a model to a network: scores, pair search, significance and exports."""
