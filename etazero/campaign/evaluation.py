"""A whole campaign, from its file to its results."""

import hashlib
import platform
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from importlib import metadata
from os import PathLike
from pathlib import Path

from etazero.campaign import dependencies, source_findings
from etazero.campaign.declared import declared_outputs, declared_values
from etazero.campaign.declared_sources import DeclaredSources
from etazero.campaign.files import FileStore, Folder
from etazero.campaign.fluid_tables import fluid_from
from etazero.campaign.instrument_list import instrument_table
from etazero.campaign.logs import Logs
from etazero.campaign.pictures import check_photograph
from etazero.campaign.plan import Plan, file_layout, plan_test
from etazero.campaign.profiles import read_profile
from etazero.campaign.results import InputFile, Results
from etazero.campaign.revisions import ENGINE_REVISIONS, Replay
from etazero.campaign.runner import Runner, Session, fault_of
from etazero.campaign.schema import Campaign, FluidTable, read_campaign
from etazero.campaign.unconfirmed import unconfirmed_guesses
from etazero.campaign.validation import at_key
from etazero.campaign.vocabulary import Vocabulary
from etazero.errors import InputError, suggestion
from etazero.findings import Finding
from etazero.measurements.log import DataFile
from etazero.physics.fluids import Fluid
from etazero.plugin.blocks import Block
from etazero.plugin.declarations import Settings
from etazero.plugin.procedure import AnyProcedure
from etazero.plugin.record import TestResult
from etazero.plugin.registry import assessors, package_of
from etazero.uncertainty.monte_carlo import DEFAULT_SEED, Draws
from etazero.uncertainty.sources import Source
from etazero.version import __version__

Progress = Callable[[str, float], None]
"""Is told what is being done, and the share of the work that lies behind."""

_LIBRARIES = (
    *("numpy", "scipy", "statsmodels", "uncertainties", "polars", "pint", "pvlib", "psychrolib"),
    "secondarycoolantprops",
)


