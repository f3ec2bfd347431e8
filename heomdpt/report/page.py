"""The self-contained HTML pages."""

import base64
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import jinja2
import pandas as pd
import yaml

from heomdpt.analysis.data import StudyData
from heomdpt.analysis.warnings import gathered_warnings
from heomdpt.report.chart import Chart
from heomdpt.report.view import DOUBTFUL, StudyView

_MEDIA = {"png": "image/png", "pdf": "application/pdf", "csv": "text/csv"}
_ORDERS = {"1": "first", "2": "second"}
_EXPONENTS = {"z": "z", "beta/nu": "β/ν", "1/nu": "1/ν", "rate": "rate in exp(−rate N)"}
_ANSWERS = {"True": "yes", "False": "no"}
_LISTED = 50


@dataclass(frozen=True)
class Drawn:
    """A chart with its files by suffix."""

    chart: Chart
    files: dict[str, bytes]

    def uri(self, suffix: str) -> str:
        """One of the files as a data URI."""
        return f"data:{_MEDIA[suffix]};base64,{base64.b64encode(self.files[suffix]).decode()}"


def fill(template: str, **values: Any) -> str:
    """A page from its template. Every value is escaped."""
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template(template).render(**values)


def study_page(view: StudyView, figures: list[Drawn]) -> str:
    """The verdict, then figures, convergence, warnings, and how to repeat the study."""
    data = view.data
    results = [outcome.result for outcome in data.everything if outcome.result is not None]
    versions = {(name, text) for result in results for name, text in result.versions.items()}
    return fill(
        "study.html",
        name=data.name,
        model=data.model,
        facts=_facts(data),
        verdicts=_verdicts(view),
        flagged=sum(bool(result.flags) for result in results),
        failed=len(data.everything) - len(results),
        points=len(data.everything),
        figures=[figure for figure in figures if figure.chart.name != "convergence"],
        convergence_figures=[figure for figure in figures if figure.chart.name == "convergence"],
        convergence=_convergence(view),
        doubtful=f"{100 * DOUBTFUL:g}",
        warnings=gathered_warnings(data),
        notes=list(dict.fromkeys(note for result in results for note in result.notes))[:_LISTED],
        configuration=_configuration(data),
        model_text=data.model_text,
        parameters=_parameters(data),
        versions=sorted(versions),
        seconds=f"{sum(result.timings.get('total', 0.0) for result in results):.1f}",
        tables=sorted(path.name for path in view.folder.glob("*.csv")),
    )


def with_error(value: float, error: float) -> str:
    """A value to the second digit of its error.

    >>> with_error(2.23607, 0.0312)
    '2.236 ± 0.031'
    """
    if not (math.isfinite(value) and 0 < error < math.inf):
        return f"{value:.4g}"
    digits = max(2, 2 + math.floor(math.log10(abs(value) or error)) - math.floor(math.log10(error)))
    return f"{value:#.{digits}g} ± {error:.2g}".replace(". ", " ")


def _facts(data: StudyData) -> list[str]:
    def span(name: str, values: set[Any]) -> str:
        if len(values) <= 5:
            return f"{name} = {', '.join(f'{value:.5g}' for value in sorted(values))}"
        return f"{len(values)} values of {name} from {min(values):.5g} to {max(values):.5g}"

    points = [outcome.point for outcome in data.outcomes]
    facts = [span("N", {p.N for p in points}), span("g", {p.g for p in points})]
    if data.swept:
        facts.append(span(data.swept, {dict(p.parameters)[data.swept] for p in points}))
    return facts


def _verdicts(view: StudyView) -> list[dict[str, Any]]:
    verdicts = []
    found, powers = view.table("transitions"), view.table("exponents")
    for row in view.table("verdict").to_dict("records"):
        own = found[found[view.swept] == row[view.swept]] if view.swept else found
        scaling = powers[powers[view.swept] == row[view.swept]] if view.swept else powers
        transitions = [
            {
                "g_c": with_error(transition["g_c"], transition["error"]),
                "order": _ORDERS.get(str(transition["order"]), "undecided"),
                "broken": _ANSWERS.get(str(transition["symmetry_broken"]), "undecided"),
                "evidence": transition["evidence"],
                "status": transition["status"],
                "sources": _sources(transition),
                "exponents": _exponents(scaling[scaling["transition"] == number]),
            }
            for number, transition in enumerate(own.to_dict("records"))
        ]
        sweep = f"{view.data.swept} = {row[view.swept]:.6g}" if view.swept else ""
        verdicts.append({"sweep": sweep, "text": row["verdict"], "transitions": transitions})
    return verdicts


def _sources(transition: dict[Any, Any]) -> list[str]:
    finite, limit = transition["g_c_finite"], transition["g_c_limit"]
    return [
        *[f"sizes: {with_error(finite, transition['error_finite'])}"] * math.isfinite(finite),
        *[f"limit: {limit:.7g}"] * math.isfinite(limit),
    ]


def _exponents(rows: pd.DataFrame) -> list[str]:
    return [
        f"{_EXPONENTS[row['exponent']]} = {with_error(row['value'], row['error'])} "
        f"({row['quantity']}{', not settled' * ('not_asymptotic' in row['status'])})"
        for row in rows.to_dict("records")
    ]


def _convergence(view: StudyView) -> list[dict[str, Any]]:
    def largest(errors: pd.Series) -> str:
        return f"{errors.max():.1e}" if errors.notna().any() else "–"

    rows = []
    for N in view.sizes:
        gaps = view.gaps[view.gaps["N"] == N].dropna(subset="gap")
        values = view.observables[view.observables["N"] == N].dropna(subset="value")
        columns = [*view.place, "k_max", "error", "status"]
        parts = [part[columns] for part in (gaps, values) if len(part)]
        if not parts:
            continue
        both = pd.concat(parts)
        low, high = int(both["k_max"].min()), int(both["k_max"].max())
        doubtful = both[both["status"].str.contains("not_converged")]
        rows.append(
            {
                "N": N,
                "depth": f"{low} to {high}" if low < high else str(low),
                "observables": largest(values["error"]),
                "gaps": largest(gaps["error"]),
                "points": len(both.drop_duplicates(view.place)),
                "checked": len(both.dropna(subset="error").drop_duplicates(view.place)),
                "doubtful": len(doubtful.drop_duplicates(view.place)),
            }
        )
    return rows


def _parameters(data: StudyData) -> str:
    parameters = data.outcomes[0].point.parameters if data.outcomes else ()
    return ", ".join(f"{name} = {value:.12g}" for name, value in parameters if name != data.swept)


def _configuration(data: StudyData) -> str:
    study = {key: value for key, value in data.settings.items() if value is not None}
    if isinstance(by_size := study.get("k_max"), dict):
        study["k_max"] = {int(N): depth for N, depth in by_size.items()}
    return yaml.safe_dump(
        {"studies": {data.name: study}},
        sort_keys=False,
        default_flow_style=None,
        allow_unicode=True,
    )
