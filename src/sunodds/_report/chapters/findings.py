"""The findings of analyses, under the scenario and the result that they are about."""

from collections.abc import Collection, Iterable, Iterator

from sunodds._analysis.apply import Section
from sunodds._contracts.declaration import Output
from sunodds._report.blocks import Block, Facts, Heading, Paragraph
from sunodds._report.cells import finding_text
from sunodds._report.subject import Subject, use_of

MOST_SCENARIOS = 4


def findings(
    subject: Subject,
    sections: Iterable[Section],
    outputs: Collection[str] | None = None,
    *,
    p_values: bool = False,
) -> Iterator[Block]:
    """Give the findings, of `outputs` only if given.

    P-values that rival the best estimates are left out, unless `p_values` asks for them.
    """
    record, reword = subject.record, subject.label.in_text
    few = len(record.scenarios) <= MOST_SCENARIOS
    shown = ["", *record.scenarios] if few else [""]
    groups: dict[tuple[str, str], list[tuple[str, str]]] = {}
    unshown = False
    for section in sections:
        has_rivals = use_of(section) in ("summary", "surrogate") and not p_values
        for scenario, found in section.findings:
            is_rival = has_rivals and found.value is not None and found.output in subject.outputs
            if is_rival or (found.output and outputs is not None and found.output not in outputs):
                continue
            unshown |= scenario not in shown
            if scenario in shown:
                text = finding_text(found, record.outputs.get(found.output, Output()).unit)
                line = (reword(found.label), reword(text))
                groups.setdefault((scenario, found.output), []).append(line)
    titled = {
        ": ".join(filter(None, [scenario, output and subject.label(output)])): groups[
            scenario, output
        ]
        for scenario, output in sorted(groups, key=lambda k: (shown.index(k[0]), bool(k[1])))
    }
    if titled and all(len(lines) == 1 for title, lines in titled.items() if title):
        yield Facts(
            [
                (f"{title}: {label}" if title else label, text)
                for title, lines in titled.items()
                for label, text in lines
            ]
        )
    else:
        for title, lines in titled.items():
            if title:
                yield Heading(title)
            yield Facts(lines)
    if unshown:
        count = len(record.scenarios)
        yield Paragraph(
            f"The figures of each of the {count:,} scenarios are in results.xlsx.", "note"
        )
