"""A small cache, and keys that are quick to look up in it."""

from collections import OrderedDict
from collections.abc import Callable, Hashable
from typing import Any, Generic, TypeVar

_Value = TypeVar("_Value")
_Frozen = TypeVar("_Frozen", bound=type)


def hashed_once(kind: _Frozen) -> _Frozen:
    """For a frozen dataclass that holds others. The search hashes each of them thousands of times."""
    of_fields: Callable[[Any], int] = vars(kind)["__hash__"]

    def remembered(self: Any) -> int:
        try:
            return self._hash  # type: ignore[no-any-return]
        except AttributeError:
            return vars(self).setdefault("_hash", of_fields(self))  # type: ignore[no-any-return]

    def state(self: Any) -> dict[str, Any]:
        # Another process hashes text differently.
        return {name: value for name, value in vars(self).items() if name != "_hash"}

    for name, method in (("__hash__", remembered), ("__getstate__", state)):
        setattr(kind, name, method)
    return kind


class Recent(Generic[_Value]):
    """The values last used. The search keeps coming back to its best design, so a few are enough."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._values: OrderedDict[Hashable, _Value] = OrderedDict()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._values

    def get(self, key: Hashable, make: Callable[[], _Value]) -> _Value:
        value = self._values.pop(key) if key in self._values else make()
        self.put(key, value)
        return value

    def put(self, key: Hashable, value: _Value) -> None:
        self._values[key] = value
        if len(self._values) > self._size:
            self._values.popitem(last=False)
