"""Offers its part of the bids to a shared session, and prints each answer as it comes."""

import json
import sys

from lookleap.client import Client

BIDS = {f"bid {n}": n * 7919 % 500 / 4 for n in range(480)}
WORKERS = 8


def part_of(number):
    """Every bid is in the parts of two workers, who go through them from opposite ends."""
    return list(BIDS)[number // 2 :: WORKERS // 2][:: -1 if number % 2 else 1]


if __name__ == "__main__":
    number, *addresses = sys.argv[1:]
    with Client(addresses) as client:
        session = client.get_session("bids")
        print("ready", flush=True)
        sys.stdin.read()
        for id in part_of(int(number)):
            decision = session.offer(id, score=BIDS[id])
            print(json.dumps([id, decision.position, decision.accepted]), flush=True)