def evaluate(
    path: str | PathLike[str],
    *,
    monte_carlo: int = 0,
    seed: int = DEFAULT_SEED,
    root: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Results:
    """Evaluate a campaign.toml, or the folder that holds one. Nothing is written.

    `monte_carlo` is a number of draws after JCGM 101. With `root`, the campaign can reach no file
    outside that folder. Input that is refused raises `InputError`.
    """
    file = Path(path) / "campaign.toml" if Path(path).is_dir() else Path(path)
    files = Folder(file.parent, None if root is None else Path(root))
    try:
        campaign = files.read(file.name)
        del files.records[campaign.name]
        return _evaluate(campaign, files, monte_carlo, seed, progress=progress)
    except InputError as error:
        if error.file in (None, file.name):
            error.file = file.name if root else str(file)
        raise


def evaluate_files(
    campaign: DataFile,
    files: Mapping[str, bytes],
    *,
    monte_carlo: int = 0,
    seed: int = DEFAULT_SEED,
    procedures: Mapping[str, AnyProcedure] | None = None,
    as_of: Results | None = None,
) -> Results:
    """As `evaluate`, without a disk. `files` has the names of `Results.inputs`.

    `procedures` go before those installed. `as_of` are results whose revisions are to be followed.
    """
    try:
        store = FileStore(files)
        return _evaluate(campaign, store, monte_carlo, seed, procedures=procedures, as_of=as_of)
    except InputError as error:
        error.file = error.file or campaign.name
        raise


def _evaluate(
    file: DataFile,
    files: FileStore,
    monte_carlo: int,
    seed: int,
    *,
    progress: Progress | None = None,
    procedures: Mapping[str, AnyProcedure] | None = None,
    as_of: Results | None = None,
) -> Results:
    campaign, fluid_tables, assessed = read_campaign(file)
    profile = read_profile(campaign, files)
    plans = [plan_test(test_id, campaign, procedures, profile) for test_id in campaign.tests]
    named = [profile.finding([p.id for p in plans if p.follows_profile])] if profile else []
    vocabulary = Vocabulary(tuple((plan.procedure, plan.channels) for plan in plans))
    layouts = {plan.id: file_layout(plan, campaign, vocabulary) for plan in plans}
    sources = DeclaredSources(campaign, plans, vocabulary, files)
    declared = declared_values(campaign.declared, vocabulary, sources.all, sources.ledger)
    links = {plan.id: dependencies.links_of(plan, plans, declared) for plan in plans}
    ordered = dependencies.in_order(plans, links)
    fluids = _fluids(fluid_tables, vocabulary, files)
    for tables in (campaign, *assessed.values()):
        for key, name in _named_files(tables):
            with at_key(key):
                files.read(name)
    for number, photograph in enumerate(campaign.report.photographs or (), start=1):
        read, key = files.read(photograph.file), f"report.photographs.{number}.file"
        check_photograph(read.data, read.name, key=key)

    def announce(step: str) -> None:
        if progress:
            progress(step, len(session.done) / len(plans))

    draws = Draws(sources.ledger, monte_carlo, seed, announce) if monte_carlo else None
    replay, found = Replay(as_of), {}
    logs = Logs(plans, layouts, campaign.site, files)
    session = Session(campaign, files, logs, fluids, sources, declared, draws, announce, replay)
    for plan in ordered:
        found[plan.id] = test = Runner(plan, layouts[plan.id], links[plan.id], session).run()
        session.done[plan.id] = replay.passed_on(test, plan.procedure.revisions, sources.ledger)

    tests = {plan.id: session.done[plan.id] for plan in plans}
    overview, faults = _overview(plans, tests)
    guesses = unconfirmed_guesses(file) if campaign.confirm_guesses else ()
    campaign_file = FileStore({}).record(file.name, file.data)
    inputs = replay.in_order(tuple(files.records.values()))
    results = Results(
        id=campaign.report.id or _fingerprint([campaign_file, *inputs]),
        specimen=campaign.specimen,
        site=campaign.site,
        laboratory=campaign.laboratory,
        customer=campaign.customer,
        report=campaign.report,
        fluids={key: f"{fluid.name} ({fluid.origin})" for key, fluid in fluids.items()},
        declared=declared,
        declared_outputs=declared_outputs(campaign.declared, vocabulary),
        tests=tests,
        findings=(*named, *_campaign_findings(campaign, session), *faults, *guesses),
        overview=(
            *overview,
            *instrument_table(sources.instruments, sources.ledger, session.sources_used, tests),
        ),
        ledger=sources.ledger,
        campaign_file=campaign_file,
        inputs=inputs,
        versions=library_versions() | dict(filter(None, (_package(plan.name) for plan in plans))),
        monte_carlo={"draws": monte_carlo, "seed": seed} if draws else None,
        revision=1 + len(ENGINE_REVISIONS),
        unused_sources=frozenset(source.id for source in _unused_sources(session)),
        log=logs.shared_view(),
    )
    results = _assessed(results, assessed, replay)
    return replace(results, tests={**results.tests, **found})


def _named_files(table: object, key: str = "") -> Iterator[tuple[str, str]]:
    """The key and name of each file that these tables name, other than a test's or a fluid's."""
    if isinstance(table, tuple):
        for number, entry in enumerate(table, start=1):
            yield from _named_files(entry, f"{key}{number}.")
    elif isinstance(table, Settings):
        for name, value in table:
            if value is not None and name in table.file_settings():
                yield key + name, value
            yield from _named_files(value, f"{key}{name}.")


def _assessed(results: Results, tables: Mapping[str, Settings], replay: Replay) -> Results:
    """Each assessor sees the tests alone, and not what the others add."""
    whole = results
    for name, assessor in assessors().items():
        found = assessor.assess(results, tables[name], replay.withheld(name, assessor.revisions))
        if found.test and name in results.tests:
            raise InputError(f"the {name} take this ID. Rename the test.", key=f"tests.{name}")
        test = found.test and replace(found.test, id=name, revision=1 + len(assessor.revisions))
        whole = replace(
            whole,
            tests={**whole.tests, **({name: test} if test else {})},
            records={**whole.records, **({name: found.record} if found.record else {})},
            overview=(*whole.overview, *found.overview),
            findings=(*whole.findings, *found.findings),
        )
    return whole


def _fluids(
    tables: Mapping[str, FluidTable], vocabulary: Vocabulary, files: FileStore
) -> dict[str, Fluid]:
    def known(names: Vocabulary) -> set[str]:
        return {circuit.table for procedure, _ in names.in_use for circuit in procedure.circuits}

    for key in tables.keys() - known(vocabulary) - {"fluid"}:
        if key not in known(vocabulary.installed):
            raise InputError(f"unknown key. {suggestion(key, known(vocabulary))}", key=key)
    return {key: fluid_from(table, key, files) for key, table in tables.items()}


def _campaign_findings(campaign: Campaign, session: Session) -> Iterator[Finding]:
    if campaign.specimen.reference_area and not campaign.specimen.area_basis:
        message = "The campaign does not say whether the area is gross, aperture or absorber."
        yield Finding(
            "area-basis-unstated",
            message,
            remedy="Give `area_basis` under [specimen].",
            key="specimen.area_basis",
        )
    if not all(test.complete for test in session.done.values()):
        return
    for source in _unused_sources(session):
        if source.id not in session.sources.shared_file:
            yield source_findings.unused(source, session.done.values())
    if unused := [name for name in campaign.declared if name not in session.declared_used]:
        yield Finding("declared-unused", f"No test uses the declared `{'`, `'.join(unused)}`.")


def _unused_sources(session: Session) -> Iterator[Source]:
    used = {source.id for sources in session.sources_used.values() for source in sources}
    for source in session.sources.all:
        if source.id not in used and source.quantity not in session.declared_used:
            yield source


def _overview(
    plans: Sequence[Plan], tests: Mapping[str, TestResult]
) -> tuple[tuple[Block, ...], list[Finding]]:
    blocks: dict[str, Block] = {}
    faults = []
    for plan in (plan for plan in plans if tests[plan.id].complete):
        try:
            for block in plan.procedure.overview(tests):
                blocks.setdefault(block.title, block)
        except Exception as error:  # the results stand without their overview
            faults.append(fault_of(plan.name, error, "note"))
    return tuple(blocks.values()), faults


def _fingerprint(files: Sequence[InputFile]) -> str:
    digest = hashlib.sha256("".join(file.sha256 for file in files).encode()).hexdigest().upper()
    return f"{digest[:4]}-{digest[4:8]}-{digest[8:12]}"


_package = cache(package_of)


@cache
def library_versions() -> dict[str, str]:
    versions = {"etazero": __version__, "python": platform.python_version()}
    for name in _LIBRARIES:
        with suppress(metadata.PackageNotFoundError):
            versions[name] = metadata.version(name)
    return versions
