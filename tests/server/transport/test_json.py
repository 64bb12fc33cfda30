"""JSON is read strictly, at its sender's cost, and as the OpenAPI description says."""

import json
import threading
from collections import defaultdict

import jsonschema
import pytest
import schemathesis
from google.protobuf import json_format
from google.protobuf.descriptor_pb2 import FileDescriptorProto
from google.protobuf.message_factory import GetMessages
from hypothesis import HealthCheck, Phase, given, settings
from hypothesis import strategies as st
from schemathesis.checks import not_a_server_error
from schemathesis.specs.openapi.checks import response_schema_conformance

from lookleap.engine.errors import InvalidArgument
from lookleap.server.transport.http import codec, openapi
from lookleap.server.transport.http.json_decode import read
from lookleap.server.transport.http.json_encode import write
from lookleap.v1 import secretary_pb2 as pb
from tests.chances import EFFORT
from tests.server.messages import create
from tests.server.transports import CALLS, send

DESCRIPTION = openapi.describe(tokens=False)


@pytest.mark.parametrize("interruptible", [False, True])
@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        (pb.Settings, "", "the body is not JSON"),
        (pb.Settings, b'{"policy": "\xe9"}', "the body is not JSON .*utf-8"),
        (pb.Settings, '{"count": NaN}', "it has no NaN"),
        (pb.Settings, "{} {}", "the body is not JSON"),
        (pb.Settings, "[" * 500_000, "nested too deeply"),
        (pb.Settings, "[]", "the body is a list. Give an object"),
        (pb.Settings, '{"cuont": 5}', 'has no field "cuont". Did you mean count'),
        (pb.Settings, '{"matroid": {"uniform": {"seats": null}}}', "matroid.uniform .* takes k"),
        (pb.Settings, '{"matroid": {"graphic": []}}', "matroid.graphic is a list"),
        (pb.Settings, '{"count": 1, "count": 2}', '"count" is given twice'),
        (pb.Matroid, '{"maxRank": 1, "max_rank": 2}', "maxRank and max_rank are both given"),
        (pb.Settings, '{"count": 1, "window": {}}', "count and window are both given"),
        (pb.Settings, '{"count": true}', "count is true. Give a whole number"),
        (pb.Settings, '{"count": 2.5}', "count is 2.5"),
        (pb.Settings, '{"count": -1}', "from 0 to 4,294,967,295"),
        (pb.Settings, '{"count": "1_0"}', 'count is "1_0"'),
        (pb.Settings, '{"seed": 1.2345678901234567e18}', "seed is"),
        (pb.Settings, '{"fill": "false"}', "Give true or false"),
        (pb.Settings, '{"comparison": 1.7}', "Give one of COMPARISON_RANKS"),
        (pb.Settings, '{"comparison": "questions"}', "Give one of COMPARISON_RANKS"),
        (pb.Arrival, '{"id": 7}', "id is 7. Give a string"),
        (pb.Arrival, '{"id": "\\ud800"}', "surrogate"),
        (pb.Arrival, '{"answers": {"\\ud800": 1}}', "surrogate"),
        (pb.Arrival, '{"answers": {"a": null}}', r'answers\["a"\] is null'),
        (pb.Arrival, '{"slots": {"names": "ab"}}', "slots.names is .* Give a list"),
        (pb.Arrival, '{"vector": {"entries": [0.1]}}', r"vector.entries\[0\] is 0.1"),
        (pb.Arrival, '{"timestamp": "2031-05-17T09:30:00"}', "a time with its zone"),
        (pb.Arrival, '{"timestamp": "2031-02-30T09:30:00Z"}', "a time with its zone"),
        (pb.Arrival, '{"timestamp": "2031-05-17T09:30:00+25:00"}', "a time with its zone"),
        (pb.Decision, '{"time": true}', "time is true. Give a number"),
        (pb.Decision, '{"time": 1e999}', "Give a number"),
        (pb.Decision, '{"time": 9007199254740993}', "would be rounded"),
    ],
    ids=lambda value: getattr(value, "__name__", None) or str(value[:40]),
)
def test_what_could_be_misread_is_refused_by_name(kind, text, message, interruptible):
    body = text.encode() if isinstance(text, str) else text
    with pytest.raises(InvalidArgument, match=message):
        read(kind(), body, interruptible=interruptible)


@pytest.mark.parametrize(
    ("kind", "text"),
    [
        (pb.Settings, '{"count": "50", "seed": "18446744073709551615", "comparison": 2}'),
        (pb.Settings, '{"count": 5e1, "window": null, "matroid": {"graphic": {}, "max_rank": 0}}'),
        (pb.Partition, '{"groups": {"": {}, "Zoë": {"capacity": 0}}}'),
        (pb.Arrival, '{"timestamp": "2031-05-17T09:30:00.25-03:30", "slots": {"names": []}}'),
        (pb.Arrival, '{"timestamp": "1970-01-01T00:00:00Z", "answers": {"a": "ANSWER_SAME"}}'),
        (pb.Plan, '{"parameters": {"a": "-Infinity", "b": "0.5", "c": 123456789012345670000}}'),
        (pb.Arrival, r'{"id": "\"\\\n\u0000\ud83d\ude00", "key": 0, "answers": {"\"": 99}}'),
        (pb.Session, '{"tieKey": "-_8", "accepted": [{}, {"accepted": true}]}'),
    ],
)
def test_the_rest_is_read_and_written_as_protobuf_does_it(kind, text):
    message = read(kind(), text.encode())
    assert message == json_format.Parse(text, kind())
    expected = json_format.MessageToDict(message, always_print_fields_with_no_presence=True)
    assert json.loads(write(message)) == json.loads(write(message, interruptible=True)) == expected


