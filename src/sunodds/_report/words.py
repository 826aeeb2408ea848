"""The names of inputs, outputs and columns, as words."""

import re
from collections import Counter
from collections.abc import Callable, Container, Mapping

from sunodds._base.errors import listed
from sunodds._contracts.declaration import Output
from sunodds._results.record import ResultRecord

_LONGEST_LABEL, _LONGEST_OUTPUT_LABEL = 52, 32
_SHORT_FORMS = (
    "AC AIC CFADS DC DHI DNI DSCR EENS ELCC GCR GHI IAM IRR LCOE LEC LID LOLE LOLF LOLH LOLP LPSP "
    "FMU SAM MDT MTBF MTTF MTTR SOC NPV P50 P75 P90 P95 P99 POA PPA PV kW kWh MW MWh GWh kWp MWp "
    "AFUDC BOS CO2 CSP EBITDA EPC HTF ITC LCOH LCOS LLCR NOCT NPC PLCR PR PTC ROI SAIDI SAIFI STC "
    "TES TMY VOLL WACC"
)
_SPELLINGS = {word.lower(): word for word in _SHORT_FORMS.split()} | {
    "om": "O&M",
    "r2": "R²",
    "hres": "hybrid system",
}
# Sources of uncertainty that the core itself names.
_SOURCES = {
    "record.mean_error": "Long-term mean of the weather record",
    "record.wind_mean_error": "Long-term mean of the wind record",
    "record.unseen_years": "Years outside the weather record",
    "ground.correction_error": "Correction to ground measurements",
    "weather_year": "Weather from year to year",
    "year": "Year of life",
    "(total)": "Total",
    "(unexplained)": "Interactions, randomness and small sources",
    "(correlations)": "Correlations between sources",
}
# For columns that many tables have, and for results stored before tables had headings.
_COLUMNS = {
    "output": "Result",
    "p": "P-value",
    "p_value": "p-value",
    "years": "Years averaged",
    "n": "Count",
    "std": "Standard deviation",
    "sd": "Standard deviation",
    "cov": "Coefficient of variation",
    "min": "Minimum",
    "max": "Maximum",
    "of_p50": "Share of P50",
    "delta_r2": "Gain in R²",
    "q2": "Q²",
}
_COLUMN_NAME = re.compile(r"\b[a-z]+(?:_[a-z0-9]+)+\b")
_NAME = re.compile(r"(?<![\w.])[^\W\d]\w*(?:\.\w+)*(?:\[\d+\])?")


def capitalised(text: str) -> str:
    """Raise the first letter, unless it begins a symbol such as kWh."""
    return text[:1].upper() + text[1:] if text.partition(" ")[0].islower() else text


def in_words(name: str) -> str:
    words = [_SPELLINGS.get(word, word) for word in re.split(r"[_.]+", name) if word]
    return capitalised(" ".join(words)) if words else name


def source_of_core(name: str) -> str:
    """Return the core's own name for an input that it added, without the site's prefix."""
    found = (known for known in _SOURCES if name.endswith(known) and "." in known)
    return name if name in _SOURCES else next(found, "")


def column_heading(name: str, headings: Mapping[str, str]) -> str:
    return headings.get(name) or _COLUMNS.get(name) or in_words(name)


def with_headings(text: str, columns: Container[str], heading: Callable[[str], str]) -> str:
    """Put each column's heading where a text has its name."""
    return _COLUMN_NAME.sub(lambda m: f"“{heading(m[0])}”" if m[0] in columns else m[0], text)


def within_sentence(label: str) -> str:
    first = label.partition(" ")[0]
    return label[:1].lower() + label[1:] if first[1:].islower() or first == "A" else label


def joined(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def first_sentence(text: str) -> str:
    return capitalised(re.split(r"\.\s+(?=[A-Z`])", text)[0].rstrip(".").replace("`", ""))


def _output_label(name: str, output: Output) -> str:
    """A name in plain words serves best; one of short forms gives way to a brief description."""
    words = [word for word in name.split("_") if word.lower() != output.unit.lower()] or [name]
    is_plain = all(word.islower() and len(word) > 2 and word not in _SPELLINGS for word in words)
    described = first_sentence(output.description)
    fits = 0 < len(described) <= _LONGEST_OUTPUT_LABEL
    return described if fits and not is_plain else in_words("_".join(words))


def joint_inputs(record: ResultRecord) -> dict[str, list[str]]:
    """Return the inputs that are drawn together, by the name that they share."""
    found: dict[str, list[str]] = {}
    for item in record.inputs:
        if "joint" in item:
            found.setdefault(item["joint"]["name"], []).append(item["name"])
    return found


class Labels:
    """A short label for each input and output of a study. No two are alike."""

    def __init__(self, record: ResultRecord) -> None:
        labels = {name: _output_label(name, output) for name, output in record.outputs.items()}
        for item in record.inputs:
            name, text = item["name"], first_sentence(item["description"] or "")
            if len(text) > _LONGEST_LABEL:
                text = re.split(r"[,:;] | \(", text)[0]
            is_name = text == capitalised(name.replace("_", " "))
            fits = 0 < len(text) <= _LONGEST_LABEL
            labels[name] = text if fits and not is_name else in_words(name)
            if known := source_of_core(name):
                site = name.removesuffix(known)
                labels[name] = _SOURCES[known] + (f", {in_words(site)}" if site else "")
        for name, members in joint_inputs(record).items():
            names = listed([within_sentence(labels[each]) for each in members], 3)
            is_list = name == listed(members, 3)
            labels[name] = capitalised(names) if is_list else in_words(name)
            if not is_list and len(both := f"{labels[name]} ({names})") <= _LONGEST_LABEL:
                labels[name] = both
        for fallback in (in_words, str):
            uses = Counter(labels.values())
            labels |= {name: fallback(name) for name, label in labels.items() if uses[label] > 1}
        self._labels = labels

    def __call__(self, name: object) -> str:
        return self._labels.get(str(name)) or _SOURCES.get(str(name)) or in_words(str(name))

    def in_text(self, text: str) -> str:
        """Put labels for the study's names, apart from those that are ordinary words."""

        def label(found: re.Match[str]) -> str:
            name = found[0]
            is_word = name.isalpha() and name.islower() and name not in _SPELLINGS
            if name not in self._labels or is_word:
                return name
            return within_sentence(self(name)) if found.start() else self(name)

        return self(text) if text in self._labels else _NAME.sub(label, text)
