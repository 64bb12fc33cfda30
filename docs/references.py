"""A Sphinx extension that writes the Python, command-line and protocol references."""

import ast
import inspect
import pkgutil
import re
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from importlib import import_module
from pathlib import Path
from types import ModuleType

import typer
from google.protobuf import descriptor_pb2 as pb
from sphinx.application import Sphinx
from typer.cli import get_docs_for_click

from lookleap.cli.main import app as command_line

DOCS = Path(__file__).parent


def modules_in(package: str) -> list[str]:
    found = pkgutil.iter_modules(import_module(package).__path__, f"{package}.")
    return [module.name for module in found if not module.ispkg and "_pb2" not in module.name]


PUBLIC_MODULES = [
    "lookleap.client",
    "lookleap.client.scores",
    *modules_in("lookleap.lab"),
    "lookleap.traces",
    "lookleap.traces.formats",
    "lookleap.server",
    "lookleap.engine",
    "lookleap.engine.errors",
    "lookleap.engine.trace",
    "lookleap.engine.matroids",
    "lookleap.engine.policies",
    "lookleap.engine.policies.base",
    "lookleap.engine.policies.pacing",
    *modules_in("lookleap.engine.theory"),
    *modules_in("lookleap.v1"),
]
"""A name that several of these export is described under the first."""
FIRST = {"Client", "Session", "Secretary", "backtest", "compare", "embedded", "read_trace"}
"""What most readers look for, and so what a page begins with."""


def public_names(module: ModuleType) -> list[str]:
    """Its `__all__`, or else what it defines without a leading underscore."""
    if hasattr(module, "__all__"):
        return list(module.__all__)
    names = []
    for node in ast.parse(inspect.getsource(module)).body:
        match node:
            case ast.FunctionDef(name) | ast.AsyncFunctionDef(name) | ast.ClassDef(name):
                names.append(name)
            case ast.Assign([ast.Name(name)]) | ast.AnnAssign(ast.Name(name)):
                names.append(name)
    return [name for name in names if not name.startswith("_")]


def python_pages() -> Iterator[tuple[str, str]]:
    described: dict[object, str] = {}
    for path in PUBLIC_MODULES:
        module, entries, links = import_module(path), [], []
        for name in sorted(public_names(module), key=lambda name: name not in FIRST):
            value, target = getattr(module, name), f"{path}.{name}"
            if not (inspect.isclass(value) or inspect.isfunction(value)):
                entries.append(f".. autodata:: {name}\n   :no-value:")
            elif value in described:
                target = described[value]
            else:
                described[value] = target
                entries.append(python_entry(name, value))
            links.append(f"`{name} <{target}>`")
        entries.insert(0, f"Import from here: {', '.join(links)}.")
        yield path, "\n\n".join([f"{path}\n{'=' * len(path)}", f".. automodule:: {path}", *entries])


def python_entry(name: str, value: object) -> str:
    if not inspect.isclass(value):
        return f".. autofunction:: {name}"
    # Members of an internal base class have no other place in the reference.
    skipped = [
        base.__name__
        for base in value.__mro__[1:]
        if not base.__module__.startswith("lookleap.") or is_public(base)
    ]
    options = [":members:", ":undoc-members:", f":inherited-members: {', '.join(skipped)}"]
    if explained := re.findall(r"(?m)^    (\w+): ", inspect.getdoc(value) or ""):
        fields = [name for name in explained if not inspect.isfunction(getattr(value, name, None))]
        options.append(f":exclude-members: {', '.join(fields)}")
    if any(map(is_public, value.__bases__)):
        options.append(":show-inheritance:")
    return "\n   ".join([f".. autoclass:: {name}", *options])


def is_public(cls: type) -> bool:
    return cls.__module__ in PUBLIC_MODULES or any(
        getattr(import_module(path), cls.__name__, None) is cls
        for path in PUBLIC_MODULES
        if cls.__name__ in getattr(import_module(path), "__all__", ())
    )


