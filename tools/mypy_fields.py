"""A mypy plugin. By itself, mypy finds a misspelt event["field"] but lets event.get("field") pass."""

from collections.abc import Callable

from mypy.nodes import StrExpr
from mypy.plugin import MethodSigContext, Plugin
from mypy.types import FunctionLike, TypedDictType, get_proper_type


class FieldsPlugin(Plugin):
    def get_method_signature_hook(self, fullname: str) -> Callable[[MethodSigContext], FunctionLike] | None:
        return _check_field if fullname == "typing.Mapping.get" else None


def _check_field(context: MethodSigContext) -> FunctionLike:
    owner = get_proper_type(context.type)
    for key in context.args[0] if isinstance(owner, TypedDictType) else ():
        if isinstance(key, StrExpr) and key.value not in owner.items:
            context.api.fail(f'There is no field "{key.value}"', key)
    return context.default_signature


def plugin(_version: str) -> type[Plugin]:
    return FieldsPlugin
