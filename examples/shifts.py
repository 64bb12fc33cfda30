"""Volunteers call one by one. Each is told at once whether they have a shift, and which.

The volunteers are made up. Run it with `python examples/shifts.py`.
"""

from random import Random

from lookleap.client import Client, Transversal
from lookleap.server import embedded

PLACES = {"Fri evening": 1, "Sat morning": 2, "Sat evening": 2, "Sun morning": 1}
VOLUNTEERS = 60


def main() -> None:
    random = Random(1)
    rota: dict[str, list[str]] = {shift: [] for shift in PLACES}
    with embedded() as address, Client(address) as client:
        # Filling must know how many places there are, since a volunteer could name a new shift.
        shifts = Transversal(PLACES, assign=True, max_rank=sum(PLACES.values()))
        session = client.create_session(shifts, count=VOLUNTEERS, policy="best", fill=True, seed=1)
        for number in range(1, VOLUNTEERS + 1):
            name, experience = f"Volunteer {number}", random.randint(0, 100)
            decision = session.offer(name, score=experience, slots=random.sample(list(PLACES), 2))
            if decision.slot:
                rota[decision.slot].append(f"{name} ({decision.reason.text})")
    for shift, people in rota.items():
        print(f"{shift}: {', '.join(people) or 'nobody'}")


if __name__ == "__main__":
    main()
