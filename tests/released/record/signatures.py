"""Writes a Rust program that compiles only while a library keeps the signatures of a release.

usage: .ci/api --describe COMMIT | signatures.py > fixtures/released/COMMIT/signatures.rs

It reads rustdoc's JSON. Each function is called from one with the released signature, each struct and variant is built,
each exhaustive enum is matched, and each type is passed as the traits that it implemented.
"""

import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

Node = dict[str, Any]

# Stable Rust cannot name the first four, and cargo-semver-checks watches the rest.
SKIPPED_TRAITS = {"Freeze", "StructuralPartialEq", "TrivialClone", "UnsafeUnpin", "RefUnwindSafe", "Unpin", "UnwindSafe"}
PRELUDE = {"AsRef", "Clone", "Default", "Eq", "From", "Into", "Option", "PartialEq", "Send", "String", "Sync", "TryFrom", "Vec"}


class Unnameable(Exception):
    """Other crates have no path to this item, so they cannot rely on it."""


def tagged(node: Node) -> tuple[str, Any]:
    """The name and the content of an enum's variant."""
    return next(iter(node.items()))


def angled(parts: Iterable[str]) -> str:
    text = ", ".join(parts)
    return f"<{text}>" if text else ""


def is_hidden(item: Node) -> bool:
    return any("doc(hidden)" in str(attribute) for attribute in item["attrs"])


def is_public(item: Node) -> bool:
    return item["visibility"] == "public" and not is_hidden(item)


class Crate:
    def __init__(self, description: Node) -> None:
        self.description = description
        root = self.item(description["root"])
        self.exports = dict(self.exported(root, root["name"]))
        longest_first = sorted(self.exports, key=len, reverse=True)
        self.shortest_paths = {self.exports[path]["id"]: path for path in longest_first}

    def item(self, number: int) -> Node:
        item: Node = self.description["index"][str(number)]
        return item

    def fields(self, shape: str | Node) -> list[Node]:
        """Those of a struct or a variant."""
        content = [] if isinstance(shape, str) else tagged(shape)[1]
        return [self.item(number) for number in (content["fields"] if isinstance(content, dict) else content)]

    def exported(self, module: Node, path: str) -> Iterator[tuple[str, Node]]:
        for item in filter(is_public, map(self.item, module["inner"]["module"]["items"])):
            use = item["inner"].get("use")
            target = self.item(use["id"]) if use else item
            own_path = path if use and use["is_glob"] else f"{path}::{(use or item)['name']}"
            if "module" in target["inner"]:
                yield from self.exported(target, own_path)
            else:
                yield own_path, target

    def path(self, number: int) -> str:
        if number in self.shortest_paths:
            return self.shortest_paths[number]
        if str(number) in self.description["index"]:
            raise Unnameable(self.item(number)["name"])
        # rustdoc gives the path of the definition. These crates export each item from its top module, except for the atomics.
        crate, *modules, name = self.description["paths"][str(number)]["path"]
        crate = {"core": "std", "alloc": "std", "serde_core": "serde"}.get(crate, crate)
        depth = 2 if "atomic" in modules else 1
        return str(name) if name in PRELUDE else "::".join([crate, *modules[:depth], name])


