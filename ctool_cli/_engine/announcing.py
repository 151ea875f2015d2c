"""Lets the command line say that the kernel is being compiled, which takes long enough for a user to wonder."""

from collections.abc import Callable

compile_listeners: list[Callable[[], None]] = []
"""Each is called once, if the kernel has to be compiled."""


def announce_compiling() -> None:
    """Call the listeners and forget them, so that the user is told only once."""
    while compile_listeners:
        compile_listeners.pop()()
