"""The `campaign` command. Each subcommand imports what it needs, so `--help` is quick."""

import os
import shlex
import sys
from typing import Annotated

import typer
from rich.console import Console
from rich.text import Text

from campaign.environment import collect_rarely
from campaign.errors import ClusterError, InputError, StorageError

app = typer.Typer(
    help="Monte Carlo campaigns for wireless receivers. Start with: campaign run quickstart",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
)

Manifest = Annotated[str, typer.Argument(help="A file, or the name of a shipped manifest.")]
# These are no Paths, because a Path would turn s3:// into s3:/.
Stored = Annotated[
    str, typer.Argument(metavar="RESULT", help="A result's folder or URL: DIR/<name>.")
]
Out = Annotated[str, typer.Option(metavar="DIR", help="The folder or URL that holds the results.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key of the manifest. Repeatable."),
]


def _console(stderr: bool = False) -> Console:
    """Labels are shown as they are, and a pipe or file gets lines that are not folded."""
    wide = not (sys.stderr if stderr else sys.stdout).isatty() and "COLUMNS" not in os.environ
    return Console(
        stderr=stderr, markup=False, emoji=False, highlight=False, width=160 if wide else None
    )


def _say(**places: object) -> None:
    for name, place in places.items():
        _console().print(Text.assemble((f"{name:9}", "bold"), str(place)), soft_wrap=True)


def _print_version(asked: bool) -> None:
    if asked:
        from campaign.versions import versions

        print(", ".join(f"{name} {version}" for name, version in versions().items()))
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show versions."),
    ] = False,
) -> None:
    pass


@app.command()
def run(
    manifest: Manifest,
    out: Out = "runs",
    workers: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Cores for a local Ray; 0 runs in-process."),
    ] = None,
    address: Annotated[
        str | None, typer.Option(metavar="ADDR", help="Join this Ray cluster.")
    ] = None,
    settings: Settings = None,
    no_mlflow: Annotated[bool, typer.Option("--no-mlflow", help="Do not log to MLflow.")] = False,
    fresh: Annotated[
        list[str] | None,
        typer.Option(metavar="LABEL", help="Measure this receiver's points anew. Repeatable."),
    ] = None,
) -> None:
    """Run a campaign. Running it again resumes or extends it."""
    from campaign import driver
    from campaign.presentation import content, table
    from campaign.storage.folder import Folder
    from campaign.tracking import Tracker

    try:
        result = driver.run(
            manifest,
            out,
            workers=workers,
            address=address,
            overrides=settings or (),
            mlflow=not no_mlflow,
            fresh=fresh or (),
            console=_console(stderr=True),
            when_measured=lambda measured: table.show(measured, _console()),
        )
    except KeyboardInterrupt as interrupt:
        print(str(interrupt) or "Interrupted. Run the same command to resume.", file=sys.stderr)
        raise typer.Exit(130) from None
    folder = Folder(result.path)
    print()
    _say(Figure=f"{folder.place}/figures/{content.main_metrics(result)[0]}.png")
    _say(Report=f"{folder.place}/{folder.report.name}", Cube=f"{folder.place}/{folder.cube.name}")
    if not no_mlflow:
        location = Tracker(folder).location
        option = "" if out.rstrip("/") == "runs" else f" --out {shlex.quote(out)}"
        local = not os.environ.get("MLFLOW_TRACKING_URI")
        _say(MLflow=f"{location}  (see it with: campaign ui{option})" if local else location)
    if (result.cube["status"] == "failed").any():
        raise typer.Exit(1)


@app.command()
def check(
    manifest: Manifest,
    settings: Settings = None,
    time: Annotated[
        bool, typer.Option("--time", help="Also estimate the cost, from a few slots.")
    ] = False,
    out: Annotated[
        str, typer.Option(metavar="DIR", help="As for run. Its MLflow store has the checkpoints.")
    ] = "runs",
) -> None:
    """Validate a manifest, and print its points."""
    from campaign.cli import overview
    from campaign.storage.remote.address import working_folder
    from campaign.tracking.artifacts import plan_with_checkpoints

    planned = plan_with_checkpoints(manifest, settings or (), working_folder(out), portable=False)
    overview.show_plan(planned, _console(), time)


