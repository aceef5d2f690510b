"""What a pool process does with a message. Either step may run twice, late, or not at all."""

import logging
import re
from contextlib import suppress

import trivet
from trivet.remote import DamagedArtifactError, Registry
from trivet_workers.area import Area
from trivet_workers.broker import Broker, BrokerError
from trivet_workers.leases import Lease
from trivet_workers.ledger import Ledger

log = logging.getLogger("trivet")

_KEY = re.compile(r"[0-9a-f]{40}")


def is_key(value: object) -> bool:
    return isinstance(value, str) and bool(_KEY.fullmatch(value))


def ledger_named(area: Area, run: object) -> Ledger | None:
    """The ledger for a run's id from a message; None if it is no such id."""
    with suppress(trivet.InputError):
        return Ledger(area, run) if isinstance(run, str) else None
    return None


class Hands:
    """A worker's means to do work."""

    def __init__(
        self, area: Area, broker: Broker, registry: Registry, worker: str, name: str
    ) -> None:
        self._area = area
        self._broker = broker
        self._registry = registry
        self._worker = worker
        self._name = name
        self._accepted: set[str] = set()

    def _open(self, run: object) -> Ledger | None:
        """The ledger of an active run that this worker's code may serve."""
        if (ledger := ledger_named(self._area, run)) is None:
            log.warning("ignored a message that names no run")
            return None
        if not ledger.run.path.exists():
            log.error(
                "run %s is not in this worker's store, %s; is that the submitter's store?",
                ledger.id,
                self._area.store.root,
            )
        if not ledger.is_active():
            return None
        if ledger.id not in self._accepted:
            if differences := ledger.run.differences(self._registry):
                error = (
                    f"the worker {self._name} has other code than the submitter: "
                    f"{'; '.join(differences)}. Install the same on every worker, restart them, "
                    f"and run: trivet resume {ledger.id}; or, to use the new code, submit again"
                )
                log.error("%s", error)
                ledger.stop("failed", error)
                return None
            self._accepted.add(ledger.id)
        return ledger

    def perform(self, run: object, key: object) -> None:
        if not is_key(key):
            log.warning("ignored a message that names no task")
            return
        ledger = self._open(run)
        if not (ledger and ledger.path_of(str(key))):
            return
        with self._area.store.writing():
            lease = Lease.take(self._area, str(key), ledger.id, self._worker)
            if lease and self._compute(ledger, lease):
                # Other runs may wait for the same artifact; their messages found it leased.
                for each in Ledger.all_active(self._area):
                    each.close(lease.key)
            for each in Ledger.all_active(self._area):
                if each.stale.exists():
                    self.advance(each.id)

    def _compute(self, ledger: Ledger, lease: Lease) -> bool:
        try:
            if not (task := ledger.task(lease.key)):
                return False
            log.info("run %s: %s", ledger.id, task)
            trivet.run_task(task, self._area.store, self._registry)
            return True
        except DamagedArtifactError as error:
            log.warning("%s; computing it again", error)
            ledger.run.repair(error.key)
            ledger.count_failure(lease, str(error))
            ledger.close(lease.key, replan=True)
            return False
        except trivet.TrivetError as error:
            ledger.count_failure(lease, str(error), bad_input=isinstance(error, trivet.InputError))
            raise
        finally:
            lease.release()

    def advance(self, run: object) -> None:
        """Plan a run, and send the tasks that have become ready."""
        ledger = self._open(run)
        # Whoever finds the plan leased leaves it marked as stale, which the holder sees here.
        while ledger and ledger.is_active() and ledger.stale.exists():
            if not (lease := Lease.take(self._area, ledger.id, ledger.id, self._worker)):
                return
            try:
                ledger.stale.unlink(missing_ok=True)
                self._plan(ledger)
            except DamagedArtifactError as error:
                ledger.run.repair(error.key)
                ledger.count_failure(lease, str(error))
            except (trivet.TrivetError, OSError, ValueError) as error:
                ledger.count_failure(
                    lease, str(error), bad_input=isinstance(error, trivet.InputError)
                )
            finally:
                lease.release()

    def _plan(self, ledger: Ledger) -> None:
        plan = ledger.run.plan(self._registry)
        tasks = plan.ready()
        if plan.done:
            ledger.note_progress(plan)
            if ledger.is_active():
                ledger.run.conclude(plan)
                ledger.deactivate()
                log.info("run %s is done", ledger.id)
            return
        # All are open before any is sent, or a quick first task would pass for its round's last.
        fresh = [task for task in tasks if ledger.add(task)]
        ledger.note_progress(plan)
        with suppress(BrokerError):  # A sweep sends them once the broker is back.
            for task in fresh:
                self._broker.send_task(ledger.id, task.key, ledger.policies[task.node])
