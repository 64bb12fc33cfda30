"""The SDK. It sends only how scores compare, unless a session is shared: then it sends the scores.

>>> from lookleap.server import embedded
>>> with embedded() as address, Client(address) as client:
...     session = client.create_session(Uniform(1), count=3, seed=1)
...     [session.offer(id, score=score).accepted for id, score in [("a", 6), ("b", 9), ("c", 7)]]
[False, True, False]
"""

from lookleap.client.aio import AsyncClient
from lookleap.client.blocking import Client, Session
from lookleap.client.replay import Replay
from lookleap.client.session import AsyncSession
from lookleap.client.values import Entry, Event, Offer, PolicyInfo, Question, SessionInfo
from lookleap.engine import (
    Answer,
    Bar,
    Between,
    Decision,
    Element,
    Graphic,
    Group,
    Guarantee,
    Laminar,
    Linear,
    Partition,
    Quotas,
    Reason,
    Round,
    Standing,
    Transversal,
    Uniform,
    Window,
)
from lookleap.engine.errors import (
    AlreadyExists,
    FailedPrecondition,
    InvalidArgument,
    LookleapError,
    OutOfRange,
    ResourceExhausted,
)
from lookleap.engine.trace import Trace
from lookleap.v1.status import DataLoss, DeadlineExceeded, NotFound, Unauthenticated, Unavailable

__all__ = [
    "AlreadyExists",
    "Answer",
    "AsyncClient",
    "AsyncSession",
    "Bar",
    "Between",
    "Client",
    "DataLoss",
    "DeadlineExceeded",
    "Decision",
    "Element",
    "Entry",
    "Event",
    "FailedPrecondition",
    "Graphic",
    "Group",
    "Guarantee",
    "InvalidArgument",
    "Laminar",
    "Linear",
    "LookleapError",
    "NotFound",
    "Offer",
    "OutOfRange",
    "Partition",
    "PolicyInfo",
    "Question",
    "Quotas",
    "Reason",
    "Replay",
    "ResourceExhausted",
    "Round",
    "Session",
    "SessionInfo",
    "Standing",
    "Trace",
    "Transversal",
    "Unauthenticated",
    "Unavailable",
    "Uniform",
    "Window",
]