@app.command()
def validate(
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="Shipped checks or files. By default all checks."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(min=0, metavar="N", help="Cores for a local Ray; 0 runs in-process."),
    ] = None,
    settings: Settings = None,
) -> None:
    """Reproduce closed forms and published curves. Exit with 1 unless all figures agree."""
    from campaign.validation import checks

    try:
        found = checks.validate(
            names or (), _console(), _console(stderr=True), workers, settings or ()
        )
    except KeyboardInterrupt:
        print("Interrupted. Name checks to run only those.", file=sys.stderr)
        raise typer.Exit(130) from None
    if any(each.verdict != "agrees" for each in found):
        raise typer.Exit(1)


@app.command("list")
def list_() -> None:
    """List the shipped manifests, and the kinds of channel, waveform and receiver."""
    from campaign.cli import overview

    overview.show_catalogue(_console())


@app.command()
def schema() -> None:
    """Print the JSON Schema of manifests, for completion in an editor."""
    from campaign.manifest import shipped

    sys.stdout.write((shipped.folder() / "schema.json").read_text(encoding="ascii"))


@app.command()
def show(result: Stored) -> None:
    """Print a result's table, with intervals and verdicts."""
    from campaign.presentation import table
    from campaign.result.result import load_quietly

    table.show(load_quietly(result), _console())


@app.command()
def status(result: Stored) -> None:
    """Say whether a campaign is running, where, how far it is, and how much time is left."""
    from campaign.cli import watching

    _say(**watching.status(result))


@app.command()
def stop(result: Stored) -> None:
    """Stop a running campaign as Ctrl-C would. All that it has measured is saved."""
    from campaign.cli import watching

    _say(**watching.stop(result))


@app.command()
def report(result: Stored) -> None:
    """Write report.html and the figures again."""
    from campaign.presentation.report import write
    from campaign.result.result import load
    from campaign.storage.folder import Folder

    loaded = load(result)
    folder = Folder.of(loaded.path)
    try:
        figures = write(loaded, folder)
    except OSError as error:
        raise StorageError(
            f"cannot write the report to {folder.path}: {error.strerror}. Copy the result to a "
            "folder that you can write to."
        ) from None
    _say(Figure=figures[0], Report=folder.report)


@app.command()
def export(result: Stored) -> None:
    """Bring MLflow up to date from a stored result."""
    from campaign import tracking
    from campaign.storage.folder import Folder
    from campaign.storage.remote import copies

    with copies.local(result) as path:
        _say(MLflow=tracking.export(Folder.of(path)))


@app.command()
def ui(
    out: Out = "runs",
    port: Annotated[int, typer.Option(min=0, max=65535, help="On loopback.")] = 5000,
) -> None:
    """Serve MLflow's UI on the local store."""
    from campaign import tracking
    from campaign.storage.remote.address import working_folder

    raise typer.Exit(tracking.ui(working_folder(out), port))


@app.command(context_settings={"allow_extra_args": True})
def replay(
    context: typer.Context,
    result: Stored,
    receiver: Annotated[str, typer.Option(metavar="LABEL", help="The receiver's label.")],
    at: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=VALUE...", help="The point: snr_db=10 'speed=30 km/h'."),
    ] = None,
    slot: Annotated[
        int | None, typer.Option(min=0, metavar="N", help="By default the worst slot.")
    ] = None,
) -> None:
    """Compute one stored slot again, and save its signals and pictures."""
    from campaign.replay import replay
    from campaign.storage.folder import Folder
    from campaign.storage.remote import copies

    pairs = [text.partition("=") for text in (*(at or ()), *context.args)]
    if odd := [key for key, sign, _ in pairs if not sign]:
        raise InputError(f"--at {odd[0]}: write KEY=VALUE, in quotes if it holds a space.")
    where = {key.strip(): value.strip() for key, _, value in pairs}
    with copies.local(result) as path:
        print(replay(Folder.of(path), receiver, where, slot).summary)


def main() -> None:
    """Exits with 0 if done, 1 if a point or the run failed, 2 on bad input, 130 if interrupted."""
    collect_rarely()
    for stream in (sys.stdout, sys.stderr):
        stream.reconfigure(errors="backslashreplace")  # type: ignore[union-attr]
    try:
        app()
    except (InputError, StorageError, ClusterError) as error:
        _console(stderr=True).print(
            Text.assemble(("Error: ", "bold red"), str(error)), soft_wrap=True
        )
        sys.exit(2 if isinstance(error, InputError) else 1)