@dataclass
class Printer:
    """Spells types as another crate would."""

    crate: Crate
    self_type: str = "Self"
    # Stands for each lifetime that was left out, where Rust would not allow that.
    elided: str | None = None

    def lifetime(self, name: str | None) -> str | None:
        return self.elided or name if name in (None, "'_") else name

    def type(self, node: Node) -> str:
        match tagged(node):
            case "generic", "Self":
                return self.self_type
            case "generic" | "primitive", name:
                return str(name)
            case "resolved_path", path:
                return self.path(path)
            case "tuple", items:
                return "(" + "".join(f"{self.type(item)}, " for item in items).rstrip() + ")"
            case "slice", item:
                return f"[{self.type(item)}]"
            case "array", array:
                return f"[{self.type(array['type'])}; {array['len']}]"
            case "borrowed_ref", reference:
                words = [self.lifetime(reference["lifetime"]), "mut" if reference["is_mutable"] else None]
                target = self.type(reference["type"])
                return "&" + " ".join([*filter(None, words), target])
            case "impl_trait", bounds:
                return f"impl {self.bounds(bounds)}"
            case "dyn_trait", dynamic:
                traits = [self.path(it["trait"]) for it in dynamic["traits"]]
                return "(dyn " + " + ".join([*traits, *filter(None, [dynamic["lifetime"]])]) + ")"
            case "qualified_path", path:
                trait = self.path(path["trait"])
                return f"<{self.type(path['self_type'])} as {trait}>::{path['name']}"
        raise NotImplementedError(node)

    def path(self, path: Node, more: Iterable[str] = ()) -> str:
        name = self.crate.path(path["id"])
        match tagged(path["args"] or {"angle_bracketed": {"args": [], "constraints": []}}):
            case "angle_bracketed", given:
                constraints = map(self.constraint, given["constraints"])
                return name + angled([*map(self.argument, given["args"]), *constraints, *more])
            case "parenthesized", call:
                return f"{name}({', '.join(map(self.type, call['inputs']))}){self.result(call['output'])}"
        raise NotImplementedError(path)

    def argument(self, node: Node) -> str:
        kind, content = tagged(node)
        if kind == "lifetime":
            return str(self.lifetime(content))
        return self.type(content) if kind == "type" else str(content["expr"])

    def constraint(self, node: Node) -> str:
        kind, content = tagged(node["binding"])
        return f"{node['name']} = {self.type(content['type'])}" if kind == "equality" else f"{node['name']}: {self.bounds(content)}"

    def result(self, output: Node | None) -> str:
        return f" -> {self.type(output)}" if output else ""

    def bound(self, node: Node) -> str:
        match tagged(node):
            case "trait_bound", bound:
                return ("?" if bound["modifier"] == "maybe" else "") + self.path(bound["trait"])
            case "outlives", lifetime:
                return str(lifetime)
            case "use", captured:
                return f"use<{', '.join(tagged(it)[1] for it in captured)}>"
        raise NotImplementedError(node)

    def bounds(self, nodes: list[Node]) -> str:
        return " + ".join(map(self.bound, nodes))

    def parameters(self, *generics: Node) -> list[str]:
        declared = []
        for parameter in written_parameters(*generics):
            kind, content = tagged(parameter["kind"])
            if kind == "const":
                declared.append(f"const {parameter['name']}: {self.type(content['type'])}")
            else:
                bounds = self.bounds(content["bounds"]) if kind == "type" else " + ".join(content["outlives"])
                declared.append(parameter["name"] + (f": {bounds}" if bounds else ""))
        return sorted(declared, key=lambda it: not it.startswith("'"))

    def where(self, *generics: Node) -> str:
        predicates = (it["bound_predicate"] for each in generics for it in each["where_predicates"])
        text = ", ".join(f"{self.type(it['type'])}: {self.bounds(it['bounds'])}" for it in predicates)
        return f" where {text}" if text else ""

    def inputs(self, function: Node) -> str:
        return ", ".join(f"a{position}: {self.type(ty)}" for position, (_, ty) in enumerate(function["sig"]["inputs"]))


def written_parameters(*generics: Node) -> list[Node]:
    """All but those that stand for an `impl Trait` among the arguments."""
    return [it for each in generics for it in each["params"] if not it["kind"].get("type", {}).get("is_synthetic")]


def takes_self(function: Node) -> bool:
    return any(name == "self" for name, _ in function["sig"]["inputs"])


def call(printer: Printer, callee: str, function: Node, owner_generics: list[Node]) -> str:
    """A function with this one's signature, which passes its arguments on."""
    generics, signature = [*owner_generics, function["generics"]], function["sig"]
    inputs, result = printer.inputs(function), printer.result(signature["output"])
    parameters = printer.parameters(*generics)
    # A result borrows from `self`, but in a free function that must be spelled out.
    borrowing = Printer(printer.crate, printer.self_type, "'this").result(signature["output"])
    if takes_self(function) and borrowing != result:
        parameters, inputs, result = ["'this", *parameters], inputs.replace("&", "&'this ", 1), borrowing
    types = angled(it["name"] for it in written_parameters(function["generics"]) if "lifetime" not in it["kind"])
    arguments = ", ".join(f"a{position}" for position in range(len(signature["inputs"])))
    keyword = "const fn" if function["header"]["is_const"] else "fn"
    body = f"{callee}{'::' if types else ''}{types}({arguments})"
    return f"{keyword} f{angled(parameters)}({inputs}){result}{printer.where(*generics)} {{ {body} }}"


