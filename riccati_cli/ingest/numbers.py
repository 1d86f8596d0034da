"""The data's values, as messages show them."""

# Beyond this a float has no exact units, and its digits would only mislead.
_LARGEST_IN_FULL = 1e15


def shown_number(value: float, digits: int = 6) -> str:
    """Return `value` to so many significant digits, but a large one in full: '1,334,080'."""
    text = f"{value:,.{digits}g}"
    return f"{value:,.0f}" if "e+" in text and abs(value) < _LARGEST_IN_FULL else text
