"""Arithmetic on columns. The text is parsed and walked; Python never runs it."""

import ast
import functools
import re
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from sunodds._base.arrays import Column
from sunodds._base.cash_flows import internal_rate, present_value
from sunodds._base.errors import InputError, suggest
from sunodds._base.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH
from sunodds._base.profiles import Profiles
from sunodds._base.series_arithmetic import REDUCTIONS, SERIES_FUNCTIONS, stepwise

_Step = Callable[[Mapping[str, Any]], Any]
_YEARS = "years of a run"  # no variable can have this name
REDUCE_IT = "Reduce it to a number with integral, series_mean, series_min or series_max."


def _is_label(value: Any) -> bool:
    return np.asarray(value).dtype.kind in "OU"


def _number(value: Any) -> Any:
    if isinstance(value, Profiles):
        return value
    if _is_label(value):
        raise InputError(
            "a label is used as a number. Turn it into one with where(name == 'label', 1, 0)."
        )
    return np.asarray(value, dtype=float)


def _truth(result: Any, *operands: Any) -> Any:
    # NaN stays NaN: as plain False it would pick a branch and hide a failed calculation.
    unknown = functools.reduce(np.logical_or, map(np.isnan, operands))
    return np.where(unknown, np.nan, result)


def _compare(operation: np.ufunc, left: Any, right: Any) -> Any:
    if _is_label(left) and _is_label(right) and operation in (np.equal, np.not_equal):
        same = operation(np.asarray(left, dtype=object), np.asarray(right, dtype=object))
        return np.asarray(same, dtype=float)
    left, right = _number(left), _number(right)
    return _truth(operation(left, right), left, right)


def _logical(operation: np.ufunc) -> Callable[..., Any]:
    return lambda *values: _truth(functools.reduce(operation, values), *values)


def _where(condition: Any, if_true: Any, if_false: Any) -> Any:
    condition = _number(condition)
    if _is_label(if_true) and _is_label(if_false):
        return np.where(condition != 0, if_true, if_false).astype(object)
    return _truth(np.where(condition != 0, _number(if_true), _number(if_false)), condition)


def _over_life(reduce: Callable[..., Any], yearly: list[Any], years: int) -> Any:
    """Give `reduce` a row of years for each run, and repeat its answer in each year."""
    if any(isinstance(each, Profiles) for each in yearly):
        raise InputError(f"a function of the life is given a series. {REDUCE_IT}")
    if all(np.ndim(each) == 0 for each in yearly):
        return reduce(*(np.full((1, years), each) for each in yearly))[0]
    lives = (each.reshape(-1, years) for each in np.broadcast_arrays(*yearly))
    return np.repeat(reduce(*lives), years)


def _npv(rate: Any, flows: Any) -> Any:
    if (np.abs(rate).max(axis=1) > 1).all():
        raise InputError("npv takes the rate first, and as a fraction: npv(0.07, cash_flow).")
    return present_value(rate, flows)


def _irr(flows: Any, outlay: Any = None) -> Any:
    if outlay is None:
        return internal_rate(flows)
    if (outlay < 0).all() or (np.ptp(outlay, axis=1) > 0).any():
        raise InputError(
            "irr takes the yearly cash flow first, then the outlay as one positive number for the "
            "life: irr(cash_flow, capital)."
        )
    return internal_rate(flows, outlay[:, 0])


def _round(value: Any, digits: Any = 0.0) -> Any:
    return np.round(value * 10.0**digits) / 10.0**digits


