"""Proving limits: bounds on the success, and the entanglement that a set needs."""
