"""A Rust program that compiles only while every public item can be used as it was released.

Each line is one use, and ends in a comment that says which, for the error to name.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

from .crates import Crates, Item, Private
from .syntax import Generics, Syntax, listed

HEADER = "#![allow(warnings)] use std::marker::PhantomData;"
# No stable program can depend on these.
UNNAMEABLE_TRAITS = {"Drop", "Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin"}

Use = tuple[str, Callable[[], str]]
"""What is used, and a way to write the code, which fails if that needs a private type."""


def program(crates: Crates) -> str:
    lines = [HEADER]
    for path, item in crates.exports:
        for what, code in uses(path, item, Syntax(crates, item)):
            try:
                lines.append(f"const _: () = {{ {code()} }}; // {what}")
            except Private:
                lines.append(f"// left out, as it holds a private type: {what}")
    return "\n".join(lines) + "\n"


def uses(path: str, item: Item, syntax: Syntax) -> Iterator[Use]:
    yield f"the path {path}", lambda: f"use {path} as _;"
    first = syntax.crates.public_path(item)
    match item.kind:
        case "function":
            yield f"the function {path}", partial(call, path, item, syntax)
        case "constant" | "static":
            yield f"the type of {path}", partial(value, path, item, syntax)
        case "type_alias":
            yield f"the alias {path}", partial(alias, path, item, syntax)
        case "struct" | "enum" if path != first:
            yield f"{path} as the same type as {first}", partial(alias, path, item, syntax)
        case "struct":
            yield f"the fields of {path}", partial(fields, path, item, syntax)
            yield from implementations(path, item, syntax, "impls")
        case "enum":
            yield f"the variants of {path}", partial(variants, path, item, syntax)
            yield from implementations(path, item, syntax, "impls")
        case "trait":
            yield from trait(path, item, syntax)
        case kind:
            assert kind == "module", f"{path} is a {kind}"


def function(generics: Generics, rest: str, body: str, name: str = "uses") -> str:
    return f"fn {name}{generics.declared}{rest}{generics.where} {{ {body} }}"


def pin(expression: str, type: str) -> str:
    """Unlike a reference, a pointer takes no type that merely derefs to the right one."""
    return f"let _: *const ({type}) = {expression};"


def value(path: str, item: Item, syntax: Syntax, outer: Generics | None = None) -> str:
    type = replace(syntax, elided="'static", in_body=True).type(item.details["type"])
    # A constant must stay usable in other constants.
    usable = "" if outer or item.kind == "static" else f"const _: {type} = {path};"
    return usable + function(outer or Generics(), "()", pin(f"&{path}", type))


def alias(path: str, item: Item, syntax: Syntax) -> str:
    generics = syntax.generics(item.details["generics"])
    if item.kind == "type_alias":
        same = syntax.type(item.details["type"])
    else:
        same = syntax.crates.public_path(item) + generics.declared
    rest = f"(it: PhantomData<{path}{generics.declared}>) -> PhantomData<{same}>"
    return function(generics, rest, "it")


def call(path: str, item: Item, syntax: Syntax, outer: Generics | None = None) -> str:
    """A function with the released signature, which passes its arguments on."""
    signature, header = item.details["sig"], item.details["header"]
    own = syntax.generics(item.details["generics"])
    generics, inputs, returning = (outer or Generics()) + own, [], syntax
    for place, (name, type) in enumerate(signature["inputs"]):
        # A free function has no `self` for elided lifetimes in its result to follow.
        if name == "self" and (borrowed := type.get("borrowed_ref")) and not borrowed["lifetime"]:
            returning = replace(syntax, elided="'this")
            generics += Generics(("'this",))
        inputs.append(f"a{place}: {(returning if name == 'self' else syntax).type(type)}")
    body = f"{path}{own.turbofish}({listed(f'a{place}' for place in range(len(inputs)))})"
    body += ".await" if header["is_async"] else ""
    qualifiers = "".join(f"{word} " for word in ("const", "async") if header[f"is_{word}"])
    rest = f"({listed(inputs)}){returning.returns(signature['output'])}"
    return qualifiers + function(generics, rest, body)


def shape(path: str, item: Item, syntax: Syntax) -> tuple[str, str, bool]:
    """Of a struct or variant: a pattern, pins of its fields, and whether a user can build it."""
    kind = item.details["kind"]
    if isinstance(kind, str):
        return (path, "", True) if item.is_exhaustive else (f"{path} {{ .. }}", "", False)
    [(form, inner)] = kind.items()
    ids = inner if form == "tuple" else inner["fields"]
    public = [item.other(id) for id in ids if id is not None]
    hidden = None in ids if form == "tuple" else inner["has_stripped_fields"]
    whole = item.is_exhaustive and not hidden
    pins = " ".join(pin(f"&_{each.name}", syntax.type(each.details)) for each in public)
    if whole and form == "tuple":
        return f"{path}({listed(f'_{each.name}' for each in public)})", pins, True
    bindings = [f"{each.name}: _{each.name}" for each in public] + ([] if whole else [".."])
    return f"{path} {{ {listed(bindings)} }}", pins, whole


def rebuilt(path: str, item: Item, syntax: Syntax, arms: list[tuple[str, Item]]) -> str:
    """Takes a value apart by each of `arms`, and builds it again by literal."""
    generics = syntax.generics(item.details["generics"])
    syntax = replace(syntax, self_type=path + generics.declared, in_body=True)
    body = []
    for name, arm in arms:
        pattern, pins, whole = shape(name, arm, syntax)
        if whole:
            body.append(f"{pattern} => {{ {pins} {pattern} }}")
        else:
            # By reference, since it may have a destructor.
            pattern, pins = pattern.replace(": _", ": ref _"), pins.replace("&_", "_")
            body.append(f"{pattern} => {{ {pins} loop {{}} }}")
    if not item.is_exhaustive:
        body.append("_ => loop {}")
    rest = f"(it: {syntax.self_type}) -> {syntax.self_type}"
    return function(generics, rest, f"match it {{ {' '.join(body)} }}")


def fields(path: str, item: Item, syntax: Syntax) -> str:
    return rebuilt(path, item, syntax, [(path, item)])


def variants(path: str, item: Item, syntax: Syntax) -> str:
    arms = [(f"{path}::{each.name}", each) for each in item.members("variants")]
    code, number = rebuilt(path, item, syntax, arms), -1
    if all(each.details["kind"] == "plain" for _, each in arms):
        for name, each in arms:
            given = each.details["discriminant"]
            number = int(given["value"]) if given else number + 1
            code += f" assert!({name} as i128 == {number});"
    return code


def implementations(path: str, item: Item, syntax: Syntax, key: str) -> Iterator[Use]:
    for block in item.members(key):
        implemented = block.details["trait"]
        if block.details["blanket_impl"] or block.details["is_negative"]:
            continue
        if not implemented:
            for member in filter(lambda each: each.is_public, block.members("items")):
                yield f"{path}::{member.name}", partial(associated, member, block, syntax)
        elif (name := implemented["path"].split("::")[-1]) not in UNNAMEABLE_TRAITS:
            yield f"an impl of {name} with {path}", partial(implements, block, syntax)


def scope(block: Item, syntax: Syntax) -> tuple[Generics, Syntax]:
    """Inside an impl block, where a lifetime that its header leaves out is named 'any."""
    self_type = replace(syntax, elided="'any").type(block.details["for"])
    syntax = replace(syntax, self_type=self_type)
    generics = syntax.generics(block.details["generics"])
    return generics + Generics(("'any",) if "'any" in self_type else ()), syntax


