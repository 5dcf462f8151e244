"""A test's criteria: which of them apply to this log, and how they depart from the defaults."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from etazero.findings import Finding
from etazero.measurements.channels import DIFFUSE_SHARE, INCIDENCE, TILT, Channel
from etazero.measurements.criteria import Bounds, Criterion, Drift, Duration, Steady
from etazero.measurements.limits import is_looser, limit_text
from etazero.plugin.context import Context
from etazero.plugin.record import CriterionResult

_SET_BY_MOUNTING = (TILT.name, INCIDENCE.name)


@dataclass(frozen=True)
class Rulebook:
    """`own` holds the campaign's changes, with None for a criterion that is switched off."""

    defaults: Sequence[Criterion]
    own: Mapping[str, Criterion | None]
    context: Context[Any]
    timed: bool

    def minutes(self, key: str, otherwise: float) -> float:
        found = self.own.get(key) or next((c for c in self.defaults if c.key == key), None)
        return found.minutes if isinstance(found, Duration) else otherwise

    def active(self) -> list[Steady | Drift | Bounds]:
        """Test conditions first, so that the night is blamed on the sun and not on the flow."""
        applied = (self._applied(c) for c in self.defaults if self._status(c) == "applied")
        checked = [c for c in applied if isinstance(c, Steady | Drift | Bounds)]
        return sorted(checked, key=lambda criterion: not isinstance(criterion, Bounds))

    def account(
        self, rejected: Mapping[str, float], least_readings: Mapping[str, float]
    ) -> tuple[tuple[CriterionResult, ...], list[Finding]]:
        results = []
        for default in self.defaults:
            applied, status = self._applied(default), self._status(default)
            reading = least_readings.get(default.key, 1.0)
            if applied and status == "applied" and is_looser(applied, default, reading):
                status = "loosened"
            limit = limit_text(applied) if applied else "off"
            texts = (default.key, default.label, limit, limit_text(default), status)
            results.append(CriterionResult(*texts, rejected.get(default.key)))
        return tuple(results), list(self._findings(results))

    def _applied(self, default: Criterion) -> Criterion | None:
        return self.own.get(default.key, default)

    def _status(self, default: Criterion) -> str:
        if not self.timed and not isinstance(default, Bounds):
            return "not-applicable"
        if isinstance(default, Duration):
            return "applied"
        context, name = self.context, default.channel.name
        if isinstance(default, Bounds):
            checkable = context.has(name)
            if default.outdoors_only and context.site.indoors and not checkable:
                return "not-applicable"
        else:
            checkable = bool(context.logged_roots(name)) or (
                name in context.rules and name in _SET_BY_MOUNTING
            )
            if name in _SET_BY_MOUNTING and context.has(name) and not checkable:
                return "not-applicable"
        if self._applied(default) is None:
            return "off"
        return "applied" if checkable else "unchecked"

    def _findings(self, results: Sequence[CriterionResult]) -> Iterator[Finding]:
        for default, result in zip(self.defaults, results, strict=True):
            values = {"criterion": result.key, "limit": result.limit, "default": result.default}
            if result.status in ("loosened", "off"):
                change = "switched off" if result.status == "off" else f"loosened to {result.limit}"
                yield Finding(
                    "criterion-loosened",
                    f"{result.label}: {change}; the default is {result.default}.",
                    "departure",
                    remedy=f"To follow the method, remove `{result.key}` from the test's criteria.",
                    key=f"tests.*.criteria.{result.key}",
                    values=values,
                )
            elif result.status == "unchecked" and not isinstance(default, Duration):
                why, remedy, key = self._unchecked(default.channel)
                message = f"{result.label}: not checked, since {why}."
                yield Finding(
                    "criterion-unchecked", message, "departure", remedy, key, values=values
                )
        if not self.timed and any(isinstance(c, Steady | Drift) for c in self.defaults):
            yield Finding(
                "steadiness-not-shown",
                "The points come from a table, already averaged, so their steadiness was not "
                "checked here.",
            )

    def _unchecked(self, channel: Channel) -> tuple[str, str, str]:
        """Why a criterion could not be checked, the remedy, and its key."""
        name = "diffuse" if channel == DIFFUSE_SHARE else channel.name
        remedy, key = f"Log `{name}`, or name its column under [channels].", f"channels.{name}"
        if self.context.has(channel.name):
            return f"`{name}` is a stated constant and was not logged", remedy, key
        if channel == DIFFUSE_SHARE:
            return "neither `diffuse` nor `beam` was logged", remedy, key
        if channel == INCIDENCE:
            site = "latitude, longitude, tilt, azimuth and timezone under [site]"
            return "the angle is not known", f"Log `incidence`, or give {site}.", "site"
        return f"`{name}` was not logged", remedy, key
