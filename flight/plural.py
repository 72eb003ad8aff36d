"""A count with its noun."""


def counted(count: int, one: str, many: str | None = None) -> str:
    """`many` is for a plural that is not `one` with an s."""
    return f"{count:,} {one if count == 1 else many or one + 's'}"
