"""``--help`` in groups. Typer groups only through Rich, which takes long to import."""

from typing import Any

from typer.core import TyperCommand, TyperGroup


class GroupedCommand(TyperCommand):
    """Lists each option under its ``rich_help_panel``, in the order of declaration."""

    def format_options(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                plain = "Arguments" if parameter.param_type_name == "argument" else "Options"
                groups.setdefault(_panel(parameter) or plain, []).append(record)
        _write(groups, formatter)


class GroupedRoot(TyperGroup):
    """Lists each command under its ``rich_help_panel``."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        groups: dict[str, list[tuple[str, str]]] = {}
        for name, command in self.commands.items():
            summary = command.get_short_help_str(formatter.width)
            groups.setdefault(_panel(command) or "Commands", []).append((name, summary))
        _write(groups, formatter)


def _panel(item: object) -> str | None:
    return getattr(item, "rich_help_panel", None)


def _write(groups: dict[str, list[tuple[str, str]]], formatter: Any) -> None:
    for title, records in groups.items():
        with formatter.section(title):
            formatter.write_dl(records)
