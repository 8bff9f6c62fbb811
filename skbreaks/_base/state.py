"""The format version that pickled estimators and results carry."""

from typing import Any

from skbreaks._base.plain import pack, unpack

FORMAT_VERSION = 2
_KEY = "_skbreaks_format"


class Versioned:
    """Stamp pickles with the format version. List it before ``BaseEstimator`` among the bases.

    When fitted state changes shape, raise ``FORMAT_VERSION`` and upgrade older state in
    ``__setstate__``. A class that moves needs an entry in ``_legacy``, since pickles name it.
    """

    def __getstate__(self) -> dict[str, Any]:
        state: Any = super().__getstate__()
        return {**pack(state or {}), _KEY: FORMAT_VERSION}

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(unpack(state))
        version = state.pop(_KEY, FORMAT_VERSION)
        if version > FORMAT_VERSION:
            raise ValueError(
                f"This {type(self).__name__} was saved in format {version} by a later skbreaks, "
                f"and this one reads up to format {FORMAT_VERSION}. Upgrade skbreaks."
            )
        restore = getattr(super(), "__setstate__", self.__dict__.update)
        restore(state)
