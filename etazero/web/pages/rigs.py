"""Saved rigs: lists of instruments, from which campaigns take their uncertainty sources."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from fastapi import APIRouter, Request
from starlette.responses import Response

from etazero.campaign.error_forms import correction_of
from etazero.campaign.schema import Calibration, Instruments, SourceEntry
from etazero.campaign.validation import at_key, validated
from etazero.campaign.vocabulary import Vocabulary
from etazero.errors import InputError
from etazero.measurements.units import Limit
from etazero.web.access import Form, Operator, Reader, TheOperations
from etazero.web.forms.changes import changes, differences
from etazero.web.forms.editing import apply
from etazero.web.forms.fields import Group
from etazero.web.forms.setup import instruments_group
from etazero.web.forms.toml_paths import Document, document_of, leaves, list_at, written
from etazero.web.forms.wording import described
from etazero.web.new_campaigns import toml_text
from etazero.web.operations import Operations
from etazero.web.pages.editing import Clash, form_page, merged, shown_text
from etazero.web.responses import download, page, redirect
from etazero.web.storage.rigs import Rig

router = APIRouter(prefix="/rigs")
_NAME = "rig-name"


def _groups(document: Document) -> list[Group]:
    return [instruments_group(document, Vocabulary(()).installed)]


def _check(document: Document) -> None:
    """As far as that can be told without a campaign."""
    vocabulary = Vocabulary(()).installed
    rig = validated(Instruments, document, "")

    def check_limits(
        key: str, quantity: str, entries: Mapping[str, SourceEntry | Calibration]
    ) -> None:
        with at_key(f"{key}.quantity"):
            unit = vocabulary.look_up(quantity, lambda names: names.units, "a known quantity")
        for place, entry in entries.items():
            with at_key(f"{place}.limit"):
                if Limit.parse(entry.limit, unit).value < 0:
                    raise InputError("give the half-width, without a sign.")
            with at_key(f"{place}.correction"):
                correction_of(entry.correction, quantity, unit)

    for number, instrument in enumerate(rig.instrument, 1):
        key = f"instrument.{number}"
        entries = {f"{key}.calibration.{n}": one for n, one in enumerate(instrument.calibration, 1)}
        check_limits(key, instrument.quantity, entries)
    for number, source in enumerate(rig.uncertainty, 1):
        key = f"uncertainty.{number}"
        for quantity in source.quantity:
            check_limits(key, quantity, {key: source})
        if (source.distribution == "normal") != (source.k is not None):
            message = "a normal distribution needs a coverage factor, and no other takes one."
            raise InputError(message, key=f"{key}.k")


def _fault(document: Document) -> Mapping[str, Any] | None:
    try:
        _check(document)
    except InputError as error:
        return vars(error)
    return None


def _list_page(
    request: Request, operations: Operations, problem: str = "", name: str = ""
) -> Response:
    rigs = []
    for rig in operations.rigs.all():
        document = document_of(rig["text"])
        sources = sum(len(list_at(document, (key,))) for key in ("uncertainty", "instrument"))
        rigs.append(dict(rig) | {"sources": sources, "faulty": bool(_fault(document))})
    return page(request, "rigs", 422 if problem else 200, rigs=rigs, problem=problem, name=name)


def _rig_page(
    request: Request,
    operations: Operations,
    rig: Rig,
    error: Mapping[str, Any] | None = None,
    clash: Clash | None = None,
    meanwhile: Mapping[str, Any] | None = None,
) -> Response:
    document, status = document_of(rig.text), 422 if error else 200
    if all(value != {} for _, value in leaves(document)):  # else an entry was only just added
        error = error or _fault(document)
    revisions = operations.rigs.revisions(rig.id)
    texts = [_with_name(one) for one in revisions]
    return form_page(
        *(request, "rig", _groups(document), error, status, clash),
        rig=rig,
        unsaved=_with_name(rig) if rig != revisions[-1] else "",
        meanwhile=meanwhile,
        history=list(zip(revisions, ["", *map(differences, texts, texts[1:])], strict=True))[::-1],
    )


def _with_name(rig: Rig) -> str:
    """As one text, so that the name is merged like any other value."""
    return written({_NAME: rig.name} | document_of(rig.text))


@router.get("")
def list_rigs(request: Request, _: Reader, operations: TheOperations) -> Response:
    return _list_page(request, operations)


@router.post("")
def add_rig(request: Request, account: Operator, operations: TheOperations, form: Form) -> Response:
    text = written({"uncertainty": [{}]})
    try:
        for upload in form.files("file"):
            text = toml_text(upload.name, upload.file)
            validated(Instruments, document_of(text), "")
        return redirect(f"/rigs/{operations.rigs.save(account.name, form.text(_NAME), text)}")
    except InputError as error:
        return _list_page(request, operations, described(vars(error)), form.text(_NAME))


@router.get("/{rig}")
def rig_page(
    request: Request, _: Reader, operations: TheOperations, rig: int, seen: int = 0, until: int = 0
) -> Response:
    """Between the revisions `seen` and `until`, others made changes that a form did not show."""
    meanwhile = None
    if between := [
        one for one in operations.rigs.revisions(rig) if 0 < seen <= one.revision <= until
    ]:
        old, new = (document_of(_with_name(one)) for one in (between[0], between[-1]))
        who = ", ".join(dict.fromkeys(one.who for one in between[1:]))
        meanwhile = {"who": who, "changes": list(changes(old, new)), "files": []}
    return _rig_page(request, operations, operations.rigs.get(rig), meanwhile=meanwhile)


@router.post("/{rig}")
def save_rig(
    request: Request, account: Operator, operations: TheOperations, form: Form, rig: int
) -> Response:
    if form.text("do") == "remove":
        operations.rigs.remove(account.name, rig)
        return redirect("/rigs")
    seen = operations.rigs.get(rig, form.number("revision"))
    document = document_of(shown_text(form, _with_name(seen)))
    anchor = apply(_groups(document), form.data, document)
    mine = written(document | {_NAME: form.text(_NAME).strip()})
    with operations.store.transaction():
        latest = operations.rigs.get(rig)
        text, clash = merged(form, _with_name(seen), mine, _with_name(latest), latest.who)
        document = document_of(text)
        name = str(document.pop(_NAME, ""))
        typed = replace(latest, name=name, text=written(document, latest.text))
        if clash:
            return _rig_page(request, operations, typed, clash=clash)
        try:
            operations.rigs.save(account.name, typed.name, typed.text, rig)
        except InputError as error:
            return _rig_page(request, operations, typed, vars(error))
    if latest != seen:
        return redirect(f"/rigs/{rig}", seen=seen.revision, until=latest.revision)
    return redirect(f"/rigs/{rig}", anchor)


@router.get("/{rig}/instruments.toml")
def download_rig(
    _: Reader, operations: TheOperations, rig: int, revision: int | None = None
) -> Response:
    return download(operations.rigs.get(rig, revision).text.encode(), "instruments.toml")
