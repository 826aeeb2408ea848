"""Reading a network's file.

The usual formats are read here and not by pyAgrum, whose parsers accept a table that is too short,
refuse the influence diagrams of Hugin and GeNIe, and round to single precision.
"""

import contextlib
import re
from pathlib import Path

from sunodds import InputError, errors_at, read_text
from sunodds_networks._files.bif import read_bif
from sunodds_networks._files.dsl import read_dsl
from sunodds_networks._files.hugin import read_hugin
from sunodds_networks._files.markup import read_xml
from sunodds_networks._files.native import read_natively
from sunodds_networks._nodes import Network, Warn, checked

_HUGIN = (".net", ".hugin", ".oobn")
_TEXT = (".bif", ".xml", ".xmlbif", ".bifxml", ".xdsl", ".dsl", *_HUGIN)
_NATIVE = (".jgum", ".bgum")
_PICKLE = "a pickle can run any program, so it is never opened"
_REFUSED = {
    ".pkl": _PICKLE,
    ".pickle": _PICKLE,
    ".uai": "programs order the tables of a UAI file in different ways, so it could be misread",
}
_DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""")


def _text(path: Path) -> str:
    """Trust XML's declaration only where the bytes are ambiguous: editors leave it stale."""
    try:
        return read_text(path)
    except InputError:
        with contextlib.suppress(OSError), path.open("rb") as file:
            if declared := _DECLARED_ENCODING.match(file.read(200)):
                return read_text(path, declared[1].decode())
        raise


def read_network(path: Path, warn: Warn) -> Network:
    """Read and check a Bayesian network or an influence diagram."""
    suffix = path.suffix.lower()
    text = _text(path) if suffix in (*_TEXT, ".jgum") else ""
    with errors_at(path.name):
        if suffix in _NATIVE:
            return checked(read_natively(path, text), warn)
        if suffix not in _TEXT:
            cause = _REFUSED.get(suffix, "its ending is not that of a known format of networks")
            raise InputError(f"{cause}. Save the network as .bif, .xmlbif, .net or .xdsl.")
        if text.lstrip().startswith("<") or suffix not in (".bif", ".dsl", *_HUGIN):
            return checked(read_xml(text), warn)
        if suffix == ".dsl":
            return checked(read_dsl(text), warn)
        if suffix == ".bif":
            return checked(read_bif(text), warn)
        return checked(read_hugin(text), warn, counts=True)
