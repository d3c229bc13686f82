"""Runs a campaign from its manifest to its cube. The driver alone writes."""

import logging
import math
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import partial

from rich.console import Console
from rich.text import Text

from campaign.errors import ClusterError, InputError, StorageError
from campaign.execution.executor import Executor, InProcess
from campaign.execution.recorder import Recorder
from campaign.execution.reuse import Reuse
from campaign.execution.scheduler import Scheduler
from campaign.execution.threads import one_thread
from campaign.interruption import Interrupted, Interruption
from campaign.manifest.reading import ManifestSource, Overrides
from campaign.planning.effort import is_brief
from campaign.planning.plan import Plan
from campaign.presentation import content
from campaign.progress import Progress
from campaign.result.result import Result, load
from campaign.storage import cube, not_reused
from campaign.storage.atomic import write_text
from campaign.storage.earlier_runs import keep_earlier_manifest
from campaign.storage.folder import Folder
from campaign.storage.ledger import Ledger, LedgerBusyError
from campaign.storage.live import LiveRun, running
from campaign.storage.remote.address import below, url_of, was_uploaded, working_folder
from campaign.storage.remote.mirror import Mirror, UploadError
from campaign.storage.view_stamp import ViewStamp
from campaign.tracking import Tracker
from campaign.tracking.artifacts import plan_with_checkpoints
from channels.support.cache_folder import nothing_is_compiled

_COMMIT_EVERY = 1.0
_CUBE_EVERY = 10.0
_CUBE_SHARE = 0.02
"""The most of the driver's time that writing the cube may take during a run."""


def run(
    manifest: ManifestSource,
    out: str | os.PathLike[str] = "runs",
    *,
    workers: int | None = None,
    address: str | None = None,
    overrides: Overrides = (),
    mlflow: bool = True,
    report: bool = True,
    console: Console | None = None,
    fresh: str | Iterable[str] = (),
    when_measured: Callable[[Result], None] | None = None,
) -> Result:
    """Runs, resumes or extends a campaign, and returns its result, failed points and all.

    Args:
        manifest: A path, the name of a shipped manifest, or a manifest as a dict.
        out: The result goes to `out/<name>`. It is a folder, or a URL like `s3://bucket/runs`.
        workers: The cores of the private local Ray; by default all. 0 runs in this process, as by
            default a campaign does that would end before Ray had started.
        address: A Ray cluster to join. A Ray that is already started here is used without it.
        overrides: As for `--set`: `["stop.max_slots=100"]` or `{"stop.max_slots": 100}`.
        mlflow: Whether to log to MLflow.
        report: Whether to write `report.html` and the figures.
        console: Where progress and warnings go. By default standard error, or the notebook.
        fresh: The labels of receivers whose points are measured anew. Their stored slots are set
            aside in the ledger.
        when_measured: Is given the result before the report and MLflow are written.

    Raises:
        InputError: Before anything has run or changed.
        KeyboardInterrupt: After Ctrl-C or SIGTERM, once all that was measured is saved.

    >>> grid = {"kind": "ofdm", "subcarriers": 16, "cyclic_prefix": 0}
    >>> manifest = {
    ...     "link": {"waveform": grid, "channel": "rayleigh"},
    ...     "sweep": {"snr_db": [0, 10]},
    ...     "receivers": {"ZF": {"kind": "zf", "csi": "perfect"}},
    ...     "stop": {"max_slots": 20},
    ... }
    >>> run(manifest, workers=0, mlflow=False, report=False).cube.slots.values
    array([[20, 20]])
    """
    if workers is not None and (workers < 0 or (workers == 0 and address)):
        raise InputError("workers is a number of cores, or 0 to run in-process with no cluster.")
    console = console or Console(stderr=True)
    url, out = url_of(out), working_folder(out)
    planned = plan_with_checkpoints(manifest, overrides, out, portable=not url)
    fresh = [fresh] if isinstance(fresh, str) else list(fresh)
    for label in fresh:
        planned.layout.grid.axes[0].locate(label)
    for warning in planned.warnings:
        warn(console, warning)
    if workers is None and not _joins_cluster(address) and is_brief(planned):
        workers = 0
    if nothing_is_compiled():
        console.print("The first run compiles its kernels, which takes up to a minute.")
    folder = Folder(out / planned.layout.name)
    place = below(url, planned.layout.name) if url else str(folder.path)
    if was_uploaded(folder.path):
        raise InputError(f"{place} was written through a URL. Give --out file://{out.absolute()}.")
    with folder.locked(), _storage_errors(folder), ExitStack() as stack:
        interruption = stack.enter_context(Interruption())
        live = stack.enter_context(running(folder, interruption.request))
        listeners: list[Callable[[], None]] = []
        if url:
            mirror = Mirror(place, folder, live, interruption.request, partial(warn, console))
            with interruption.at_once():
                listeners.append(stack.enter_context(mirror).published)
        tracker = Tracker(folder) if mlflow else None
        views = [folder.cube, *(tracker.files if tracker else ())]
        stamp = ViewStamp(folder, planned.layout, views + [folder.report, folder.figures] * report)
        with Ledger.open(folder.ledger, write=True) as ledger:
            stamped, executors = stamp.take(), _Executors(workers, address, console)
            with executors:
                reuse = Reuse(planned, ledger, executors.for_witnesses)
                _settle(reuse, planned, ledger, fresh, interruption, console)
                listeners += [tracker.update] if tracker else []
                this_run = _Run(planned, folder, ledger, listeners)
                current = stamped and not (reuse.changed or this_run.wants_rows)
                if tracker and current and tracker.files:
                    tracker = None
                if tracker:
                    stack.enter_context(tracker)
                finished = current or this_run.run(executors, reuse, interruption, console, live)
        if not finished:
            raise Interrupted(
                f"Interrupted. What was measured is saved in {place}: run the same command "
                f"again{', without --fresh,' if fresh else ''} to resume."
            )
        with interruption.at_once():
            result = load(folder.path)
            for warning in content.version_warnings(result):
                warn(console, warning)
            if when_measured:
                when_measured(result)
            if report and not current:
                from campaign.presentation.report import write

                write(result, folder)
            if tracker and (problem := tracker.finish()):
                warn(console, problem)
            else:
                stamp.put()
    return result


