"""Giving each party a patch of the device, and routing its gates inside that patch."""
