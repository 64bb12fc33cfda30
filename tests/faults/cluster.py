"""PostgreSQL as it is run in earnest: a primary, a synchronous standby and a pooler."""

from tests.postgres import PASSWORD, PgBouncer, Postgres


def naming_both(primary, standby):
    hosts = "&".join(f"host=127.0.0.1:{each.port}" for each in (primary, standby))
    return f"postgresql://lookleap:{PASSWORD}@/postgres?{hosts}&target_session_attrs=primary"


def waiting_calls(primary):
    """How many statements wait for the standby, apart from the servers' probes."""
    return sum("AS probe" not in text for (text,) in primary.waiting("SyncRep", then="query"))


class Cluster:
    def __init__(self, stack):
        self.primary = stack.enter_context(Postgres())
        self.standby = stack.enter_context(Postgres(standby_of=self.primary))
        self._pooler = stack.enter_context(PgBouncer(self.primary))
        self.urls = [
            naming_both(self.primary, self.standby) + "&connect_timeout=2",
            self._pooler.before(self.primary.url()),
        ]
        """One finds the primary by itself, and the other goes through the pooler."""

    def fail_over(self, promoted=False):
        """The primary has crashed. It comes back as the standby, without its data."""
        self.primary, self.standby = self.standby, self.primary
        if not promoted:
            self.primary.promote()
        self._pooler.point_at(self.primary)
        self.standby.follow(self.primary)
