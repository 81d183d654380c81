"""What a model or a system implies, as pages of the report."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from nkpc_engine.analysis.implications import SystemImplications
from nkpc_engine.errors import EstimationError, listing
from nkpc_engine.formulas.typeset import equation_html
from nkpc_engine.model.system_spec import SystemSpec
from nkpc_engine.report.implications.results import implications_accounts, warnings_of
from nkpc_engine.report.implications.words import Account
from nkpc_engine.report.paper.blocks import Block, Passage, passage, plates, section

_SYSTEM_TITLES = {"causes": "The causes", "responses": "Responses", "forecasts": "Forecasts"}


def model_blocks(accounts: Sequence[Account], with_tables: bool) -> Iterator[Block]:
    for account in accounts:
        yield from passage(account.finding)
    yield from passage(*warnings_of(accounts), lead_in="Take care.", kind="small")
    charts = []
    for account in accounts:
        for place, chart in enumerate(account.charts[: account.printed_charts]):
            charts.append(chart if place else replace(chart, note=f"{chart.note} {account.bands}".strip()))
    yield from plates(charts, "The model's implications")
    if with_tables:
        for account in accounts:
            yield from account.tables[: account.printed_tables]


def system_blocks(spec: SystemSpec, parts: SystemImplications | EstimationError) -> Iterator[Block]:
    identities = " and these identities" if spec.identities else ""
    yield from passage(f"It solves the models {listing(f'“{name}”' for name in spec.models)}{identities} together.")
    for name, formula in spec.identities.items():
        yield Passage(equation_html(f"{name} = {formula}", ()), "equation")
    if isinstance(parts, EstimationError):
        yield from passage(str(parts))
        return
    for key, account in implications_accounts(parts).items():
        blocks: list[Block] = [
            *passage(account.finding),
            *passage(*warnings_of([account]), lead_in="Take care.", kind="small"),
            *plates(account.charts[: account.printed_charts], _SYSTEM_TITLES[key]),
            *account.tables[: account.printed_tables],
        ]
        yield from section(_SYSTEM_TITLES[key], blocks, level=2)


def system_finding(name: str, parts: SystemImplications | EstimationError) -> Iterator[Block]:
    """For the first page."""
    if not isinstance(parts, EstimationError):
        yield from passage(implications_accounts(parts)["causes"].finding, lead_in=f"{name}.")
