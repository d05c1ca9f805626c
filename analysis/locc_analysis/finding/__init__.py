"""Finding a protocol: a perfect one, the most successful one, or the end of a branch."""
