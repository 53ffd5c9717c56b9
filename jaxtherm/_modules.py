"""A base for the small equinox modules that a sampler builds anew at every step."""

from typing import TYPE_CHECKING, Any

import equinox as eqx

if TYPE_CHECKING:
    QuickModule = eqx.Module
else:

    class _QuickMeta(type(eqx.Module)):
        def __call__(cls, *args: Any, **kwargs: Any) -> Any:
            if cls.__base__ is not QuickModule:  # a user's subclass may rely on equinox's whole procedure
                return super().__call__(*args, **kwargs)
            self = object.__new__(cls)
            cls.__init__(self, *args, **kwargs)
            return self

    class QuickModule(eqx.Module, metaclass=_QuickMeta):
        """A module built by `__init__` alone, which checks every field and stores it in `vars(self)`.

        Equinox's own inspection of a new module takes longer than that. There are no converters and no
        `__check_init__`.
        """
