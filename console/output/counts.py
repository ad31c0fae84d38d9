"""Counts in words."""


def counted(count: int, noun: str, plural: str = "") -> str:
    """
    >>> counted(1, "turbine"), counted(1200, "turbine"), counted(0, "entry", "entries")
    ('1 turbine', '1,200 turbines', '0 entries')
    """
    return f"{count:,} {noun if count == 1 else plural or noun + 's'}"
