"""The SDK where only lookleap-client is installed, and so there is no file reader."""

import sys

import pytest

from lookleap.client import Element, FailedPrecondition, Trace, Uniform


def test_a_trace_is_replayed_and_a_table_says_what_to_install(client, monkeypatch):
    monkeypatch.setitem(sys.modules, "lookleap.traces", None)
    monkeypatch.delitem(sys.modules, "lookleap.client.tables", raising=False)
    trace = Trace(Uniform(1), [Element("Ada"), Element("Ben")], [5, 9])
    result = client.replay(trace, policy="first-come", history=[trace])
    assert (result.accepted, result.optimum) == (["Ada"], ["Ben"])
    for call in (lambda: client.replay([{"score": 1}], pick=1), result.to_frame):
        with pytest.raises(FailedPrecondition, match="Install the full lookleap package"):
            call()
