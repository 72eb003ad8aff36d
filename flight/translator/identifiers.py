"""Python's names in C, where some are keywords or macros, and only ASCII is portable."""

import re
import unicodedata
from collections.abc import Container, Iterable

_RESERVED = re.compile(
    r"alignas|alignof|asm|auto|bool|case|char|const|constexpr|default|do|double|enum|extern|false|float|goto"
    r"|i386|inline|int|linux|long|nullptr|offsetof|register|restrict|short|signed|sizeof|static|static_assert"
    r"|struct|switch|thread_local|true|typedef|typeof|union|unix|unsigned|void|volatile|\w+_t|py_\w*|mps_\w*"
)
_MACRO = re.compile(r"[A-Z][A-Z0-9_x]+")  # the firmware's build defines many


def ascii_name(name: str) -> str:
    """ω becomes omega, and é becomes e."""
    letters = (c for c in unicodedata.normalize("NFD", name) if not unicodedata.combining(c))
    spelled = (c if c.isascii() else unicodedata.name(c, "u").split()[-1].lower() for c in letters)
    return re.sub(r"\W", "_", "".join(spelled), flags=re.ASCII)


def identifier(name: str, taken: Container[str], local: bool = True) -> str:
    """As near to `name` as is safe."""
    candidate = ascii_name(name)
    if re.match(r"_[A-Z_]|\d", candidate):
        candidate = f"v{candidate}"
    if _RESERVED.fullmatch(candidate) or (local and _MACRO.fullmatch(candidate)):
        candidate = f"v_{candidate}_"
    while candidate in taken:
        candidate += "_"
    return candidate


def identifiers(names: Iterable[str], taken: Iterable[str] = ()) -> dict[str, str]:
    """A different one for each of the variables of a function, or of the members of a type."""
    chosen, used = {}, set(taken)
    for name in names:
        chosen[name] = identifier(name, used)
        used.add(chosen[name])
    return chosen
