"""Writes rustdoc's types, bounds and generics as Rust."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

from .crates import Crates, Item, Private


def listed(parts: Iterable[str]) -> str:
    return ", ".join(parts)


def angled(parts: Iterable[str]) -> str:
    text = listed(parts)
    return text and f"<{text}>"


def spelt_out(type: Any, generics: Any) -> Any:
    """`T::Error` as `<T as Trait<..>>::Error`, since a method's own bounds can make it ambiguous."""
    short = type.get("qualified_path")
    for predicate in generics["where_predicates"] if short else []:
        inner = predicate.get("bound_predicate", {})
        for bound in inner["bounds"] if inner.get("type") == short["self_type"] else []:
            trait = bound.get("trait_bound", {}).get("trait")
            if trait and trait["id"] == short["trait"]["id"] and not short["trait"]["path"]:
                return {"qualified_path": short | {"trait": trait}}
    return type


@dataclass(frozen=True)
class Generics:
    names: tuple[str, ...] = ()
    predicates: tuple[str, ...] = ()

    def __add__(self, other: "Generics") -> "Generics":
        return Generics(self.names + other.names, self.predicates + other.predicates)

    @property
    def declared(self) -> str:
        return angled(sorted(self.names, key=lambda name: not name.startswith("'")))

    @property
    def turbofish(self) -> str:
        types = angled(name for name in self.names if not name.startswith("'"))
        return types and f"::{types}"

    @property
    def where(self) -> str:
        return f" where {listed(self.predicates)}" if self.predicates else ""


@dataclass(frozen=True)
class Syntax:
    crates: Crates
    item: Item
    """Any item of the crate that the types come from."""
    self_type: str = "Self"
    elided: str = "'_"
    """The name to give a lifetime that was left out."""
    in_body: bool = False
    """There, `impl Trait` cannot be written, and a private type can be left to inference."""

    def type(self, value: Any) -> str:
        [(kind, inner)] = value.items()
        match kind:
            case "primitive":
                return "!" if inner == "never" else str(inner)
            case "generic":
                return self.self_type if inner == "Self" else str(inner)
            case "resolved_path":
                try:
                    return self.path(inner)
                except Private:
                    if self.in_body:
                        return "_"
                    raise
            case "tuple":
                return f"({''.join(self.type(each) + ', ' for each in inner)})"
            case "slice":
                return f"[{self.type(inner)}]"
            case "array":
                return f"[{self.type(inner['type'])}; {inner['len']}]"
            case "borrowed_ref":
                mutable = "mut " if inner["is_mutable"] else ""
                return f"&{self.lifetime(inner['lifetime'])} {mutable}({self.type(inner['type'])})"
            case "impl_trait":
                return ("Box<dyn {}>" if self.in_body else "impl {}").format(self.bounds(inner))
            case "dyn_trait":
                bounds = [self.trait(each) for each in inner["traits"]]
                bounds += [self.lifetime(inner["lifetime"])] if inner["lifetime"] else []
                return f"dyn {' + '.join(bounds)}"
            case "function_pointer":
                inputs = [each for _, each in inner["sig"]["inputs"]]
                return f"{self.binder(inner)}fn{self.call(inputs, inner['sig']['output'])}"
            case "qualified_path":
                owner, trait = self.type(inner["self_type"]), inner["trait"]
                if trait["path"] or trait["args"]:
                    owner = f"<{owner} as {self.path(trait)}>"
                return f"{owner}::{inner['name']}"
        raise NotImplementedError(value)

    def lifetime(self, name: str | None) -> str:
        return self.elided if name is None or name == "'_" else name

    def call(self, inputs: list[Any], output: Any) -> str:
        """Of `fn` or `Fn`, where elided lifetimes are their own."""
        inner = replace(self, elided="'_")
        return f"({listed(map(inner.type, inputs))}){inner.returns(output)}"

    def returns(self, output: Any) -> str:
        return f" -> ({self.type(output)})" if output else ""

    def path(self, value: Any, more: Iterable[str] = ()) -> str:
        name, given = self.crates.public_path(self.item.other(value["id"])), value["args"] or {}
        if call := given.get("parenthesized"):
            return name + self.call(call["inputs"], call["output"])
        given = given.get("angle_bracketed", {"args": [], "constraints": []})
        arguments = [
            self.lifetime(each["lifetime"]) if "lifetime" in each else self.type(each["type"])
            for each in given["args"]
        ]
        return name + angled([*arguments, *map(self.constraint, given["constraints"]), *more])

    def constraint(self, value: Any) -> str:
        if equal := value["binding"].get("equality"):
            return f"{value['name']} = {self.type(equal['type'])}"
        return f"{value['name']}: {self.bounds(value['binding']['constraint'])}"

    def binder(self, value: Any) -> str:
        names = angled(each["name"] for each in value["generic_params"])
        return names and f"for{names} "

    def trait(self, value: Any) -> str:
        maybe = "?" if value.get("modifier") == "maybe" else ""
        return f"{self.binder(value)}{maybe}{self.path(value['trait'])}"

    def bound(self, value: Any) -> str:
        [(kind, inner)] = value.items()
        if kind == "use":
            captured = (self.lifetime(each.get("lifetime") or each["param"]) for each in inner)
            return f"use<{listed(captured)}>"
        return self.lifetime(inner) if kind == "outlives" else self.trait(inner)

    def bounds(self, values: list[Any]) -> str:
        return " + ".join(map(self.bound, values))

    def generics(self, value: Any) -> Generics:
        names, predicates = [], []
        for parameter in value["params"]:
            [(kind, inner)] = parameter["kind"].items()
            # An `impl Trait` argument is listed here too.
            if not inner.get("is_synthetic"):
                names.append(parameter["name"])
                limits = inner["outlives"] if kind == "lifetime" else [self.bounds(inner["bounds"])]
                predicates += [f"{parameter['name']}: {limit}" for limit in limits if limit]
        for predicate in value["where_predicates"]:
            [(kind, inner)] = predicate.items()
            if kind == "lifetime_predicate":
                predicates.append(f"{inner['lifetime']}: {' + '.join(inner['outlives'])}")
            else:
                bounded = self.binder(inner) + self.type(spelt_out(inner["type"], value))
                predicates.append(f"{bounded}: {self.bounds(inner['bounds'])}")
        return Generics(tuple(names), tuple(predicates))