def warn(console: Console, message: str) -> None:
    """Print a warning. The message is shown as plain text."""
    console.print(Text.assemble(("Warning: ", "bold yellow"), message), soft_wrap=True)


def _settle(
    reuse: Reuse,
    planned: Plan,
    ledger: Ledger,
    fresh: list[str],
    interruption: Interruption,
    console: Console,
) -> None:
    """Judge the stored rows, and say what is not reused. An interruption undoes all of it."""
    had_rows, earlier = ledger.keys(), ledger.earlier_layout()
    with interruption.at_once():
        reuse.settle(fresh)
    causes = not_reused.explain(earlier, planned.layout, had_rows, ledger.keys(), reuse.reasons)
    for warning in dict.fromkeys([*causes, *reuse.warnings]):
        warn(console, warning)


class _Run:
    """One invocation of a campaign: it drives the scheduler, and saves the ledger and the cube."""

    def __init__(
        self, planned: Plan, folder: Folder, ledger: Ledger, listeners: list[Callable[[], None]]
    ) -> None:
        self._plan, self._folder, self._listeners = planned, folder, listeners
        self._earlier = ledger.earlier_layout()
        ledger.begin_run(planned.layout)
        self._recorder = Recorder(planned, ledger)
        self._next_commit = self._next_cube = -math.inf

    @property
    def wants_rows(self) -> bool:
        """Whether anything is left to measure."""
        return any(state.wants_rows for state in self._recorder.tracker.states)

    def run(
        self,
        executors: "_Executors",
        reuse: Reuse,
        interruption: Interruption,
        console: Console,
        live: LiveRun,
    ) -> bool:
        """Measure until all points end or the user interrupts, and return whether all have
        ended."""
        stop_tracker = self._recorder.tracker
        layout, ledger = self._plan.layout, self._recorder.ledger
        with Progress(layout.name, console, live) as progress:
            executor = executors.for_slots() if self.wants_rows else executors.in_process()
            for warning in keep_earlier_manifest(
                self._folder, self._earlier, layout, ledger.keys()
            ):
                warn(console, warning)
            write_text(self._folder.manifest, self._plan.layout.manifest)
            scheduler, cores = Scheduler(self._plan, self._recorder, executor), -1
            try:
                while not (scheduler.done or interruption.requested):
                    scheduler.submit()
                    self._save_if_due()
                    progress.show(stop_tracker, scheduler.cost)
                    if cores != (cores := executor.cores):
                        live.update(workers=_describe(executor, executors.address))
                    try:
                        with interruption.at_once(isinstance(executor, InProcess)):
                            ended = executor.wait(0.2)
                    except KeyboardInterrupt:
                        break
                    scheduler.record(ended)
                if scheduler.done:
                    self._confirm(reuse)
            except ClusterError:
                self._save()
                raise
            self._save()
            progress.show(stop_tracker, scheduler.cost, last=True)
            return scheduler.done

    def _confirm(self, reuse: Reuse) -> None:
        self._recorder.commit()
        if not reuse.confirm():
            self._recorder = Recorder(self._plan, self._recorder.ledger)

    def _save_if_due(self) -> None:
        now = time.monotonic()
        if now >= self._next_cube:
            self._save()
            for tell_of_new_cube in self._listeners:
                tell_of_new_cube()
            self._next_cube = now + max(_CUBE_EVERY, (time.monotonic() - now) / _CUBE_SHARE)
        elif now >= self._next_commit:
            self._recorder.commit()
            self._next_commit = now + _COMMIT_EVERY

    def _save(self) -> None:
        self._recorder.commit()
        cube.write(self._folder, self._recorder.tracker, self._recorder.ledger)


