"""How the user's own functions and classes travel to other processes."""

import io
import marshal
import sys
from types import CodeType, ModuleType
from typing import Any

import cloudpickle

from mcs_gym.common.user_code import is_users


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, thing: Any) -> Any:
        if isinstance(thing, CodeType):  # cloudpickle would drop its file's name, which a traceback needs.
            return marshal.loads, (marshal.dumps(thing),)
        return super().reducer_override(thing)


def pack(thing: object) -> bytes:
    """A pickle that carries the user's modules whole, where they allow it, since a node may not have them."""
    carried = cloudpickle.list_registry_pickle_by_value()
    modules = [
        module
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType) and module.__name__ == name and name not in carried
        if is_users(module)
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        return _pickled(thing)
    except Exception:  # Its module holds something that cannot travel, so it goes by name.
        pass
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return _pickled(thing)


def _pickled(thing: object) -> bytes:
    _Pickler(sink := io.BytesIO()).dump(thing)
    return sink.getvalue()
