"""Beyond the paper: Markov and upper bounds, finite lengths, codes and certificates."""
