"""The table of the paper's claims, each with a verdict computed from a run's tables."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from heomdpt.analysis.tables.csvfile import write_csv
from heomdpt.data.atomic import write_atomically
from heomdpt.papers.debecker2024 import CLAIMS
from heomdpt.papers.evidence import Claim, Evidence, MissingDataError
from heomdpt.report.page import fill


def write_claims(results: Path, studies: Sequence[str]) -> None:
    """Write ``claims.csv`` and ``claims.html`` into the folder that holds the studies' folders."""
    rows = [_judge(claim, Evidence(results, studies)) for claim in CLAIMS]
    table = pd.DataFrame(rows)
    write_csv(table.assign(studies=table["studies"].str.join(" ")), results / "claims.csv")
    page = fill("claims.html", claims=rows, studies=studies)
    write_atomically(results / "claims.html", page.encode())


def _judge(claim: Claim, evidence: Evidence) -> dict[str, Any]:
    try:
        finding = claim.find(evidence)
        ours, verdict = finding.ours, "agrees" if finding.holds else "disagrees"
    except MissingDataError as error:
        ours, verdict = f"Not tested: {error}.", "undecided"
    status = "+".join(evidence.flags) or "ok"
    try:
        second = claim.second_method(evidence) if claim.second_method else ""
    except MissingDataError as error:
        second = f"Not checked: {error}."
    return {
        "figure": claim.figure,
        "claim": claim.text,
        "test": claim.test,
        "ours": ours,
        "verdict": verdict,
        "second_method": second,
        "status": status,
        "studies": list(evidence.used),
    }
