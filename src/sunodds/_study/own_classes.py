"""Components that a program hands over as objects, and the usual slips in writing one."""

import inspect
from collections.abc import Mapping
from typing import Any

import cloudpickle

from sunodds._base.errors import InputError, as_input_error
from sunodds._base.options import Options
from sunodds._base.plain_json import plain
from sunodds._contracts.component import Component
from sunodds._contracts.declaration import Declaration, Output, Parameter
from sunodds._contracts.model import Model

_OR_PLAIN = (
    "Or do not derive it from Model: any class works whose `evaluate` has arguments named like "
    "the inputs."
)


def instance_block(instance: Component[Any]) -> dict[str, Any]:
    """Return the block from which each process builds the equal of this instance."""
    options = getattr(instance, "options", None)
    keys = options.model_dump(exclude_unset=True) if isinstance(options, Options) else {}
    return {"use": type(instance) if _options_say_all(instance) else _copier(instance), **keys}


def _options_say_all(instance: Component[Any]) -> bool:
    if vars(instance).keys() == {"options"} and type(instance).__init__ is Component.__init__:
        return True
    try:
        rebuilt = type(instance)(instance.options)
    except Exception:
        return False
    try:
        return bool(cloudpickle.dumps(vars(rebuilt)) == cloudpickle.dumps(vars(instance)))
    except Exception:
        return len(inspect.signature(type(instance)).parameters) == 1


def _copier(instance: Component[Any]) -> type:
    """Return a class whose instances start with the attributes that this one has now."""
    kind, state = type(instance), dict(vars(instance))
    may_derive = kind.__init__ is not Component.__init__ and isinstance(
        state.get("options"), Options
    )

    def start(self: Any, options: Options) -> None:
        if may_derive and plain(options.model_dump()) != plain(state["options"].model_dump()):
            raise InputError(
                f"its options cannot be changed, since this {kind.__name__} was built with more "
                "than them. Build another one."
            )
        vars(self).update(state, options=options)

    shown = {"__module__": kind.__module__, "__doc__": kind.__doc__}
    return type(kind.__name__, (kind,), {"__init__": start, **shown})


def construct(kind: type[Component[Any]], options: Options) -> Any:
    """Build a component, or raise InputError."""
    if kind.__init__ is not Component.__init__ and not _takes_options(kind, options):
        raise InputError(
            f"the class {kind.__name__} has a constructor of its own. Give an instance, as in "
            f"{kind.__name__}(...), or let the constructor take the one argument `options`."
        )
    with as_input_error("it could not be built"):
        return kind(options)


def _takes_options(kind: type, options: Options) -> bool:
    signature = inspect.signature(kind)
    try:
        signature.bind(options)
    except TypeError:
        return False
    first = next(iter(signature.parameters.values()))
    return not isinstance(first.default, int | float | str)


def check_model(model: Model[Any], declaration: Declaration) -> None:
    """Raise InputError for a model whose every run would fail for the way it is written."""
    name = type(model).__name__
    if not isinstance(declaration, Declaration):
        raise InputError(f"{name}.declare must return a sunodds.Declaration.")
    for key, kind, example in (("parameters", Parameter, "sun"), ("outputs", Output, "energy")):
        table = getattr(declaration, key)
        if not isinstance(table, Mapping) or not all(isinstance(v, kind) for v in table.values()):
            raise InputError(
                f'write the {key} of {name} as {key} = {{"{example}": sunodds.{kind.__name__}()}}.'
            )
    try:
        inspect.signature(model.evaluate).bind(None)
    except TypeError:
        raise InputError(
            f'{name} must define evaluate(self, batch), and read its inputs as batch["sun"]. '
            + _OR_PLAIN
        ) from None
    if type(model).declare is Model.declare and not declaration.outputs:
        raise InputError(
            f"{name} declares no outputs. In the class, list what it reads and gives, as in "
            'parameters = {"sun": sunodds.Parameter()} and outputs = {"energy": sunodds.Output()}. '
            + _OR_PLAIN
        )
