"""Types."""

__all__: list[str] = []
