"""Numbers as the page and the figures print them."""

import re

from flight.analysis.common.runs import Case, Named

_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float, digits: int = 0) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f}".replace("-", "−")


def percent(share: float, digits: int = 1) -> str:
    return f"{number(100 * share, digits)}\N{NO-BREAK SPACE}%"


def power_of_ten(exponent: int) -> str:
    return f"10{str(exponent).translate(_RAISED)}"


def scientific(value: float, digits: int = 2) -> str:
    mantissa, _, exponent = f"{value:.{digits}e}".partition("e")
    return (
        f"{mantissa.replace('-', '−')}×{power_of_ten(int(exponent))}" if exponent and value else f"{value:g}"
    )


def case_name(case: Case) -> str:
    return case.name if isinstance(case, Named) else f"{case[0]:g} rad/s, {case[1]:g}°".replace("-", "−")


def turn_names(turns: list[int]) -> str:
    """Where runs that made these whole turns ended."""
    return " or ".join(f"on to {number(360 * count)}°" if count else "back to 0°" for count in turns)


def file_stem(text: str) -> str:
    """Safe as part of a file's name."""
    return re.sub(r"[^A-Za-z0-9_-]+", "-", text.replace("−", "minus-")).strip("-")