def inherent_items(crate: Crate, block: Node) -> Iterator[str]:
    printer = Printer(crate, Printer(crate).type(block["for"]))
    for item in filter(is_public, map(crate.item, block["items"])):
        kind, content = tagged(item["inner"])
        path = f"<{printer.self_type}>::{item['name']}"
        if kind == "function":
            yield call(printer, path, content, [block["generics"]])
        else:
            yield f"const VALUE: {printer.type(content['type'])} = {path};"


def trait_implementations(crate: Crate, blocks: list[Node]) -> Iterator[str]:
    """Functions that return a type as its traits: one for all that it implements under the same conditions."""
    traits: dict[tuple[str, str], list[str]] = {}
    for block in blocks:
        with suppress(Unnameable):
            printer = Printer(crate, Printer(crate, elided="'any").type(block["for"]), "'any")
            parameters = angled(["'any", *printer.parameters(block["generics"])])
            head = f"fn f{parameters}(value: {printer.self_type})"
            where, name = printer.where(block["generics"]), crate.path(block["trait"]["id"])
            types = {it["name"]: it["inner"].get("assoc_type") for it in map(crate.item, block["items"])}
            try:
                associated = [f"{alias} = {printer.type(it['type'])}" for alias, it in types.items() if it]
                bound = printer.path(block["trait"], associated)
                traits.setdefault((head, where), []).append(bound)
            except Unnameable:
                # An argument of the crate's own trait is a private marker, which callers leave to inference.
                if block["trait"]["id"] in crate.shortest_paths:
                    yield f"fn take<Marker>(_: impl {name}<Marker>) {{}} {head}{where} {{ take(value) }}"
    for (head, where), names in traits.items():
        yield f"{head} -> impl {' + '.join(names)}{where} {{ value }}"


def constructor(printer: Printer, path: str, shape: str | Node, generics: Node) -> str:
    """A function that builds a struct or a variant from all its fields."""
    kind, fields = "unit" if isinstance(shape, str) else tagged(shape)[0], printer.crate.fields(shape)
    names = [f"a{it['name']}" if kind == "tuple" else it["name"] for it in fields]
    inputs = ", ".join(f"{name}: {printer.type(it['inner']['struct_field'])}" for name, it in zip(names, fields, strict=True))
    values = {"unit": "", "tuple": f"({', '.join(names)})"}.get(kind, f" {{ {', '.join(names)} }}")
    return f"fn f{angled(printer.parameters(generics))}({inputs}) -> {printer.self_type} {{ {path}{values} }}"


def struct_shape(printer: Printer, path: str, item: Node) -> Iterator[str]:
    struct = item["inner"]["struct"]
    fields = printer.crate.fields(struct["kind"])
    if all(map(is_public, fields)) and "non_exhaustive" not in item["attrs"]:
        yield constructor(printer, path, struct["kind"], struct["generics"])
        return
    for field in filter(is_public, fields):
        head = f"fn f{angled(printer.parameters(struct['generics']))}(value: {printer.self_type})"
        yield f"{head}{printer.result(field['inner']['struct_field'])} {{ value.{field['name']} }}"


def enum_shape(printer: Printer, path: str, item: Node) -> Iterator[str]:
    enum = item["inner"]["enum"]
    variants = [it for it in map(printer.crate.item, enum["variants"]) if not is_hidden(it)]
    for variant in variants:
        if "non_exhaustive" not in variant["attrs"]:
            yield constructor(printer, f"{path}::{variant['name']}", variant["inner"]["variant"]["kind"], enum["generics"])
    if "non_exhaustive" not in item["attrs"]:
        patterns = " | ".join(f"{path}::{it['name']} {{ .. }}" for it in variants)
        yield f"fn f{angled(printer.parameters(enum['generics']))}(value: {printer.self_type}) {{ let ({patterns}) = value; }}"


