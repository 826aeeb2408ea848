"""Formats that only pyAgrum reads. Its parsers run in a child process, which may crash alone."""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np

from sunodds import InputError
from sunodds_networks._inference import pyagrum
from sunodds_networks._nodes import Node

_TIMEOUT_S = 60


def read_natively(path: Path, text: str) -> list[Node]:
    """Read a .jgum file from its `text`, or a .bgum file."""
    pyagrum()
    with tempfile.TemporaryDirectory() as folder:
        # A plain name and encoding, which the parsers can open on every system.
        copy, answer = Path(folder, f"network{path.suffix.lower()}"), Path(folder, "nodes.json")
        script = Path(__file__).with_name("native_child.py")
        try:
            copy.write_bytes(text.encode() if text else path.read_bytes())
            subprocess.run(
                [sys.executable, "-P", str(script), copy.name, answer.name],
                cwd=folder,
                capture_output=True,
                timeout=_TIMEOUT_S,
                check=True,
            )
        except OSError as error:
            raise InputError(f"it cannot be read: {error.strerror}. Check the path.") from None
        except subprocess.SubprocessError:
            raise InputError(
                "pyAgrum cannot read it whole as a network or an influence diagram. Check it in "
                "the program that wrote it, and save it as .xdsl or .xmlbif."
            ) from None
        nodes = json.loads(answer.read_text("utf-8"))
    return [
        Node(name, kind, tuple(states), tuple(parents), np.array(table, float))
        for name, kind, states, parents, table in nodes
    ]
