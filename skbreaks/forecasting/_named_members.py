"""Parameters of an estimator that holds a list of named ones."""

from typing import Any, Self

from sklearn.base import BaseEstimator

from skbreaks._fitting.refit import check_regressor


class NamedMembers(BaseEstimator):
    """Makes each name in ``estimators`` a parameter, so that a search can reach ``name__alpha``."""

    estimators: list[tuple[str, Any]]

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """The parameters; with ``deep``, also each member under its name, and its parameters."""
        params = super().get_params(deep=deep)
        for name, member in self._pairs() if deep else []:
            params[name] = member
            if hasattr(member, "get_params") and not isinstance(member, type):
                params |= {f"{name}__{key}": value for key, value in member.get_params().items()}
        return params

    def set_params(self, **params: Any) -> Self:
        """Set parameters. A member's name replaces it, and ``name__parameter`` reaches into it."""
        self.estimators = params.pop("estimators", self.estimators)
        if any(name in params for name, _ in self._pairs()):
            self.estimators = [(name, params.pop(name, member)) for name, member in self._pairs()]
        return super().set_params(**params)

    def _pairs(self) -> list[tuple[str, Any]]:
        """The named members, or none if ``estimators`` is malformed: only ``fit`` may complain."""
        is_list = isinstance(self.estimators, list | tuple) and all(
            isinstance(pair, list | tuple) and len(pair) == 2 and isinstance(pair[0], str)
            for pair in self.estimators
        )
        return list(self.estimators) if is_list else []

    def _members(self) -> dict[str, Any]:
        return {name: member for name, member in self._pairs() if member != "drop"}

    def _checked_members(self) -> dict[str, Any]:
        names, own = [name for name, _ in self._pairs()], self.get_params(deep=False)
        if not self._members():
            raise ValueError(
                "estimators must be a list of (name, regressor) pairs, not all of them 'drop'; got "
                f"{self.estimators!r}."
            )
        for name in names:
            if names.count(name) > 1 or "__" in name or name in own:
                raise ValueError(
                    f"{name!r} cannot name a member: names must differ from each other and from "
                    f"the arguments of {type(self).__name__}, and must not contain '__'."
                )
        for name, member in self._members().items():
            check_regressor(f"The member {name!r}", member)
        return self._members()
