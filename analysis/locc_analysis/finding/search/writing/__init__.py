"""From a strategy, which speaks of subspaces, to steps on registers."""
