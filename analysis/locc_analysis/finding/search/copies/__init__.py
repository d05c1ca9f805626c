"""Choosing the coherent copies that let the parties find the tile."""
