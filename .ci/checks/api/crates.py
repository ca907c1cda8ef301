"""The public items of some crates, and the paths by which a user names them."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

FORMAT = 57
STANDARD = ("std", "core", "alloc")
# Rustdoc gives the module that defines an item, which is often private. Outside these modules, the
# dependencies export their items from the crate's root.
PUBLIC_MODULES = {
    "clap_builder::builder",
    "plotters::style",
    "prost::encoding",
    "tokio_util::codec",
    *(f"tonic::{name}" for name in ("body", "client", "codec", "codegen", "server", "transport")),
    "tonic::service::interceptor",
}


@dataclass(frozen=True)
class Item:
    crate: Any
    """The rustdoc document, within which ids have their meaning."""
    id: int

    @property
    def record(self) -> Any:
        return self.crate["index"][str(self.id)]

    @property
    def name(self) -> str:
        return str(self.record["name"])

    @property
    def kind(self) -> str:
        return str(next(iter(self.record["inner"])))

    @property
    def details(self) -> Any:
        return self.record["inner"][self.kind]

    @property
    def is_public(self) -> bool:
        return bool(self.record["visibility"] == "public")

    @property
    def is_exhaustive(self) -> bool:
        return "non_exhaustive" not in self.record["attrs"]

    @property
    def definition(self) -> tuple[str, ...]:
        """Its kind and where it is defined, which are the same from every crate."""
        summary = self.crate["paths"][str(self.id)]
        return summary["kind"], *summary["path"]

    def other(self, id: int) -> "Item":
        return Item(self.crate, id)

    def members(self, key: str) -> list["Item"]:
        return [self.other(id) for id in self.details[key]]


class Private(Exception):
    """A public signature holds a type that no user can name."""


class Crates:
    def __init__(self, documents: list[Any]) -> None:
        for document in documents:
            found = document["format_version"]
            assert found == FORMAT, f"rustdoc's JSON has format {found}; this reads {FORMAT}"
        roots = [Item(document, document["root"]) for document in documents]
        self.own = {root.name for root in roots}
        local = (
            Item(document, int(id))
            for document in documents
            for id, summary in document["paths"].items()
            if summary["crate_id"] == 0 and id in document["index"]
        )
        self.defined = {item.definition: item for item in local}
        self.exports = [export for root in roots for export in self.within(root, root.name)]
        self.names: dict[tuple[str, ...], str] = {}
        for path, item in self.exports:
            self.names.setdefault(item.definition, path)

    def within(self, module: Item, path: str) -> Iterator[tuple[str, Item]]:
        for item in module.members("items"):
            if not item.is_public:
                continue
            name = item.name
            if item.kind == "use":
                use, item = item.details, item.other(item.details["id"])
                if use["is_glob"]:
                    yield from self.within(item, path)
                    continue
                name, item = use["name"], self.defined[item.definition]
            yield f"{path}::{name}", item
            if item.kind == "module":
                yield from self.within(item, f"{path}::{name}")

    def public_path(self, item: Item) -> str:
        if str(item.id) not in item.crate["paths"]:
            raise Private
        _, crate, *modules, name = item.definition
        if crate in self.own:
            if item.definition not in self.names:
                raise Private
            return self.names[item.definition]
        if crate in STANDARD:
            return f"std::{modules[0]}::{name}"
        while modules and "::".join([crate, *modules]) not in PUBLIC_MODULES:
            modules.pop()
        return "::".join([crate, *modules, name])
