"""The commands for plugin authors."""


def new_plugin() -> None:
    raise NotImplementedError


def check() -> None:
    raise NotImplementedError
