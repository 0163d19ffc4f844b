"""The state of play as named arrays, to be saved or sent without pickling any object.

An object's state is its public attributes: arrays, whole numbers, and lists, dicts and objects of these.
"""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

State = dict[str, NDArray[Any]]


def capture(root: object) -> State:
    """The state of ``root``. The arrays are not copied."""
    return {path: np.asarray(owner[key]) for path, owner, key in _leaves(root, "")}


def restore(root: object, state: Mapping[str, NDArray[Any]]) -> None:
    """Give a freshly made ``root`` the state that was captured from its like."""
    for path, owner, key in _leaves(root, ""):
        owner[key] = int(state[path]) if isinstance(owner[key], int) else np.array(state[path])


def _leaves(node: Any, path: str) -> Iterator[tuple[str, Any, Any]]:
    if isinstance(node, list | dict):
        owner, keys = node, list(node) if isinstance(node, dict) else list(range(len(node)))
    else:
        owner, keys = vars(node), [key for key in vars(node) if not key.startswith("_")]
    for key in keys:
        if isinstance(owner[key], np.ndarray | np.generic | int | float):
            yield f"{path}/{key}", owner, key
        elif owner[key] is not None:
            yield from _leaves(owner[key], f"{path}/{key}")
