"""What the procedures of a campaign declare, as far as its unfinished document tells."""

from contextlib import suppress

from etazero.campaign.schema import TestEntry
from etazero.campaign.validation import validated
from etazero.campaign.vocabulary import Vocabulary
from etazero.errors import InputError
from etazero.measurements.criteria import Criterion
from etazero.plugin.declarations import Channels
from etazero.plugin.procedure import AnyProcedure
from etazero.plugin.registry import load_procedure
from etazero.web.forms.toml_paths import Document, table_at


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


def configured_tests(document: Document) -> list[ConfiguredTest]:
    return [ConfiguredTest(document, test_id) for test_id in table_at(document, ("tests",))]


def vocabulary_of(tests: list[ConfiguredTest]) -> Vocabulary:
    return Vocabulary(tuple((test.procedure, test.channels) for test in tests if test.procedure))