def trait_shape(crate: Crate, path: str, trait: Node) -> Iterator[str]:
    """Calls each method, and implements the trait unless it has hidden parts, which make it the library's own."""
    methods = [crate.item(number) for number in trait["items"]]
    printer = Printer(crate, "Own")
    bound = path + angled(it["name"] for it in trait["generics"]["params"])
    own = {"params": [{"name": f"Own: {bound}", "kind": {"type": {"bounds": []}}}], "where_predicates": []}
    for method in (it for it in methods if not is_hidden(it)):
        yield call(printer, f"<Own as {bound}>::{method['name']}", method["inner"]["function"], [trait["generics"], own])
    is_sealed = any(str(it["trait_bound"]["trait"]["id"]) in crate.description["index"] for it in trait["bounds"])
    if is_sealed or any(map(is_hidden, methods)):
        return
    required = []
    for method in (it for it in methods if not it["inner"]["function"]["has_body"]):
        function = method["inner"]["function"]
        inputs = printer.inputs(function)
        if takes_self(function):
            inputs = inputs.replace("a0", "self", 1)
        head = f"fn {method['name']}{angled(printer.parameters(function['generics']))}({inputs})"
        required.append(f"{head}{printer.result(function['sig']['output'])} {{ unimplemented!() }}")
    yield f"struct Own; impl{angled(printer.parameters(trait['generics']))} {bound} for Own {{ {' '.join(required)} }}"


def alias_shape(printer: Printer, path: str, alias: Node) -> Iterator[str]:
    parameters, target = alias["generics"]["params"], printer.type(alias["type"])
    yield f"fn f{angled(it['name'] for it in parameters)}(value: {printer.self_type}) -> {target} {{ value }}"
    defaults = {it["name"]: printer.type(ty) for it in parameters if (ty := it["kind"].get("type", {}).get("default"))}
    required = angled(it["name"] for it in parameters if it["name"] not in defaults)
    filled = angled(defaults.get(it["name"], it["name"]) for it in parameters)
    yield f"fn f{required}(value: {path}{required}) -> {path}{filled} {{ value }}"


def uses(crate: Crate, path: str, item: Node) -> Iterator[str]:
    kind, content = tagged(item["inner"])
    printer = Printer(crate, path + angled(it["name"] for it in content["generics"]["params"]))
    match kind:
        case "function":
            yield call(printer, path, content, [])
        case "struct":
            yield from struct_shape(printer, path, item)
        case "enum":
            yield from enum_shape(printer, path, item)
        case "trait":
            yield from trait_shape(crate, path, content)
        case "type_alias":
            yield from alias_shape(printer, path, content)
        case _:
            raise NotImplementedError(kind)
    numbers = content.get("impls", []) + content.get("implementations", [])
    blocks = [it["inner"]["impl"] for it in map(crate.item, numbers) if not is_hidden(it)]
    blocks = [it for it in blocks if not it["blanket_impl"] and not it["is_negative"]]
    for block in (it for it in blocks if not it["trait"]):
        yield from inherent_items(crate, block)
    yield from trait_implementations(crate, [it for it in blocks if it["trait"] and it["trait"]["path"] not in SKIPPED_TRAITS])


def without_unused_lifetimes(line: str) -> str:
    return line if line.count("'any") > 1 else line.replace("<'any>", "").replace("'any, ", "")


def main() -> None:
    crate = Crate(json.load(sys.stdin))
    print("// @generated by tests/released/record/signatures.py. A line that fails to compile is a break of the API.")
    for path, item in sorted(crate.exports.items()):
        print(f"\nuse {path} as _;")
        if crate.path(item["id"]) == path:
            for line in uses(crate, path, item):
                print(f"const _: () = {{ {without_unused_lifetimes(line)} }};")


if __name__ == "__main__":
    main()
