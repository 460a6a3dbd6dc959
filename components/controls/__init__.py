"""Controls devices."""

__all__: list[str] = []
