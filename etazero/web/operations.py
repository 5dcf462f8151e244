"""What can be done with campaigns and sheets. The pages and the API both ask here."""

import io
import shutil
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from etazero.errors import InputError
from etazero.web import new_campaigns, uploads
from etazero.web.config import Config
from etazero.web.forms import lost_periods
from etazero.web.forms.changes import Merge, differences
from etazero.web.forms.guesses import guesses_in
from etazero.web.forms.toml_paths import document_of, parsed, table_at, value_at, written
from etazero.web.storage.accounts import LOCAL, Account, Accounts
from etazero.web.storage.campaigns import Campaign, Campaigns
from etazero.web.storage.jobs import Job, Jobs
from etazero.web.storage.keys import Keys
from etazero.web.storage.register import Register
from etazero.web.storage.rigs import Rigs
from etazero.web.storage.store import Conflict, Missing, Store
from etazero.web.uploads import Upload
from etazero.web.work.dispatcher import Dispatcher, Transient

_MOST_WAITING_SHEETS = 25
_IDENTITY = {
    "customer": ("customer", "name"),
    "specimen": ("specimen", "name"),
    "serial number": ("specimen", "serial_number"),
}


class Operations:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.store = Store(config.data)
        self.accounts = Accounts(self.store)
        self.campaigns = Campaigns(self.store)
        self.jobs = Jobs(self.store)
        self.keys = Keys(self.store)
        self.register = Register(self.store)
        self.rigs = Rigs(self.store)
        self.dispatcher = Dispatcher(self.store, config, self._on_done)

    @contextmanager
    def running(self) -> Iterator[None]:
        with self.store.served(), self.dispatcher.running():
            yield

    def close(self) -> None:
        self.store.close()

    def start(
        self, who: str, sent: Sequence[Upload], base: int | None = None, *, whole: bool = False
    ) -> Campaign:
        """A campaign from uploaded files, set up by its own campaign.toml, or else like `base`.

        With neither, its text is empty until `inspect` has drafted one. One that takes the `whole`
        of its base cannot be issued until somebody has confirmed that.
        """
        earlier = None if base is None else self.campaigns.get(base)
        files = uploads.keep(self.store, sent, self.config.unpacked_bytes)
        campaign = new_campaigns.with_files(self.store, Campaign(""), files)
        if earlier is None or campaign.text:
            return self.campaigns.add(who, campaign, _listed(files))
        campaign = new_campaigns.like(earlier, files, whole=whole)
        text = lost_periods.with_losses_marked(campaign.text, earlier.text)
        campaign = replace(campaign, text=text)
        detail = f"{_listed(files)}\nSet up like campaign {earlier.id}"
        return self.campaigns.add(who, campaign, detail, base=base, unconfirmed=whole)

    def add_files(
        self, who: str, campaign: int, sent: Sequence[Upload], *, ask: bool = False
    ) -> tuple[Campaign, Campaign]:
        """A file replaces the one of the same name. Returns the campaign before and with them.

        With `ask`, a campaign.toml that would change the set-up is returned, but not saved.
        """
        self.campaigns.get(campaign)
        files = uploads.keep(self.store, sent, self.config.unpacked_bytes)
        with self.store.transaction():
            before = self.campaigns.get(campaign)
            changed = new_campaigns.with_files(self.store, before, files)
            differs = parsed(changed.text) != parsed(before.text)
            if ask and differs and not before.blank:
                held = replace(before, files=changed.files)
                saved = self.campaigns.revise(who, held, "Added files", _listed(files))
                return saved, replace(changed, revision=saved.revision)
            detail = f"{_listed(files)}\n{differences(before.text, changed.text)}".strip()
            return before, self.campaigns.revise(who, changed, "Added files", detail)

    def remove_file(self, who: str, campaign: int, name: str) -> None:
        with self.store.transaction():
            found = self.campaigns.get(campaign)
            if name not in found.names:
                raise Missing("There is no such file.")
            changed = new_campaigns.without_file(found, name)
            detail = f"{found.names[name]}\n{differences(found.text, changed.text)}".strip()
            self.campaigns.revise(who, changed, "Removed a file", detail)

    def save(self, who: str, changed: Campaign) -> Campaign:
        """Raises `Conflict` unless the change was made to the latest revision."""
        earlier = self.campaigns.earlier(self.campaigns.get(changed.id, changed.revision))
        before = next(earlier)
        if parsed(before.text) is None and parsed(changed.text) is not None:
            # What counts is the change since before the typing error.
            before = next((one for one in earlier if parsed(one.text) is not None), before)
        detail = differences(before.text, changed.text)
        return self.campaigns.revise(who, changed, "Changed the set-up", detail)

    def inspect(self, who: str, campaign: Campaign, name: str) -> Job:
        """The job that previews a file. It is reused while file and settings stay the same."""
        document = parsed(campaign.text) or {}
        loggers = new_campaigns.logger_files(campaign)[: new_campaigns.MOST_GUESSED_FILES]
        paths = campaign.names
        drafted = loggers if campaign.blank else []
        if guess := self._poor_guess(campaign):
            is_new = any(campaign.files[paths[one]] not in guess.inputs.values() for one in loggers)
            drafted = loggers if is_new else []
        settings = new_campaigns.reading_settings(document, name)
        if lost_periods.awaiting_periods(campaign.text):
            drafted, settings = loggers, f"survey = true\n{settings}"
        inputs = {paths[one]: campaign.files[paths[one]] for one in (name, *drafted)}
        arguments = {
            "folder": campaign.folder,
            "name": name,
            "drafted": drafted,
            "settings": settings,
        }
        with self.store.transaction():
            for job in self.jobs.of(campaign.id, "inspect"):
                lasts = job.revision == campaign.revision or not (drafted or job.state == "failed")
                if lasts and (job.arguments, job.inputs) == (arguments, inputs):
                    return job
            return self.dispatcher.submit(who, "inspect", arguments, inputs, campaign)

    def _poor_guess(self, campaign: Campaign, but: int = 0) -> Job | None:
        """The job that guessed the columns, if it missed some and nobody has touched them since."""
        columns = table_at(parsed(campaign.text) or {}, ("channels",))
        for job in self.jobs.of(campaign.id, "inspect"):
            draft = job.answer.get("draft") if job.id != but else None
            if draft and table_at(document_of(draft), ("channels",)) == columns:
                return job if job.answer.get("lacks_columns") else None
        return None

    def _last_draft(self, campaign: Campaign) -> Job | None:
        """However many files were previewed since."""
        jobs = self.jobs.of(campaign.id, "inspect", uploads.MOST_FILES)
        return next((job for job in jobs if "draft" in job.answer), None)

    def draft_remarks(self, campaign: Campaign) -> list[str]:
        """What the last draft left out, and why."""
        job = self._last_draft(campaign)
        return list(job.answer.get("remarks", ())) if job else []

    def unsurveyed(self, campaign: Campaign) -> str:
        """Where the survey stopped, if there were too many logs for it."""
        most, count = new_campaigns.MOST_GUESSED_FILES, len(new_campaigns.logger_files(campaign))
        job = self._last_draft(campaign) if count > most else None
        if job is None or len(job.arguments["drafted"]) < most:
            return ""
        return (
            f"Only {most} of the {count} logs were surveyed, up to {job.arguments['drafted'][-1]}. "
            "Give the later days to their tests on the timeline, under Review."
        )

    def _take_draft(self, job: Job, campaign: Campaign) -> None:
        """What somebody has typed since an earlier guess stays."""
        guess = self._poor_guess(campaign, but=job.id)
        text = job.answer["draft"]
        if lost_periods.awaiting_periods(campaign.text):
            text = lost_periods.with_proposed_periods(campaign.text, text)
            detail = differences(campaign.text, text)
            self.campaigns.revise(
                job.who, replace(campaign, text=text), "Guessed the periods", detail
            )
            return
        if guess and not campaign.blank:
            texts = (guess.answer["draft"], campaign.text, text)
            text = written(Merge(*map(document_of, texts)).document, text)
        self.campaigns.revise(job.who, replace(campaign, text=text), "Guessed the columns")

    def evaluate(self, who: str, campaign: Campaign) -> Job:
        if campaign.blank:
            raise InputError(
                "the campaign has no campaign.toml. Send one, or name another as `base`."
            )
        inputs = self.all_files(campaign)
        with self.store.transaction():
            last = self.jobs.latest(campaign.id, "evaluate")
            if last and last.pending and last.revision == campaign.revision:
                return last
            job = self.dispatcher.submit(who, "evaluate", {"path": campaign.path}, inputs, campaign)
            detail = f"Evaluation {job.id}, of revision {campaign.revision}"
            self.store.record(who, "Started an evaluation", detail, campaign.id)
            return job

    def all_files(self, campaign: Campaign) -> dict[str, str]:
        """The SHA-256 of each file by its path, campaign.toml included."""
        return {campaign.path: self.store.put(io.BytesIO(campaign.text.encode())), **campaign.files}

    def obstacle(self, account: Account, evaluation: Job) -> InputError | None:
        """What in the register, or about the signatory, speaks against issuing this."""
        text = self.evaluated(evaluation).text
        document = parsed(text) or {}
        report = table_at(document, ("report",))
        key = self.keys.in_use()
        if evaluation.campaign and self.campaigns.origin(evaluation.campaign)[1]:
            return InputError(
                "the specimen, the customer and the criteria are still those of an earlier "
                "campaign. Check and confirm them under Set-up."
            )
        if guesses_in(text, document):
            return InputError("some of the set-up is guessed. Check and confirm it under Set-up.")
        try:
            if report.get("id"):
                trial = bool(key and key.answer["trial"])
                self.register.check_free(report["id"], report.get("replaces"), trial=trial)
        except InputError as error:
            return error
        named = report.get("authorised_by")
        if (
            account is not LOCAL
            and account.may("signatory")
            and named
            and named != account.full_name
        ):
            return InputError(
                f"the sheet names {named}, and you are logged in as {account.full_name}. "
                "A signatory signs in their own name only.",
                key="report.authorised_by",
            )
        return None

    def doubt(self, evaluation: Job) -> str:
        """Why the sheet that this names as replaced may be the wrong one."""
        document = parsed(self.evaluated(evaluation).text) or {}
        number = value_at(document, ("report", "replaces"))
        if not number:
            return ""
        old = self.register.numbered(number)
        if old is None:
            return f"There is no sheet {number} in this register."
        issued = document_of(self.evaluated(self.jobs.get(old.evaluation)).text)
        others = [
            f"another {what}"
            for what, path in _IDENTITY.items()
            if value_at(issued, path) != value_at(document, path)
        ]
        return f"Sheet {old.number} is for {' and '.join(others)}." if others else ""

    def issue(
        self,
        account: Account,
        evaluation: Job,
        passphrase: str,
        *,
        shown_key: int | None = None,
        despite_doubt: bool = False,
        summary: bool = False,
    ) -> Job:
        """Sign exactly what `evaluation` shows. The passphrase is kept in memory only."""
        with self.store.transaction():
            if evaluation.state != "done":
                raise Conflict("This evaluation has no results to issue.")
            campaign = self.evaluated(evaluation)
            if self.campaigns.get(campaign.id).revision != campaign.revision:
                raise Conflict("The campaign was changed after this evaluation. Evaluate it again.")
            if obstacle := self.obstacle(account, evaluation):
                raise obstacle
            if (doubt := self.doubt(evaluation)) and not despite_doubt:
                raise InputError(
                    f"{doubt} Correct the number, or confirm that it is meant.",
                    key="report.replaces",
                )
            key = self.keys.in_use()
            if key is None:
                raise Conflict("There is no signing key yet. Add one on the page Signing key.")
            if shown_key not in (None, key.id):
                raise Conflict("The signing key was changed meanwhile. Check it, and sign again.")
            last = self.jobs.latest(campaign.id, "issue")
            if last and last.pending and last.arguments["evaluation"] == evaluation.id:
                return last
            inputs = {f"campaign/{path}": sha256 for path, sha256 in evaluation.inputs.items()}
            inputs |= {"results.json": evaluation.output("results.json"), **key.outputs}
            arguments = {"path": campaign.path, "evaluation": evaluation.id, "summary": summary}
            secret = Transient({"passphrase": passphrase})
            return self.dispatcher.submit(
                account.name, "issue", arguments, inputs, campaign, secret
            )

    def set_key(self, who: str, sent: Mapping[str, Upload], name: str, passphrase: str) -> Job:
        """`sent` has a `key` and maybe its `certificate`, or else `name` gets a trial key."""
        transient = Transient({"passphrase": passphrase}, self._loose(sent))
        return self.dispatcher.submit(who, "key", {"trial_name": name}, {}, None, transient)

    def verify(self, who: str, sheets: Sequence[Upload], more: Mapping[str, Upload]) -> list[Job]:
        """`more` may have a certificate to `trust`, and files under `apart/`. None is kept."""
        if len(sheets) > _MOST_WAITING_SHEETS:
            raise InputError(f"send at most {_MOST_WAITING_SHEETS} sheets at once.")
        if self.jobs.pending("verify") + len(sheets) > _MOST_WAITING_SHEETS:
            raise Conflict("Many sheets are waiting to be verified. Try again in a few minutes.")
        return [self._verify(who, {"sheet": sheet, **more}) for sheet in sheets]

    def _verify(self, who: str, sent: Mapping[str, Upload]) -> Job:
        limits = {"seconds": self.config.job_seconds, "megabytes": self.config.job_megabytes}
        arguments = {"name": sent["sheet"].name[:200], **limits}
        own = {f"own/{key.id}": key.output("certificate.pem") for key in self.keys.all()}
        transient = Transient(folder=self._loose(sent))
        return self.dispatcher.submit(who, "verify", arguments, own, None, transient)

    def _loose(self, sent: Mapping[str, Upload]) -> Path:
        with self.store.temporary() as folder:
            for name, upload in sent.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                with (folder / name).open("wb") as file:
                    upload.file.seek(0)
                    shutil.copyfileobj(upload.file, file)
            return folder.rename(folder.with_suffix(".waiting"))

    def amend(self, who: str, sheet: int) -> Campaign:
        """A new campaign with the inputs of an issued sheet, which it names as replaced."""
        issued = self.register.get(sheet)
        if issued.replaced_by:
            raise Conflict(f"This sheet was replaced by {issued.replaced_by}. Amend that one.")
        campaign = new_campaigns.amending(
            self.evaluated(self.jobs.get(issued.evaluation)), issued.number
        )
        return self.campaigns.add(who, campaign, f"To amend sheet {issued.number}")

    def status(self, job: Job) -> dict[str, Any]:
        """What a job is doing, in words, and the share that is done if that is known."""
        if job.state == "queued":
            ahead = self.jobs.waiting_before(job)
            return {"step": f"Waiting, with {ahead} ahead" if ahead else "Waiting", "share": None}
        if job.state == "running":
            step, share = self.dispatcher.progress.get(job.id, ("Starting", None))
            return {"step": step, "share": share}
        return {"step": job.state.capitalize(), "share": 1.0}

    def evaluated(self, evaluation: Job) -> Campaign:
        assert evaluation.campaign is not None
        return self.campaigns.get(evaluation.campaign, evaluation.revision)

    def unread(self, job: Job) -> list[str]:
        """The logger files that an evaluation had at hand, and that no test named."""
        if not job.has_results:
            return []
        campaign, read = self.evaluated(job), set(job.answer["read"])
        paths = campaign.names
        logs = new_campaigns.logger_files(campaign)
        return [name for name in logs if campaign.files[paths[name]] not in read]

    def _on_done(self, job: Job) -> None:
        if job.kind == "issue":
            evaluation = job.arguments["evaluation"]
            self.register.enter(job.who, evaluation, job.output("sheet.pdf"), **job.answer)
        elif job.kind == "key":
            self.keys.add(job)
        elif job.kind == "inspect" and job.campaign and job.answer.get("draft"):
            campaign = self.campaigns.get(job.campaign)
            if campaign.revision == job.revision:
                self._take_draft(job, campaign)


def _listed(files: Mapping[str, str]) -> str:
    names = list(files)
    return ", ".join(names[:20]) + (f" and {len(names) - 20} more" if len(names) > 20 else "")
