"""Lets a compiled loop call the `rule` method of an algorithm's NamedTuple of parameters."""

from typing import Any

from numba.extending import overload


def apply_rule(self: Any, s: Any) -> Any:
    return self.rule(s)


@overload(apply_rule, strict=False, jit_options={"_nrt": False, "error_model": "numpy"})
def _compiled_rule(self: Any, s: Any) -> Any:
    return self.instance_class.rule
