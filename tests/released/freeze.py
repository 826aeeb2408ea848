"""Store the results of each study here that has none yet. Run it with a released version only."""

import json
import shutil
import tempfile
import tomllib
import zipfile
from pathlib import Path

import pandas as pd

import sunodds

HERE = Path(__file__).parent
CHANGES = tomllib.loads((HERE / "changes.toml").read_text("utf-8"))


def portable_document(out):
    document = json.loads((out / "results.json").read_text("utf-8"))
    document["provenance"]["study_dir"] = out.parent.name  # in place of an absolute path
    return json.dumps(document, indent=1)


def freeze_results(study):
    changes = CHANGES.get(study.relative_to(HERE).as_posix())
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(study.parent, Path(scratch) / study.parent.name)
        out = folder / "results"
        sunodds.Study.from_file(folder / study.name, changes).run(workers=1, out=out)
        with zipfile.ZipFile(study.with_suffix(".zip"), "x", zipfile.ZIP_LZMA) as archive:
            archive.writestr("results.json", portable_document(out))
            archive.write(out / "runs.csv", "runs.csv")


def freeze_folder(folder):
    """Keep a results folder with its cache, and a design with its record, as they were written."""
    study, out = sunodds.Study.from_file(folder / "study.toml"), folder / "results"
    study.run(workers=1, out=out)
    study.sample(out=folder / "design.csv")
    (out / "results.json").write_text(portable_document(out), "utf-8")
    (out / "report.html").unlink()
    (out / "results.xlsx").unlink()


def freeze_design(table):
    sunodds.Study.from_file(table.with_name("study.toml")).sample(out=table)
    rows = pd.read_csv(table, converters={"sun": float})
    rows["energy"] = rows["size"] * rows["sun"] * rows["glass"].map({"clear": 0.85, "matt": 0.8})
    rows.sort_values("sun").to_csv(table, index=False)


if __name__ == "__main__":
    if not (HERE / "design/filled.csv").exists():
        freeze_design(HERE / "design/filled.csv")
    for folder in HERE.glob("format_*"):
        if not (folder / "results").exists():
            freeze_folder(folder)
    for study in sorted(HERE.glob("analyzers/*.toml")) + [HERE / name for name in CHANGES]:
        if not study.with_suffix(".zip").exists():
            freeze_results(study)