_ONE_ARGUMENT: dict[str, Callable[..., Any]] = {
    name: getattr(np, name)
    for name in (
        *("abs", "sqrt", "exp", "expm1", "log", "log10", "log2", "log1p", "floor", "ceil", "sign"),
        *("sin", "cos", "tan", "asin", "acos", "atan", "arcsin", "arccos", "arctan"),
        *("sinh", "cosh", "tanh", "radians", "degrees"),
    )
}
# name: (function, fewest arguments, most arguments)
_OVER_LIFE: dict[str, tuple[Callable[..., Any], int, int]] = {
    **{
        f"life_{name}": (functools.partial(getattr(np, name), axis=1), 1, 1)
        for name in ("sum", "mean", "min", "max")
    },
    "npv": (_npv, 2, 2),
    "irr": (_irr, 1, 2),
}
_FUNCTIONS: dict[str, tuple[Callable[..., Any], int, int]] = {
    **{name: (function, 1, 1) for name, function in _ONE_ARGUMENT.items()},
    "min": (lambda *values: functools.reduce(np.minimum, values), 2, MAX_FORMULA_LENGTH),
    "max": (lambda *values: functools.reduce(np.maximum, values), 2, MAX_FORMULA_LENGTH),
    "atan2": (np.arctan2, 2, 2),
    "hypot": (np.hypot, 2, 2),
    "clip": (np.clip, 3, 3),
    "round": (_round, 1, 2),
    "where": (_where, 3, 3),
    "exists": (lambda value: np.where(np.isnan(value), 0.0, 1.0), 1, 1),
    **_OVER_LIFE,
    **SERIES_FUNCTIONS,
}
_OPERATORS: dict[type[ast.AST], Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Not: lambda value: _truth(value == 0, value),
    ast.And: _logical(np.logical_and),
    ast.Or: _logical(np.logical_or),
}
_COMPARISONS: dict[type[ast.AST], np.ufunc] = {
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}
_WRONG_OPERATORS = {
    ast.BitXor: "^ is not a power here. Write **.",
    ast.BitAnd: "& is not allowed. Write 'and'.",
    ast.BitOr: "| is not allowed. Write 'or'.",
}
# What people write by habit, and what to tell them. {0} is the text that matched.
_SLIPS = {
    r"\d\s*%(?!\s*[\d(])": "% is the remainder here. Write 5% as 0.05.",
    r"=<|≤": "{0} is not allowed. Write <=.",
    r"=>|≥": "{0} is not allowed. Write >=.",
    r"<>|≠": "{0} is not allowed. Write !=.",
    r"^\s*=": "the = at its start is not needed. Remove it.",
    r"(?<![<>=!])=(?!=)": "a single = is not allowed. To compare, write ==.",
    r"&&": "&& is not allowed. Write 'and'.",
    r"\|\|": "|| is not allowed. Write 'or'.",
    r"!(?!=)": "! is not allowed. Write 'not'.",
    r"\b(AND|And|OR|Or|NOT|Not)\b": "{0} must be in small letters.",
    r"[\u00d7\u00b7\u00f7\u2212\u2013]": "{0} is not allowed. Write *, / or the keyboard's -.",
    r"(?<![\w.])(?>\d+\.?\d*(?:[eE][-+]?\d+)?)\s*(?!(?:and|or|if|else)\b)[^\W\d_]\w*": (
        "{0} cannot be read. To multiply, write *. A number takes no unit here: give it in the "
        "unit of the quantity beside it."
    ),
}
_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|(?<![\w.])(?P<name>[^\W\d]\w*)|\s+|#""")
_KEYWORDS = frozenset({"and", "or", "not", "if", "else"})


def _slip(text: str) -> str:
    """Name the habit that made a formula unreadable, if it is a known one."""
    bare = _TOKEN.sub(lambda token: "''" if token[0][0] in "'\"" else token[0], text)
    found = ((re.search(pattern, bare), advice) for pattern, advice in _SLIPS.items())
    return next((advice.format(match[0]) for match, advice in found if match), "")