def test_every_kind_of_field_is_read_written_and_described():
    """So that the protocol may use any of them later."""
    kinds = {"string": "Zoë", "bytes": "+/8=", "bool": True, "double": "Infinity", "float": 0.5}
    for family in ("int", "sint", "sfixed", "uint", "fixed"):
        kinds |= {f"{family}32": 7, f"{family}64": str(2**62 + 1)}
    file = FileDescriptorProto(name="every.proto", syntax="proto3")
    declared, value = file.message_type.add(name="Every"), {}
    for kind, sample in kinds.items():
        of_kind = {"type": f"TYPE_{kind.upper()}"}
        fields = {f"one{kind}": (of_kind, sample)}
        fields[f"many{kind}"] = (of_kind | {"label": "LABEL_REPEATED"}, [sample, sample])
        if kind not in ("bytes", "double", "float"):
            entry = declared.nested_type.add(name=f"Map{kind}Entry", options={"map_entry": True})
            entry.field.add(name="key", number=1, **of_kind)
            entry.field.add(name="value", number=2, **of_kind)
            shape = {"type_name": f".Every.{entry.name}", "label": "LABEL_REPEATED"}
            fields[f"map{kind}"] = (shape, {"true" if sample is True else str(sample): sample})
        for name, (shape, value[name]) in fields.items():
            declared.field.add(name=name, number=len(value), **shape)
    every = GetMessages([file])["Every"]
    message = read(every(), json.dumps(value).encode())
    assert message == json_format.ParseDict(value, every())
    assert json.loads(write(message)) == value
    jsonschema.validate(value, openapi._message(every.DESCRIPTOR, defaultdict(str)))
    with pytest.raises(InvalidArgument, match="given twice"):
        read(every(), b'{"mapint32": {"1": 1, "1.0": 2}}')


def test_others_are_served_while_large_json_is_read_and_written(addresses, monkeypatch):
    others = []

    def beside_another_call(work):
        def run(*arguments, **options):
            if threading.current_thread().name.startswith("lookleap"):  # Not the event loop's.
                others.append(send(addresses["http"], CALLS + "GetSession").status)
            return work(*arguments, **options)

        return run

    monkeypatch.setattr(codec, "read", beside_another_call(codec.read))
    monkeypatch.setattr(codec, "write", beside_another_call(codec.write))
    groups = {f"group {n}": {"capacity": 1} for n in range(500)}
    request = {"settings": {"matroid": {"partition": {"groups": groups}}, "count": 5}}
    reply = send(addresses["http"], CALLS + "CreateSession", json.dumps(request))
    assert reply.json["session"]["settings"]["matroid"] == request["settings"]["matroid"]
    assert others == [400, 400]


def test_the_description_has_every_unary_rpc_and_explains_every_field(addresses):
    served = send(addresses["http"], "/openapi.json", method="GET").json
    schemathesis.openapi.from_dict(served).validate()
    methods = pb.DESCRIPTOR.services_by_name["SecretaryService"].methods_by_name
    assert set(served["paths"]) == {CALLS + name for name in methods if name != "StreamOffers"}
    schemas = served["components"]["schemas"]
    assert schemas["Decision"]["properties"]["accepted"]["description"] == "Accept or reject."
    for name in pb.DESCRIPTOR.message_types_by_name:
        assert all(field["description"] for field in schemas[name]["properties"].values())


@pytest.mark.parametrize("path", openapi.PATHS, ids=lambda path: path.removeprefix(CALLS))
def test_schemathesis_finds_no_server_error_and_no_reply_out_of_shape(addresses, stub, path):
    operation = schemathesis.openapi.from_dict(DESCRIPTION)[path]["POST"]
    cases = st.one_of([operation.as_strategy(mode) for mode in schemathesis.GenerationMode])
    kinds = [{"comparison": number} for number in pb.Comparison.values()[1:]]
    names = [create(stub, **kind).name for kind in kinds]

    @settings(
        max_examples=(60 if path.endswith(("Offer", "CreateSession")) else 10) * EFFORT,
        suppress_health_check=list(HealthCheck),
        phases=[Phase.generate],
    )
    @given(cases, st.sampled_from(names))
    def check(case, name):
        if isinstance(case.body, dict) and "session" in case.body:  # Or none would be found.
            case.body["session"] = name
            if path.endswith("WaitForEvents"):
                case.body["waitMs"] = 1
        checks = [not_a_server_error, response_schema_conformance]
        case.call_and_validate(f"http://{addresses['http']}", checks=checks, proxies={"http": ""})

    check()
