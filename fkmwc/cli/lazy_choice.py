"""A choice among names that would be slow to import."""

import pkgutil

import click


class LazyChoice(click.Choice[str]):
    """The keys of the table `module:NAME`, looked up late so that `fkmwc --help` stays quick."""

    def __init__(self, table: str) -> None:
        self.table, self.case_sensitive = table, False

    @property
    def choices(self) -> tuple[str, ...]:  # type: ignore[override]
        return tuple(pkgutil.resolve_name(self.table))