def _describe(executor: Executor, address: str | None) -> str:
    if isinstance(executor, InProcess):
        return "none: the driver does the work"
    return f"{content.counted(executor.cores, 'core')} on Ray" + (
        f" at {address}" if address else ""
    )


class _Executors(ExitStack):
    """Starts the run's executor when it is first needed, and ends it on leaving."""

    def __init__(self, workers: int | None, address: str | None, console: Console) -> None:
        super().__init__()
        self._workers, self.address, self._console = workers, address, console
        self._executor: Executor | None = None

    def for_slots(self) -> Executor:
        if self._executor is None:
            self._executor = self.enter_context(
                _executor(self._workers, self.address, self._console)
            )
        return self._executor

    def in_process(self) -> Executor:
        return self.enter_context(_executor(0, None, self._console))

    def for_witnesses(self, needs_resources: bool) -> Executor:
        """A few slots are not worth starting Ray, unless only its nodes may have what they need."""
        remote = needs_resources or _joins_cluster(self.address)
        return self.for_slots() if remote or self._executor else self.in_process()


def _joins_cluster(address: str | None) -> bool:
    joined = "ray" in sys.modules and sys.modules["ray"].is_initialized()
    return bool(joined or address or os.environ.get("RAY_ADDRESS"))


@contextmanager
def _executor(workers: int | None, address: str | None, console: Console) -> Iterator[Executor]:
    if workers == 0:
        with one_thread():
            yield InProcess()
    else:
        from campaign.cluster import connect

        log, shown = logging.getLogger("campaign.cluster"), _WarningHandler(console)
        log.addHandler(shown)
        try:
            with connect(workers, address) as executor:
                yield executor
        finally:
            log.removeHandler(shown)


class _WarningHandler(logging.Handler):
    """Shows what happens to the cluster's nodes above the progress bar."""

    def __init__(self, console: Console) -> None:
        super().__init__()
        self._console = console

    def emit(self, record: logging.LogRecord) -> None:
        warn(self._console, record.getMessage())


@contextmanager
def _storage_errors(folder: Folder) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        if isinstance(error, LedgerBusyError | UploadError) or not (
            isinstance(error, StorageError) or error.errno
        ):
            raise
        raise StorageError(
            f"{error}. The slots that {folder.ledger} holds are safe. Fix the cause, such as a "
            "full disk, and run the same command again to resume."
        ) from error
