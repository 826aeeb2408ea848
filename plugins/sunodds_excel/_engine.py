"""Sets up the formula engine, formualizer, so that it calculates as Excel does."""

import sys
from typing import Any

from sunodds import InputError
from sunodds_excel._cells import as_literal
from sunodds_excel._corrections import CORRECTED, element
from sunodds_excel._searches import SEARCHES

EACH = "SUNODDS.EACH"


def library() -> Any:
    """Return the formualizer module, or raise InputError."""
    try:
        import formualizer
    except ImportError:
        raise InputError(
            "a workbook needs the formula engine. Install it with: "
            f'{sys.executable} -m pip install "sunodds[excel]"'
        ) from None
    return formualizer


class Engine:
    """An empty workbook of the engine's, in `sheets`."""

    def __init__(self, dates_from_1904: bool) -> None:
        self.sheets = _workbook(dates_from_1904)
        # A function may not use the workbook that calls it.
        self._scratch = _workbook(dates_from_1904)
        self._scratch.add_sheet("S")
        self._kept: list[Any] = []
        self._scratch.register_function("KEEP", self._kept.append)
        self.sheets.register_function(EACH, self._each)

    def knows(self, function: str) -> bool:
        answer = self._evaluate(f"{function}(1)")
        return not (isinstance(answer, dict) and answer["kind"] in ("Name", "NImpl"))

    def _evaluate(self, expression: str) -> Any:
        self._scratch.set_formula("S", 1, 1, f"=KEEP({expression})")
        failure = self._scratch.evaluate_cell("S", 1, 1)
        return self._kept.pop() if self._kept else failure

    def _each(self, function: str, *arguments: Any) -> Any:
        """Apply a function of single values to every element of arrays, as the engine does not."""
        tables = [each if isinstance(each, list) else [[each]] for each in arguments]
        height, width = max(map(len, tables)), max(len(table[0]) for table in tables)

        def call(row: int, column: int) -> str:
            values = [element(table, row, column) for table in tables]
            # B1 of the scratch sheet stands for an empty cell.
            return f"{function}({','.join('B1' if v is None else as_literal(v) for v in values)})"

        rows = (",".join(call(row, column) for column in range(width)) for row in range(height))
        return self._evaluate(call(0, 0) if height == width == 1 else "{" + ";".join(rows) + "}")


def _workbook(dates_from_1904: bool) -> Any:
    formualizer = library()
    settings = formualizer.EvaluationConfig()
    settings.enable_parallel = False
    settings.cycle_detection = "runtime"  # as in Excel, a circle that is switched off is none
    settings.date_system = "1904" if dates_from_1904 else "1900"
    config = formualizer.WorkbookConfig(eval_config=settings, enable_changelog=False)
    workbook = formualizer.Workbook(config=config)
    workbook.set_temporal_egress("serial")
    for name, function in (CORRECTED | SEARCHES).items():
        workbook.register_function(name, function, allow_override_builtin=True)
    return workbook
