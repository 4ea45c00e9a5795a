"""What the files in a run's folder are called."""

from pathlib import Path

SETTINGS_FILE = "settings.toml"
RUN_FILE = "run.json"
FINDINGS_FILE = "findings.json"
REPORT_FILE = "report.html"
PIECES = "pieces"


def unused(folder: Path) -> Path:
    """`folder`, or the first of folder-2, folder-3 … that does not exist."""
    number, free = 1, folder
    while free.exists():
        number += 1
        free = folder.with_name(f"{folder.name}-{number}")
    return free