def associated(member: Item, block: Item, syntax: Syntax) -> str:
    generics, syntax = scope(block, syntax)
    write = call if member.kind == "function" else value
    outer = generics if generics.names else None
    return write(f"<{syntax.self_type}>::{member.name}", member, syntax, outer)


def implements(block: Item, syntax: Syntax) -> str:
    generics, syntax = scope(block, syntax)
    generics += Generics(() if "'any" in generics.names else ("'any",))
    syntax = replace(syntax, elided="'any")
    types = [each for each in block.members("items") if each.kind == "assoc_type"]
    equal = [f"{each.name} = {syntax.type(each.details['type'])}" for each in types]
    bound = syntax.path(block.details["trait"], equal)
    demanding = generics + Generics((), (f"{syntax.self_type}: {bound}",))
    body = f"demands{generics.turbofish}()"
    return function(demanding, "()", "", "demands") + function(generics, "()", body)


def trait(path: str, item: Item, syntax: Syntax) -> Iterator[Use]:
    assert not item.details["generics"]["params"], f"{path} is generic"
    members = item.members("items")
    required = [each for each in members if is_required(each)]
    yield f"{path} with its required items", partial(implement, path, item, required, syntax)
    yield f"{path} with all its items", partial(implement, path, item, members, syntax)
    yield f"what {path} implies", partial(implies, path, item, syntax)
    if item.details["is_dyn_compatible"] and all(each.kind == "function" for each in members):
        yield f"dyn {path}", lambda: f"fn uses(_: &dyn {path}) {{}}"
    outer, generic = Generics(("This",), (f"This: {path}",)), replace(syntax, self_type="This")
    for member in members:
        if member.kind != "assoc_type":
            write = call if member.kind == "function" else value
            name = f"<This as {path}>::{member.name}"
            yield f"{path}::{member.name}", partial(write, name, member, generic, outer)
    yield from implementations(path, item, syntax, "implementations")


def is_required(member: Item) -> bool:
    default = {"function": "has_body", "assoc_const": "value", "assoc_type": "type"}[member.kind]
    return not member.details[default]


def implies(path: str, item: Item, syntax: Syntax) -> str:
    demands = f"fn demands<T: {syntax.bounds(item.details['bounds'])}>() {{}}"
    return f"{demands} fn uses<T: {path}>() {{ demands::<T>() }}"


def implement(path: str, item: Item, members: list[Item], syntax: Syntax) -> str:
    """For a type of which nothing is known but the released supertraits and bounds."""
    generics = Generics(("Any",), (f"Self: {syntax.bounds(item.details['bounds'])}",))
    body = []
    for member in members:
        name, details = member.name, member.details
        if member.kind == "assoc_type":
            generics += Generics((name,), (f"{name}: {syntax.bounds(details['bounds'])}",))
            body.append(f"type {name} = {name};")
        elif member.kind == "assoc_const":
            body.append(f"const {name}: {syntax.type(details['type'])} = panic!();")
        else:
            body.append(method(name, details, syntax))
    own = f"Own<({listed(generics.names)},)>"
    header = f"impl{generics.declared} {path} for {own}{generics.where}"
    return f"struct Own<T>(T); {header} {{ {' '.join(body)} }}"


def method(name: str, details: Any, syntax: Syntax) -> str:
    signature = details["sig"]
    inputs = (
        f"{'self' if each == 'self' else '_'}: {syntax.type(type)}"
        for each, type in signature["inputs"]
    )
    rest = f"({listed(inputs)}){syntax.returns(signature['output'])}"
    result = replace(syntax, in_body=True).type(signature["output"] or {"tuple": []})
    body = f"let it: {result} = loop {{}}; it"
    written = function(syntax.generics(details["generics"]), rest, body, name)
    return f"async {written}" if details["header"]["is_async"] else written
