"""Changes what a method does, in its class and so in every subclass."""

import functools
from collections.abc import Callable

Method = Callable[..., object]


def wrap(owner: object, name: str, around: Method) -> None:
    """Calls `around(method, *arguments)` in place of the method."""
    method = getattr(owner, name)

    @functools.wraps(method)
    def wrapper(*arguments: object, **keywords: object) -> object:
        return around(method, *arguments, **keywords)

    setattr(owner, name, wrapper)
