"""The command that lists the solvers."""

from __future__ import annotations

from typing import Any

import click

from iisframe.cli import options
from iisframe.cli.output import Exit, emit_json, emit_report, stdout_reserved
from iisframe.oracle import (
    CONSTRUCTS,
    EVIDENCE,
    FeasibilityOracle,
    installed_plugins,
    why_unavailable,
)
from iisframe.phrases.words import one_line, plain
from iisframe.results import FORMAT


@click.command(short_help="List the solvers that can be used.")
@options.as_json
def oracles(as_json: bool) -> Exit:
    """List each oracle: its version, what it takes and gives, and why it cannot run."""
    with stdout_reserved(as_json):
        plugins = installed_plugins()
        ranked = sorted(plugins.oracles.values(), key=lambda o: (-(o.priority or 0), o.name))
        entries = [_entry(oracle) for oracle in ranked]
    if as_json:
        emit_json({"format": FORMAT, "oracles": entries, "failures": plugins.failures})
        return Exit.ANSWERED
    blocks = [_lines(entry) for entry in entries]
    blocks += [
        [f"The plugin {name} failed to load", f"  {one_line(cause)}"]
        for name, cause in plugins.failures.items()
    ]
    text = "\n\n".join("\n".join(map(plain, block)) for block in blocks)
    emit_report(text or "No oracle is installed.")
    return Exit.ANSWERED


def _entry(oracle: type[FeasibilityOracle]) -> dict[str, Any]:
    reason, version = why_unavailable(oracle), ""
    try:
        version = "" if reason else str(oracle.version())
    except Exception as error:  # a plugin's fault must not hide the others
        version = f"(version unknown: {error})"
    return {
        "name": oracle.name,
        "version": version or None,
        "available": reason is None,
        "unavailable": reason,
        "automatic": oracle.priority is not None,
        "local": oracle.local,
        "accepts": [construct for construct in CONSTRUCTS if construct in oracle.accepts],
        "gives": [evidence for evidence in EVIDENCE if evidence in oracle.gives],
    }


def _lines(entry: dict[str, Any]) -> list[str]:
    facts = {
        "takes": ", ".join(entry["accepts"]),
        "gives": ", ".join(["verdict", *entry["gives"]]),
        "local": entry["local"] and "its nonlinear verdicts are not proofs",
        "chosen": "automatically" if entry["automatic"] else "only by name",
        "unavailable": entry["unavailable"] and one_line(entry["unavailable"]),
    }
    heading = f"{entry['name']} {entry['version'] or ''}".rstrip()
    return [heading, *(f"  {key}: {value}" for key, value in facts.items() if value)]
