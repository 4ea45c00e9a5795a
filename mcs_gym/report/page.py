"""One self-contained HTML page for a finished run."""

import base64
import shlex
from pathlib import Path

import jinja2

from mcs_gym.files.atomic import write_text
from mcs_gym.files.decoding import read_text
from mcs_gym.report.findings import Findings
from mcs_gym.runs.folder import read_run
from mcs_gym.runs.names import REPORT_FILE, SETTINGS_FILE


def finish(findings: Findings, folder: Path) -> Findings:
    """Store the findings, which marks the run as finished, and write its report."""
    findings.save(folder)
    write_report(folder)
    return findings


def write_report(folder: Path) -> Path:
    findings, run = Findings.load(folder), read_run(folder)
    # Only by name, so that a shared folder cannot pull another of the reader's files into the page.
    pictures = [
        (base64.b64encode((folder / Path(name).name).read_bytes()).decode(), caption)
        for name, caption in findings.pictures.items()
    ]
    name, again = run.get("asked", {}).get("command", ""), f"{folder.resolve().name}-again"
    command = shlex.join(["mcs-gym", name, "--config", str(folder / SETTINGS_FILE), "--out", again])
    template = Path(__file__).with_name("report.html").read_text(encoding="utf-8")
    page = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(template)
    content = {
        "settings": read_text(folder / SETTINGS_FILE),
        "version": run.get("mcs_gym"),
        "command": command,
    }
    write_text(folder / REPORT_FILE, page.render(findings=findings, pictures=pictures, **content))
    return folder / REPORT_FILE
