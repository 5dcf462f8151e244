"""What the pages that change campaign.toml, or a rig, have in common."""

from collections.abc import Callable, Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any

from starlette.requests import Request
from starlette.responses import Response

from etazero.web.access import Posted
from etazero.web.forms.changes import Change, Merge, changes
from etazero.web.forms.editing import apply, labels, nearest, place
from etazero.web.forms.fields import Field, Group
from etazero.web.forms.toml_paths import Document, document_of, dotted, parsed, table_at, written
from etazero.web.forms.wording import described, in_form_words, value_words
from etazero.web.operations import Operations
from etazero.web.responses import page, redirect
from etazero.web.storage.campaigns import Campaign


@dataclass(frozen=True)
class Clash:
    """What `who` saved, where the form has something else. `yielded` is the text with theirs."""

    who: str
    changes: Sequence[Change]
    yielded: str


def shown_text(form: Posted, stored: str) -> str:
    """What a form was made from. After a clash that is not stored, and comes with the form."""
    return form.text("unsaved").replace("\r\n", "\n") or stored


def merged(form: Posted, base: str, mine: str, theirs: str, who: str) -> tuple[str, Clash | None]:
    """The text with both people's changes to `base`, and with mine where they clash."""
    if form.text("do") == "yield":
        texts = (shown_text(form, base), mine, form.text("yielded"))
        mine = written(Merge(*map(document_of, texts)).document, mine)
    if theirs in (base, mine) or mine == base:
        return theirs if mine == base else mine, None
    was, own, other = (parsed(text) for text in (base, mine, theirs))
    if was is None or own is None or other is None:
        return mine, Clash(who, [Change((), theirs, mine)], "")
    merge = Merge(was, own, other)
    clash = Clash(who, merge.clashes, written(Merge(was, other, own).document, theirs))
    text = written(merge.document, mine if merge.document == own else theirs)
    return text, clash if merge.clashes else None


class Edit:
    """A submitted form, applied to the revision of the campaign from which it was made."""

    def __init__(
        self, operations: Operations, campaign: int, form: Posted, revision: int | None = None
    ) -> None:
        self._operations = operations
        self._form = form
        self.campaign = operations.campaigns.get(campaign, revision or form.number("revision"))
        self.clash: Clash | None = None
        self.unseen: dict[str, int] = {}
        """The revisions between which others made changes that the form did not show."""
        self._shown = shown_text(form, self.campaign.text)

    @property
    def shown(self) -> Document:
        return document_of(self._shown)

    def applied(self, groups_of: Callable[[Document], Sequence[Group]]) -> tuple[Document, str]:
        """The changed document, and the name of the part of the form to show next."""
        document = self.shown
        groups = groups_of(document)
        untouched = deepcopy(document)  # `groups_of` may have spelt out a short form
        anchor = apply(groups, self._form.data, document)
        return self.shown if document == untouched else document, anchor

    def save(self, who: str, changed: Document | str, folder: str | None = None) -> bool:
        """After a clash, `campaign` keeps what was typed, to be shown again."""
        text = changed if isinstance(changed, str) else written(changed, self._shown)
        base = self.campaign
        with self._operations.store.transaction():
            latest = self._operations.campaigns.get(base.id)
            text, self.clash = merged(self._form, base.text, text, latest.text, latest.who)
            if latest.revision != base.revision:
                self.unseen = {"seen": base.revision, "until": latest.revision}
            folder = latest.folder if folder is None else folder
            self.campaign = replace(latest, text=text, folder=folder)
            if self.clash is None:
                self.campaign = self._operations.save(who, self.campaign)
        return self.clash is None

    def on_to(self, step: str, anchor: str | None = None, **query: Any) -> Response:
        """That page leads with what others have changed."""
        path = f"/campaigns/{self.campaign.id}/{step}"
        return redirect(path, None if self.unseen else anchor, **query, **self.unseen)

    def evaluate(self, who: str, step: str) -> Response:
        """Unless the screen did not show all that would be used. Then back to `step`."""
        if self.unseen:
            return self.on_to(step)
        job = self._operations.evaluate(who, self.campaign)
        self._operations.dispatcher.await_results(job)
        return redirect(f"/evaluations/{job.id}")


def changed_between(operations: Operations, campaign: int, seen: int, until: int) -> dict[str, Any]:
    """Who changed a campaign after one revision and up to another, and what."""
    before, after = (operations.campaigns.get(campaign, number) for number in (seen, until))
    found = list(changes(parsed(before.text) or {}, parsed(after.text) or {}))
    names = {**before.files, **after.files}
    people = (operations.campaigns.get(campaign, n + 1).who for n in range(seen, until))
    return {
        "who": ", ".join(dict.fromkeys(people)),
        "changes": found,
        "files": [name for name in names if before.files.get(name) != after.files.get(name)],
    }


def refusal_of(operations: Operations, campaign: Campaign) -> Mapping[str, Any] | None:
    """Why the campaign as it stands could not be evaluated."""
    job = operations.jobs.latest(campaign.id, "evaluate")
    failed = job and job.state == "failed" and job.revision == campaign.revision
    return job.answer if job and failed else None


def form_page(
    request: Request,
    name: str,
    groups: Sequence[Group],
    error: Mapping[str, Any] | None,
    status: int = 200,
    clash: Clash | None = None,
    **context: Any,
) -> Response:
    """A page whose error stands at the top, and beside its field if it has one."""
    if error and name != "text":
        document = parsed(context["campaign"].text) if "campaign" in context else None
        tests = table_at(document or {}, ("tests",))
        key = error.get("key") or ""
        message = in_form_words(error["message"], labels(groups, key), key=key, tests=tests)
        error = {**error, "message": message}
    target = place(groups, error) if error else None
    problem = error and described(error)
    if target:
        problem = f"{target.label if isinstance(target, Field) else target.title}: {target.error}"
    for change in clash.changes if clash else ():
        if clash and (part := nearest(groups, dotted(change.path))):
            part.error = f"Meanwhile {clash.who} saved: {value_words(change.old, change.path)}"
    context |= {"groups": groups, "problem": problem, "target": target, "clash": clash}
    seen, until = (request.query_params.get(key, "") for key in ("seen", "until"))
    if seen.isdecimal() and until.isdecimal() and "campaign" in context:
        operations, campaign = request.app.state.operations, context["campaign"].id
        context["meanwhile"] = changed_between(operations, campaign, int(seen), int(until))
    return page(request, name, 409 if clash else status, **context)
