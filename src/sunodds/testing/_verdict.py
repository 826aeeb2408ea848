"""What the three checks share."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from sunodds._base.errors import explain_with_line
from sunodds._base.options import Options
from sunodds._contracts.component import options_class
from sunodds._study.blocks import component_name


class Verdict:
    """Collects broken rules, so that an author sees them all at once."""

    def __init__(self, use: str | type, options: Mapping[str, Any] | None) -> None:
        self.block = {"use": use, **(options or {})}
        self._broken: list[str] = []

    def require(self, holds: object, rule: str) -> None:
        if not holds:
            self._broken.append(rule)

    @contextmanager
    def attempt(self, rule: str) -> Iterator[None]:
        """Count an exception as a breach of the rule."""
        try:
            yield
        except Exception as error:
            self._broken.append(f"{rule} ({explain_with_line(error)})")

    def require_documented(self, component: object) -> None:
        self.require(type(component).__doc__, "the class needs a docstring, for `sunodds plugins`")
        for name, field in options_class(type(component), Options).model_fields.items():  # type: ignore[arg-type]
            self.require(field.description, f"the option {name} needs a docstring")

    def deliver(self) -> None:
        if self._broken:
            lines = "".join(f"\n- {rule}" for rule in dict.fromkeys(self._broken))
            raise AssertionError(f"{component_name(self.block['use'])} breaks its contract:{lines}")
