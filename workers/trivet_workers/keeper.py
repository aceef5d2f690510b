"""The process beside each worker that beats its heart and sweeps.

It is no thread of the worker, whose loop stands still while the broker is away, nor of a pool
process, where a long call into C would hold the interpreter's lock.
"""

import json
import logging
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import Any

import trivet
from trivet.remote import Store
from trivet_workers import sweep
from trivet_workers.address import Address
from trivet_workers.area import Area, changed_at
from trivet_workers.broker import Broker, BrokerError
from trivet_workers.leases import Lease
from trivet_workers.ledger import Ledger

log = logging.getLogger("trivet")

LOG_FORMAT = "[%(asctime)s %(levelname)s] %(message)s"
_BEATS_A_LEASE = 5
_SWEEP_SECONDS = 1.0
_SEARCH_SHARE, _LONGEST_PAUSE = 0.01, 10.0
# The worker itself knows better why a pool process died, and mostly says so within this time.
_MOURNING_SECONDS = 8.0


class Keeper:
    def __init__(self, area: Area, broker: Broker, worker: str, about: dict[str, Any]) -> None:
        self._area = area
        self._broker = broker
        self._worker = worker
        self._about = about
        self._orphaned: dict[Lease, float] = {}
        self._complaint = ""
        self._next_search = 0.0

    def beat_while(self, parent: int) -> None:
        """This has a thread to itself, so that a broker that hangs cannot cost the leases."""
        beaten = 0.0
        while os.getppid() == parent:
            if time.monotonic() - beaten >= self._about["lease"] / _BEATS_A_LEASE:
                beaten = time.monotonic()
                with suppress(OSError):  # If the store is away, the next sweep says so.
                    self._area.beat(self._worker, self._about)
            time.sleep(0.1)
        # The pool ends with the worker, so there is no need to wait for the leases to run out.
        with suppress(OSError):
            self._area.leave(self._worker)
        os._exit(0)

    def sweep_for_ever(self) -> None:
        while True:
            try:
                self._sweep()
                self._complaint = ""
            except (trivet.TrivetError, OSError) as error:
                if str(error) != self._complaint:
                    log.warning("%s", error)
                self._complaint = str(error)
            time.sleep(_SWEEP_SECONDS)

    def _sweep(self) -> None:
        self._mind_own_leases()
        # One sweep at a time is enough, however many workers there are.
        marker = self._area.root / "swept"
        if self._area.now() - (changed_at(marker) or 0) >= _SWEEP_SECONDS / 2:
            sweep.break_dead_leases(self._area)
            self._broker.check()
            marker.touch()
            if (started := time.monotonic()) >= self._next_search:
                sweep.resend_lost_work(self._area, self._broker)
                # This looks at every open task, so a large run is searched less often.
                ended = time.monotonic()
                self._next_search = ended + min((ended - started) / _SEARCH_SHARE, _LONGEST_PAUSE)
        with suppress(BrokerError):
            self._broker.announce(self._worker, self._about, self._about["lease"] + _SWEEP_SECONDS)

    def _mind_own_leases(self) -> None:
        now, earlier, self._orphaned = time.monotonic(), self._orphaned, {}
        for lease in (lease for lease in Lease.all(self._area) if lease.worker == self._worker):
            ledger = Ledger(self._area, lease.run)
            try:
                os.kill(lease.pid, signal.SIGKILL if self._is_unwanted(ledger, lease) else 0)
            except ProcessLookupError:
                self._orphaned[lease] = earlier.get(lease, now)
                if now - self._orphaned[lease] > _MOURNING_SECONDS:
                    ledger.count_failure(lease, "its process died")

    def _is_unwanted(self, ledger: Ledger, lease: Lease) -> bool:
        return (
            not ledger.is_active()
            and ledger.run.path.exists()
            and ledger.run.state() == "cancelled"
            and not any(other.path_of(lease.key) for other in Ledger.all_active(self._area))
            and lease.taken_at() is not None
        )


def main() -> None:
    # A worker that is told to stop finishes its tasks first, and needs its heartbeat until then.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    logging.basicConfig(level=logging.WARNING, format=LOG_FORMAT)
    # Arguments would show the broker's password to other users.
    given = json.loads(sys.stdin.readline())
    area = Area(Store(given["about"]["store"]))
    keeper = Keeper(
        area, Broker(Address.parse(given["broker"]), area.id), given["id"], given["about"]
    )
    threading.Thread(target=keeper.beat_while, args=(given["about"]["pid"],), daemon=True).start()
    keeper.sweep_for_ever()


if __name__ == "__main__":
    main()
