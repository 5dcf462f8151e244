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
from etazero.web.forms.toml_paths import differences, parsed, table_at
from etazero.web.storage.accounts import LOCAL, Account, Accounts
from etazero.web.storage.campaigns import Campaign, Campaigns
from etazero.web.storage.jobs import Job, Jobs
from etazero.web.storage.register import Register
from etazero.web.storage.rigs import Rigs
from etazero.web.storage.store import Conflict, Store
from etazero.web.uploads import Upload
from etazero.web.work.dispatcher import Dispatcher, Transient

_MOST_WAITING_SHEETS = 25


class Operations:
    def __init__(self, config: Config) -> None:
        self.config = config
        self.store = Store(config.data)
        self.accounts = Accounts(self.store)
        self.campaigns = Campaigns(self.store)
        self.jobs = Jobs(self.store)
        self.register = Register(self.store)
        self.rigs = Rigs(self.store)
        self.dispatcher = Dispatcher(self.store, config, self._on_done)

    @contextmanager
    def running(self) -> Iterator[None]:
        with self.store.served(), self.dispatcher.running():
            yield

    def close(self) -> None:
        self.store.close()

    def start(self, who: str, sent: Sequence[Upload], base: int | None = None) -> Campaign:
        """A campaign from uploaded files, set up by its own campaign.toml, or else like `base`.

        With neither, its text is empty until `inspect` has drafted one.
        """
        earlier = None if base is None else self.campaigns.get(base)
        files = uploads.keep(self.store, sent, self.config.unpacked_bytes)
        campaign = new_campaigns.with_files(self.store, Campaign(""), files)
        detail = _listed(files)
        if earlier and not campaign.text:
            campaign = new_campaigns.like(earlier, files)
            detail += f"\nSet up like campaign {earlier.id}"
        return self.campaigns.add(who, campaign, detail)

    def add_files(self, who: str, campaign: int, sent: Sequence[Upload]) -> Campaign:
        """A file replaces the one of the same name."""
        self.campaigns.get(campaign)
        files = uploads.keep(self.store, sent, self.config.unpacked_bytes)
        with self.store.transaction():
            changed = new_campaigns.with_files(self.store, self.campaigns.get(campaign), files)
            return self.campaigns.revise(who, changed, "Added files", _listed(files))

    def save(self, who: str, campaign: Campaign, text: str) -> Campaign:
        """Raises `Conflict` unless `campaign` is the latest revision."""
        detail = differences(campaign.text, text)
        return self.campaigns.revise(
            who, replace(campaign, text=text), "Changed the set-up", detail
        )

    def inspect(self, who: str, campaign: Campaign, name: str) -> Job:
        """The job that previews a file. It is reused while file and settings stay the same."""
        document = parsed(campaign.text) or {}
        loggers = new_campaigns.logger_files(campaign)[: new_campaigns.MOST_GUESSED_FILES]
        drafted = loggers if campaign.blank else []
        paths = campaign.names
        inputs = {paths[one]: campaign.files[paths[one]] for one in (name, *drafted)}
        arguments = {
            "folder": campaign.folder,
            "name": name,
            "drafted": drafted,
            "settings": new_campaigns.reading_settings(document, name),
        }
        with self.store.transaction():
            for job in self.jobs.of(campaign.id, "inspect"):
                lasts = job.revision == campaign.revision or not (drafted or job.state == "failed")
                if lasts and (job.arguments, job.inputs) == (arguments, inputs):
                    return job
            return self.dispatcher.submit(who, "inspect", arguments, inputs, campaign)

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
        report = table_at(parsed(self.evaluated(evaluation).text) or {}, ("report",))
        try:
            if report.get("id"):
                self.register.check_free(report["id"], report.get("replaces"))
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

    def issue(self, account: Account, evaluation: Job, passphrase: str) -> Job:
        """Sign exactly what `evaluation` shows. The passphrase is kept in memory only."""
        with self.store.transaction():
            if evaluation.state != "done":
                raise Conflict("This evaluation has no results to issue.")
            campaign = self.evaluated(evaluation)
            if self.campaigns.get(campaign.id).revision != campaign.revision:
                raise Conflict("The campaign was changed after this evaluation. Evaluate it again.")
            if obstacle := self.obstacle(account, evaluation):
                raise obstacle
            key = self.jobs.last_done("key")
            if key is None:
                raise Conflict("There is no signing key yet. Add one on the page Signing key.")
            last = self.jobs.latest(campaign.id, "issue")
            if last and last.pending and last.arguments["evaluation"] == evaluation.id:
                return last
            inputs = {f"campaign/{path}": sha256 for path, sha256 in evaluation.inputs.items()}
            inputs |= {"results.json": evaluation.output("results.json"), **key.outputs}
            arguments = {"path": campaign.path, "evaluation": evaluation.id}
            secret = Transient({"passphrase": passphrase})
            return self.dispatcher.submit(
                account.name, "issue", arguments, inputs, campaign, secret
            )

    def set_key(self, who: str, sent: Mapping[str, Upload], name: str, passphrase: str) -> Job:
        """`sent` has a `key` and maybe its `certificate`, or else `name` gets a trial key."""
        transient = Transient({"passphrase": passphrase}, self._loose(sent))
        return self.dispatcher.submit(who, "key", {"trial_name": name}, {}, None, transient)

    def verify(self, who: str, sent: Mapping[str, Upload]) -> Job:
        """`sent` has the `sheet`, maybe a certificate to `trust`, and files under `apart/`.

        None of them is kept.
        """
        if self.jobs.pending("verify") >= _MOST_WAITING_SHEETS:
            raise Conflict("Many sheets are waiting to be verified. Try again in a few minutes.")
        limits = {"seconds": self.config.job_seconds, "megabytes": self.config.job_megabytes}
        arguments = {"name": sent["sheet"].name[:200], **limits}
        transient = Transient(folder=self._loose(sent))
        return self.dispatcher.submit(who, "verify", arguments, {}, None, transient)

    def _loose(self, sent: Mapping[str, Upload]) -> Path:
        with self.store.temporary() as folder:
            for name, upload in sent.items():
                (folder / name).parent.mkdir(parents=True, exist_ok=True)
                with (folder / name).open("wb") as file:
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
        if (job.kind, job.state) != ("evaluate", "done"):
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
            self.store.record(job.who, "Set the signing key", job.answer["subject"])
        elif job.kind == "inspect" and job.campaign and (draft := job.answer.get("draft")):
            campaign = self.campaigns.get(job.campaign)
            if campaign.blank and campaign.revision == job.revision:
                self.campaigns.revise(job.who, replace(campaign, text=draft), "Guessed the columns")


def _listed(files: Mapping[str, str]) -> str:
    names = list(files)
    return ", ".join(names[:20]) + (f" and {len(names) - 20} more" if len(names) > 20 else "")