class Formula:
    """A formula safely evaluates arithmetic that a user wrote, on whole columns at once.

    Parameters
    ----------
    text
        Arithmetic, comparisons and functions such as `exp` and `where`, on named columns.

    Attributes
    ----------
    text
        The formula as it was written.
    names
        The variables it reads, in order of appearance.
    whole_lives
        Whether it uses a function such as `life_sum` or `npv`, which needs all years of a run.
    optional
        Whether its result may not exist in some rows, because it uses `irr`.
    elementwise_names
        The variables that stand outside functions such as `integral`, which turn a time series into
        a number. If one of these variables is a time series, the result is a series too.
    """

    def __init__(self, text: str) -> None:
        if len(text) > MAX_FORMULA_LENGTH:
            raise InputError(
                f"the formula is longer than {MAX_FORMULA_LENGTH:,} characters. "
                "Split it into several outputs."
            )
        self.text = text
        self.whole_lives = self.optional = False
        self._spellings: dict[str, str] = {}
        self._names: dict[str, None] = {}
        self.elementwise_names: set[str] = set()
        self._labels: list[tuple[str, str]] = []
        try:
            with warnings.catch_warnings(action="ignore"):
                tree = ast.parse(_TOKEN.sub(self._disguise, text).strip(), mode="eval")
        except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
            cause = error.msg if isinstance(error, SyntaxError) else "it is nested too deeply"
            raise self._error(
                _slip(text) or f"{cause}. Check its brackets and operators."
            ) from None
        self._run = self._build(tree.body, 0)
        self.names = tuple(self._names)

    def __call__(self, values: Mapping[str, Any], years: int = 1) -> Column:
        """Evaluate the formula.

        Parameters
        ----------
        values
            A column, one value or `Profiles` for each of `names`.
        years
            How many consecutive rows make one run, for functions such as `life_sum`.

        Returns
        -------
        numpy.ndarray
            A value for each row; NaN where the formula is undefined.
        """
        found = self.with_series(values, years)
        if isinstance(found, Profiles):
            raise self._error(f"the result is a series, and a number is needed. {REDUCE_IT}")
        return found

    def with_series(self, values: Mapping[str, Any], years: int = 1) -> Column | Profiles:
        """Evaluate a formula whose result may be a time series.

        Parameters
        ----------
        values
            A column, one value or `Profiles` for each of `names`.
        years
            How many consecutive rows make one run, for functions such as `life_sum`.

        Returns
        -------
        numpy.ndarray or Profiles
            A value or a series for each row; NaN where the formula is undefined.
        """
        try:
            with np.errstate(all="ignore"):
                found = self._run({**values, _YEARS: years})
            return found if isinstance(found, Profiles) else np.asarray(found)
        except InputError as error:
            raise self._error(str(error)) from None

    def check_labels(self, labels: Mapping[str, tuple[str, ...]]) -> None:
        """Refuse a comparison with a label that its variable never takes, as it is a misspelling.

        Parameters
        ----------
        labels
            The possible labels of each variable that is not a number.

        Raises
        ------
        InputError
            Naming the label, and the nearest one that exists.
        """
        for name, label in self._labels:
            if name in labels and label not in labels[name]:
                raise self._error(f"{name} is never {label!r}. {suggest(label, labels[name])}")

    def _error(self, cause: str) -> InputError:
        shown = self.text if len(self.text) <= 80 else f"{self.text[:77]}..."
        return InputError(f"in the formula {shown!r}, {cause}")

    def _disguise(self, token: re.Match[str]) -> str:
        # Python would refuse a variable called `yield`, and would respell one with a µ.
        name = token["name"]
        if token[0] == "#":
            raise self._error("# is not allowed. Put the comment outside the quotes.")
        if name is None or name in _KEYWORDS:
            return " " if token[0].isspace() else token[0]
        stand_in = f"_{len(self._spellings)}"
        self._spellings[stand_in] = name
        return stand_in

    def _spelling(self, node: ast.Name) -> str:
        return self._spellings.get(node.id, node.id)

    def _build(self, node: ast.expr, depth: int) -> _Step:
        if depth > MAX_FORMULA_DEPTH:
            raise self._error(
                f"operations nest deeper than {MAX_FORMULA_DEPTH}. Split it into several outputs."
            )

        def call(function: Callable[..., Any], *operands: ast.expr) -> _Step:
            steps = [self._build(operand, depth + 1) for operand in operands]
            return lambda values: function(*[_number(step(values)) for step in steps])

        def apply(function: Callable[..., Any], *operands: ast.expr) -> _Step:
            if function is not _where:
                return call(functools.partial(stepwise, function), *operands)
            steps = [self._build(operand, depth + 1) for operand in operands]
            return lambda values: stepwise(function, *[step(values) for step in steps])

        match node:
            case ast.Constant(value=str() as label):
                return lambda _: np.array(label, dtype=object)
            case ast.Constant(value=int() | float() as number) if abs(number) < 1e308:
                return lambda _: np.float64(number)
            case ast.Name():
                name = self._spelling(node)
                if name == "pi":
                    return lambda _: np.float64(np.pi)
                self._names[name] = None
                self.elementwise_names.add(name)
                return lambda values: values[name]
            case ast.BinOp(op=operator) if type(operator) in _WRONG_OPERATORS:
                raise self._error(_WRONG_OPERATORS[type(operator)])
            case ast.BinOp(op=ast.Mod(), right=ast.UnaryOp()):
                # "5% + x" would be the remainder of 5 by x.
                raise self._error("% is the remainder here. Write 5% as 0.05.")
            case ast.BinOp(op=operator) if type(operator) in _OPERATORS:
                return apply(_OPERATORS[type(operator)], node.left, node.right)
            case ast.UnaryOp(op=unary) if type(unary) in _OPERATORS:
                return apply(_OPERATORS[type(unary)], node.operand)
            case ast.BoolOp():
                return apply(_OPERATORS[type(node.op)], *node.values)
            case ast.IfExp():
                return apply(_where, node.test, node.body, node.orelse)
            case ast.Compare() if all(type(operator) in _COMPARISONS for operator in node.ops):
                return self._comparison(node, depth)
            case ast.Call(func=ast.Name() as callee, keywords=[]):
                called = self._spelling(callee)
                function = self._function(called, len(node.args))
                if called in SERIES_FUNCTIONS:
                    outside = set(self.elementwise_names)
                    step = call(function, *node.args)
                    self.elementwise_names = (
                        outside if called in REDUCTIONS else self.elementwise_names
                    )
                    return step
                if called not in _OVER_LIFE:
                    return apply(function, *node.args)
                self.whole_lives = True
                self.optional |= called == "irr"
                yearly = call(lambda *columns: list(columns), *node.args)
                return lambda values: _over_life(function, yearly(values), values[_YEARS])
            case ast.Tuple():
                raise self._error("a comma stands outside a function. Write 1.5, not 1,5.")
        raise self._error(
            "only numbers, names, arithmetic, comparisons and functions such as exp(x) are allowed."
        )

    def _function(self, name: str, count: int) -> Callable[..., Any]:
        if name not in _FUNCTIONS:
            hint = suggest(name, _FUNCTIONS) or f"Choose from: {', '.join(_FUNCTIONS)}."
            raise self._error(f"{name} is not a function. {hint}")
        function, fewest, most = _FUNCTIONS[name]
        if not fewest <= count <= most:
            wanted = f"at least {fewest}" if count < fewest < most else str(most)
            raise self._error(f"{name} takes {wanted} argument(s), not {count}.")
        return function

    def _comparison(self, node: ast.Compare, depth: int) -> _Step:
        sides = [node.left, *node.comparators]
        for variable in sides:
            self._labels += [
                (self._spelling(variable), side.value)
                for side in sides
                if isinstance(variable, ast.Name)
                and isinstance(side, ast.Constant)
                and isinstance(side.value, str)
            ]
        steps = [self._build(side, depth + 1) for side in sides]
        operations = [_COMPARISONS[type(operator)] for operator in node.ops]

        def compare(*found: Any) -> Any:
            return functools.reduce(np.multiply, map(_compare, operations, found, found[1:]))

        return lambda values: stepwise(compare, *[step(values) for step in steps])
