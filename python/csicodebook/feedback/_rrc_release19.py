"""Finds the fields of Release 19's ``CodebookConfig`` by what their names have in common.

Only the names of its codebooks are known here, from TS 38.214. Every other field is recognised by
the stem that it has in Releases 15 to 18, wherever it is nested. One that has no role is refused.
"""

import re
from collections.abc import Mapping

from ._rrc_fields import Field, is_named_pair, stem

#: The codebooks, in lower case.
FAMILIES = (
    "typei-singlepanel-r19",
    "etypeii-r19",
    "typeii-doppler-r19",
    "typeii-feportselection-r19",
)
#: For each role, the pattern of a name that has it, without the suffix of its release.
_STEMS = {
    "n1-n2": "n1-n2",
    "RI-Restriction": ".*RI-Restriction",
    "CBSR": ".*(CBSR|codebookSubsetRestriction)",
    "codebookMode": "codebookMode",
    "paramCombination": "paramCombination.*",
    "numberOfPMI-SubbandsPerCQI-Subband": "numberOfPMI-SubbandsPerCQI-Subband",
    "valueOfN": "valueOfN",
    "td-dd-config": "td-dd-config",
    "predictionDelay": "predictionDelay",
}
#: The SEQUENCEs and CHOICEs that lead to a codebook in the earlier releases.
_CONTAINERS = "codebookType|subType|type[12]|typeI+"


class FieldsByRole:
    """The codebook that a configuration names, and its fields."""

    def __init__(self, config: Field) -> None:
        self._config = config
        self._unused: dict[str, Field] = {}
        self._gather(config)
        self.family = self.take("codebook")

    def take(self, role: str) -> Field:
        """Give a field that must be there."""
        field = self.take_optional(role)
        if field is None:
            raise ValueError(f"{self._config.path} lacks its {role}")
        return field

    def take_optional(self, role: str) -> Field | None:
        return self._unused.pop(role, None)

    def check_all_are_taken(self) -> None:
        for field in self._unused.values():
            raise field.unsupported(f"it has no meaning for {self.family.name}")

    def _gather(self, container: Field) -> None:
        for field in _components(container):
            name = stem(field.name)
            roles = [role for role in _STEMS if re.fullmatch(_STEMS[role], name, re.IGNORECASE)]
            if field.name.lower() in FAMILIES:
                self._add("codebook", field)
                self._gather(field)
            elif roles:
                self._add(roles[0], field)
            elif re.fullmatch(_CONTAINERS, name):
                self._gather(field)
            else:
                raise field.unsupported("it is unknown here, and may change the bits")

    def _add(self, role: str, field: Field) -> None:
        if role in self._unused:
            raise ValueError(f"{self._unused[role].path} and {field.path} both give the {role}")
        self._unused[role] = field


def _components(container: Field) -> list[Field]:
    """List what a SEQUENCE or a CHOICE holds."""
    if is_named_pair(container.value):
        return [container.alternative()]
    if not isinstance(container.value, Mapping):
        raise container.error("it must be a SEQUENCE or a CHOICE, written as {name: value, ...}")
    return [field for name in container.value if (field := container.get(name)) is not None]
