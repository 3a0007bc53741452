"""What `Result`, `Imputations` and the like share: each is a thin handle on one record."""

from typing import Any, Generic, TypeVar

from ..display.printing import Displayed

Record = TypeVar("Record")
Value = TypeVar("Value")
Handle = TypeVar("Handle", bound="Holder[Any]")


class Holder(Displayed, Generic[Record]):
    _record: Record

    @classmethod
    def _of(cls: type[Handle], record: Any) -> Handle:
        holder = cls.__new__(cls)
        holder._record = record
        return holder

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "_record" not in state:  # the first release's pickles hold every field themselves
            self._from_first_release(state)
            state = {name: x for name, x in state.items() if not name.startswith("_")}
        for name, value in state.items():
            setattr(self, name, value)

    def _from_first_release(self, state: dict[str, Any]) -> None:
        raise NotImplementedError


class Forwarded(Generic[Value]):
    """An attribute that is the record's own."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, holder: Any, owner: type | None = None) -> Value:
        value: Any = self if holder is None else getattr(holder._record, self._name)
        return value  # type: ignore[no-any-return]

    def __set__(self, holder: Any, value: Value) -> None:
        setattr(holder._record, self._name, value)


def record_of(holder: Holder[Record]) -> Record:
    return holder._record
