"""The compiled part of the package, which only its own modules use."""

from typing import Any

version: str

def __getattr__(name: str) -> Any: ...
