"""The pages on commands and files say what the commands do."""

import re
from datetime import UTC

from lookleap.traces import read_trace
from tests.reference import ROOT

COMMANDS, FILES = ROOT / "docs" / "commands.md", ROOT / "docs" / "files.md"


def test_every_command_and_every_flag_for_a_trace_is_on_a_page(lookleap):
    pages = COMMANDS.read_text("utf-8") + FILES.read_text("utf-8")
    commands = re.findall(r"(?m)^  (\w+)  ", lookleap("--help").out)
    flags = re.findall(r"(?m)^  (--[a-z-]+)", lookleap("replay", "--help").out)
    assert {"replay", "--earlier"} < {*commands, *flags}
    missing = [name for name in commands if f"`{name}`" not in pages]
    missing += [flag for flag in flags if flag not in pages and not re.match("--t(ls|oken)", flag)]
    assert missing == []


def test_each_time_on_the_page_is_read_as_that_day():
    table = FILES.read_text("utf-8").split("| Written by")[1].split("| A date and a time")[0]
    examples = re.findall(r"`(.*?)`", table)
    assert len(examples) == 16
    for example in examples:
        [time] = read_trace([{"t": example, "score": 1}], pick=1, time="t").trace.timing.times
        assert f"{time.astimezone(UTC):%F}" in ("2026-03-02", "2026-03-03", "2026-03-14"), example
