"""The families of agents, and options that are checked against the one chosen."""

from collections.abc import Mapping
from typing import Any, Literal

from pydantic import Field, model_serializer, model_validator

from ..errors import InputError
from .designed.family import Designed
from .designed.planar import Planar
from .family import Family
from .five_cell.family import FiveCell
from .settings import EnvSettings
from .three_cell.family import ThreeCell
from .twin.family import Twin, TwinShock

_ALL: list[type[Family]] = [ThreeCell, FiveCell, Twin, TwinShock, Designed, Planar]
FAMILIES = {family.name: family for family in _ALL}


def foreign_options(family: type[Family]) -> dict[str, str]:
    """The options that only other families have, each with the first of its owners."""
    owners = {option: other.name for other in reversed(_ALL) for option in other.own_options}
    return {option: owner for option, owner in owners.items() if option not in family.own_options}


def with_family(values: Mapping[str, Any]) -> dict[str, Any]:
    """With an agent or a list of cases, a twin family becomes the one that trains any design."""
    is_designed = values.get("agent") is not None or values.get("cases") is not None
    follows = str(values.get("family", Twin.name)).strip().lower() in (Twin.name, TwinShock.name)
    return {**values, "family": Designed.name} if is_designed and follows else dict(values)


class FamilySettings(EnvSettings):
    """Takes its family's defaults, and neither accepts nor stores the options of another."""

    family: Literal[tuple(FAMILIES)] = Field(  # type: ignore[valid-type]
        ThreeCell.name, description="the kind of agent; its preset has learning settings to match"
    )

    @property
    def agents(self) -> type[Family]:
        return FAMILIES[self.family]

    @model_validator(mode="before")
    @classmethod
    def _fit_family(cls, values: Any) -> Any:
        if not isinstance(values, Mapping):
            return values
        values = with_family(values)
        family = FAMILIES.get(str(values.get("family", ThreeCell.name)).strip().lower())
        if family is None:  # The field itself refuses it, with the choices.
            return values
        for option, owner in foreign_options(family).items():
            if option in values:
                raise InputError(
                    f"{option} is an option of {owner} agents, and means nothing to {family.name} ones; "
                    "leave it out"
                )
        return {name: value for name, value in family.defaults.items() if name in cls.model_fields} | dict(
            values
        )

    @model_serializer(mode="wrap")
    def _own_options(self, dump: Any) -> dict[str, Any]:
        foreign = foreign_options(self.agents)
        return {name: value for name, value in dump(self).items() if name not in foreign}
