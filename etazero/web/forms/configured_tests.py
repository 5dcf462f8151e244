"""What the procedures of a campaign declare, as far as its unfinished document tells."""

from collections.abc import Collection
from contextlib import suppress

from etazero.campaign.schema import TestEntry
from etazero.campaign.validation import validated
from etazero.campaign.vocabulary import Vocabulary
from etazero.errors import InputError
from etazero.measurements.criteria import Criterion
from etazero.plugin.declarations import Channels
from etazero.plugin.procedure import AnyProcedure
from etazero.plugin.registry import load_procedure
from etazero.web.forms.toml_paths import Document, KeyPath, put, table_at


class ConfiguredTest:
    """`procedure` is None if the test names none that is installed."""

    def __init__(self, document: Document, test_id: str) -> None:
        table = table_at(document, ("tests", test_id))
        self.id = test_id
        self.path = ("tests", test_id)
        self.procedure: AnyProcedure | None = None
        self.channels = Channels()
        self.criteria: tuple[Criterion, ...] = ()
        # While the settings are not valid, what the procedure declares without them has to do.
        with suppress(InputError):
            self.procedure = procedure = load_procedure(str(table.get("procedure") or test_id))
            self.channels, self.criteria = procedure.channels, procedure.criteria
            own = {key: value for key, value in table.items() if key not in TestEntry.model_fields}
            settings = validated(procedure.settings_model, own, "")
            self.channels = procedure.channels_for(settings)
            self.criteria = procedure.criteria_for(settings)

    def strays(self, document: Document) -> list[KeyPath]:
        """The test's settings, criteria and constants that its procedure does not declare."""
        if self.procedure is None:
            return []
        settings = self.procedure.settings_model.model_fields
        known: dict[KeyPath, Collection[str]] = {
            self.path: [*TestEntry.model_fields, *(s.alias or key for key, s in settings.items())],
            (*self.path, "criteria"): [criterion.key for criterion in self.criteria],
            (*self.path, "conditions"): self.channels.by_name(),
        }
        return [
            (*path, key)
            for path, keys in known.items()
            for key in table_at(document, path)
            if key not in keys
        ]


def configured_tests(document: Document) -> list[ConfiguredTest]:
    return [ConfiguredTest(document, test_id) for test_id in table_at(document, ("tests",))]


def follow_procedures(before: Document, document: Document) -> None:
    """A test that was given another procedure loses what only the earlier one knew."""
    earlier = {test.id: test.procedure for test in configured_tests(before)}
    for test in configured_tests(document):
        was = earlier.get(test.id)
        if was and type(was) is not type(test.procedure):
            # Settings first, since criteria and channels are only known once those are valid.
            for path in test.strays(document):
                if path[:-1] == test.path:
                    put(document, path, None)
            for path in ConfiguredTest(document, test.id).strays(document):
                put(document, path, None)


def vocabulary_of(tests: list[ConfiguredTest]) -> Vocabulary:
    return Vocabulary(tuple((test.procedure, test.channels) for test in tests if test.procedure))