def command_page() -> str:
    root = typer.main.get_command(command_line)
    text = get_docs_for_click(obj=root, ctx=typer.Context(root), name="lookleap")
    # Leave out the list of commands with their clipped summaries: each command has a section.
    return "#" + re.sub(r"\*\*Commands\*\*:\n\n(\* .*\n)+", "", text)


def compile_protocol() -> pb.FileDescriptorProto:
    """The generated stubs drop the comments, so compile the source again."""
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "protocol.binpb"
        protoc = [sys.executable, "-m", "grpc_tools.protoc", "--include_source_info", f"-o{output}"]
        subprocess.run(
            [*protoc, "-Iproto", "lookleap/v1/secretary.proto"], cwd=DOCS.parent, check=True
        )
        return pb.FileDescriptorSet.FromString(output.read_bytes()).file[0]


def type_link(full_name: str) -> str:
    name = full_name.rsplit(".", 1)[1]
    return f"[{name}](#type-{name.lower()})" if full_name.startswith(".lookleap.") else name


def field_type(field: pb.FieldDescriptorProto, message: pb.DescriptorProto) -> str:
    for entry in message.nested_type:
        if entry.options.map_entry and field.type_name.endswith(f".{entry.name}"):
            return "map from {} to {}".format(*(field_type(part, entry) for part in entry.field))
    scalar = field.Type.Name(field.type).removeprefix("TYPE_").lower()
    name = type_link(field.type_name) if field.type_name else scalar
    if field.label == field.LABEL_REPEATED:
        return f"repeated {name}"
    if field.proto3_optional:
        return f"optional {name}"
    if field.HasField("oneof_index"):
        return f"{name}, in the oneof `{message.oneof_decl[field.oneof_index].name}`"
    return name


def protocol_lines() -> Iterator[str]:
    file = compile_protocol()
    comments = {tuple(at.path): at.leading_comments for at in file.source_code_info.location}

    def comment(*path: int) -> str:
        return " ".join(comments[path].split())

    [service] = file.service
    yield "## Calls"
    for m, method in enumerate(service.method):
        stream = "a stream of " if method.client_streaming else ""
        yield f"\n### {method.name}\n"
        yield comment(file.SERVICE_FIELD_NUMBER, 0, service.METHOD_FIELD_NUMBER, m)
        yield f"\nTakes {stream}{type_link(method.input_type)},"
        yield f"and returns {stream}{type_link(method.output_type)}."
    yield "\n## Messages"
    for m, message in enumerate(file.message_type):
        path = (file.MESSAGE_TYPE_FIELD_NUMBER, m)
        yield f"\n(type-{message.name.lower()})=\n### {message.name}\n\n{comment(*path)}\n"
        if message.field:
            yield "| Field | Type | Meaning |\n|---|---|---|"
        for f, field in enumerate(message.field):
            meaning = comment(*path, message.FIELD_FIELD_NUMBER, f)
            yield f"| `{field.name}` | {field_type(field, message)} | {meaning} |"
    yield "\n## Enums"
    for e, enum in enumerate(file.enum_type):
        path = (file.ENUM_TYPE_FIELD_NUMBER, e)
        yield f"\n(type-{enum.name.lower()})=\n### {enum.name}\n\n{comment(*path)}\n"
        yield "| Value | Meaning |\n|---|---|"
        for v, value in enumerate(enum.value):
            yield f"| `{value.name}` | {comment(*path, enum.VALUE_FIELD_NUMBER, v)} |"


def write_references(app: Sphinx) -> None:
    pages = {f"{path}.rst": text for path, text in python_pages()}
    pages["commands.md"] = command_page()
    pages["protocol.md"] = "\n".join(protocol_lines())
    entries = "\n".join(
        f"{path.removeprefix('lookleap.')} <generated/{path}>" for path in PUBLIC_MODULES
    )
    pages["modules.md"] = f"```{{toctree}}\n:titlesonly:\n\n{entries}\n```"
    (DOCS / "generated").mkdir(exist_ok=True)
    for name, text in pages.items():
        (DOCS / "generated" / name).write_text(text + "\n", "utf-8")


def setup(app: Sphinx) -> None:
    app.connect("builder-inited", write_references)
