"""The cases that tests/test_contract.py runs. Each package lists its own in a file cases_*.py."""

from dataclasses import dataclass, field

import fieldarray as fa


@dataclass
class Case:
    """A small field and domain (at least 4 nodes along each axis).

    ``changes`` gives other valid values for arguments of the field. Between them, the cases of a
    field type must change every one of its arguments.
    """

    name: str
    field: fa.Field
    domain: fa.Domain
    changes: dict = field(default_factory=dict)
