"""What is done to the replicas, and what follows from it. A protocol is the module of its name."""

import importlib
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, get_args

from mpi_shear.errors import InputError
from mpi_shear.job import ProtocolName
from mpi_shear.study import StatePoint

if TYPE_CHECKING:
    from mpi_shear.protocols.base import Protocol


def protocol_named(name: str) -> "Protocol":
    """Without the settings that planning gives it."""
    if name not in (*get_args(ProtocolName), "series"):
        raise InputError(f"the protocol {name!r} is from a later mpi-shear: upgrade it")
    protocol: Protocol = importlib.import_module(f"{__name__}.{name}").PROTOCOL
    return protocol


def stored_point(attributes: Mapping[str, Any]) -> StatePoint:
    return StatePoint.from_attributes(attributes, protocol_named(attributes["protocol"]))
