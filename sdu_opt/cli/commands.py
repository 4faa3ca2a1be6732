"""Commands with ``--help`` in groups, and no flag given twice.

Typer groups only through Rich, which takes long to import.
"""

from typing import Any

from typer.core import TyperCommand, TyperGroup

from sdu_opt.model.errors import InputError


class GroupedCommand(TyperCommand):
    """Lists each option under its ``rich_help_panel``, in the order of declaration."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Refuse a second value for a flag that takes one. The parser would keep the last."""
        options: list[Any] = [p for p in self.params if p.param_type_name == "option"]
        single = [option for option in options if not (option.multiple or option.is_flag)]
        for option in single:
            option.multiple = True
        try:
            given = self.make_parser(ctx).parse_args(list(args))[0]
        finally:
            for option in single:
                option.multiple = False
        for option in single:
            if len(values := list(dict.fromkeys(given.get(option.name, ())))) > 1:
                raise InputError(
                    f"{option.opts[-1]} takes one value, but is given as {values[0]!r} and "
                    f"{values[1]!r}; keep one"
                )
        return super().parse_args(ctx, args)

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
