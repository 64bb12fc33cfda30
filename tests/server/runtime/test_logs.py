import logging

from lookleap.server.runtime import logs


def passed(lines):
    """What gets through, of (time, logger, level, message)."""
    repeats = logs._RepeatFilter()
    records = [
        logging.makeLogRecord({"created": time, "name": name, "levelno": level, "msg": message})
        for time, name, level, message in lines
    ]
    return list(filter(repeats.filter, records))


def test_a_repeated_error_is_logged_ten_times_and_then_counted():
    times = [*(n / 100 for n in range(1_000)), 31]
    records = passed((time, "asyncio", logging.ERROR, f"socket {time} failed") for time in times)
    assert (len(records), records[-1].fields) == (11, {"repeats_dropped": 990})


def test_a_repeated_error_hides_neither_other_errors_nor_ordinary_lines():
    lines = [(logging.ERROR, "journal failed"), (logging.INFO, "session created")] * 50
    lines.append((logging.ERROR, "call failed"))
    events = [record.msg for record in passed((0, "lookleap.server", *line) for line in lines)]
    assert [events.count(event) for event in dict.fromkeys(events)] == [10, 50, 1]
