"""The public names of whichever tmdnb Python finds, in the form of a release's names.txt."""

import ast
import dataclasses
import inspect
import pkgutil
from importlib import import_module

import tmdnb

NOT_AN_INTERFACE = ("tmdnb.suite.site.conf",)  # Sphinx's settings


def signature(thing):
    """Each parameter's name, after ^ if only a keyword can give it, and with = and any simple default."""
    words = []
    for parameter in inspect.signature(thing).parameters.values():
        marks = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**", parameter.KEYWORD_ONLY: "^"}
        word = marks.get(parameter.kind, "") + parameter.name
        if parameter.default is not parameter.empty:
            word += "="
        if parameter.default is None or isinstance(parameter.default, int | float | str):
            word += repr(parameter.default).replace(" ", "_")
        words.append(word)
    return words


def own_names(module):
    """What a module defines or lists, as opposed to what it merely imports."""
    names = list(getattr(module, "__all__", []))
    for node in ast.parse(inspect.getsource(module)).body:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            names.append(node.name)
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            variables = [part for part in ast.walk(node) if isinstance(part, ast.Name)]
            names += [variable.id for variable in variables if isinstance(variable.ctx, ast.Store)]
    return [name for name in dict.fromkeys(names) if not name.startswith("_") and hasattr(module, name)]


def members(kind):
    fields = [field.name for field in dataclasses.fields(kind)] if dataclasses.is_dataclass(kind) else []
    ours = [name for base in kind.__mro__ if base.__module__.startswith("tmdnb") for name in vars(base)]
    return [name for name in dict.fromkeys(fields + ours) if not name.startswith("_") or name == "__call__"]


def is_ours(thing):
    return (getattr(thing, "__module__", "") or "").startswith("tmdnb")


def has_signature(thing):
    if not is_ours(thing):
        return False
    if inspect.isclass(thing):
        return inspect.isfunction(thing.__init__) or hasattr(thing, "_fields")  # the latter is a named tuple
    return inspect.ismethod(thing) or inspect.isfunction(inspect.unwrap(thing))


def lines():
    """One for each name, with its signature if it has one."""
    modules = ["tmdnb", *(found.name for found in pkgutil.walk_packages(tmdnb.__path__, "tmdnb."))]
    listed = set()  # a class that several modules offer has its members listed once
    for module_name in modules:
        if "._" in module_name or module_name in NOT_AN_INTERFACE:
            continue
        module = import_module(module_name)
        for name in own_names(module):
            thing = getattr(module, name)
            things = {name: thing}
            if inspect.isclass(thing) and is_ours(thing) and thing not in listed:
                listed.add(thing)
                things |= {f"{name}.{member}": getattr(thing, member, None) for member in members(thing)}
            for path, each in things.items():
                words = ["()", *signature(each)] if has_signature(each) else []
                yield " ".join([f"{module_name}:{path}", *words])
