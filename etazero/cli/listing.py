"""A procedure's declarations, for the terminal."""

from etazero.cli.console import say, table
from etazero.measurements.limits import limit_text
from etazero.plugin.procedure import AnyProcedure


def show_briefly(name: str, procedure: AnyProcedure) -> None:
    channels = procedure.channels
    required = [" or ".join(c.name for c in choice) for choice in channels.choices()]
    lists = {
        "channels": required,
        "optional": [channel.name for channel in channels.others()],
        "settings": list(procedure.settings_model.model_fields),
        "needs": [need.label for need in procedure.needs if need.required],
    }
    say(f"{name}: {procedure.title}")
    for heading, items in lists.items():
        if items:
            say(f"{heading}: {', '.join(items)}", indent=2)
    say()


def show_in_full(name: str, procedure: AnyProcedure) -> None:
    say(f"{name}: {procedure.title}")
    say(procedure.method, indent=2)
    channels, model = procedure.channels, procedure.settings_model
    channel_rows = [
        [("or " if index else "") + c.name, c.unit, "" if index else "required", c.label]
        for choice in channels.choices()
        for index, c in enumerate(choice)
    ]
    channel_rows += [[c.name, c.unit, "", c.label] for c in channels.others()]
    setting_rows = [
        [
            key,
            model.units().get(key, ""),
            _default(field.is_required(), field.default),
            field.title or "",
        ]
        for key, field in model.model_fields.items()
    ]
    need_rows = []
    for need in procedure.needs:
        origins = [f"a test `{name}`" for name in need.procedures]
        if need.declared:
            origins.append(f"[declared] {', '.join(item.name for item in need.declared)}")
        need_rows.append([need.label, "required" if need.required else "", ", or ".join(origins)])
    sections = {
        "Channels": channel_rows,
        "Settings": setting_rows,
        "Criteria": [[c.key, limit_text(c), c.label] for c in procedure.criteria],
        "Needs": need_rows,
    }
    for heading, rows in sections.items():
        if rows:
            say(f"\n{heading}")
            table(rows, indent=2)
    say()


def _default(required: bool, value: object) -> str:
    if required:
        return "required"
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value in (None, ()) else str(list(value) if isinstance(value, tuple) else value)
