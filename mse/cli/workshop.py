"""`mse workshop`."""

from __future__ import annotations

import webbrowser
from contextlib import ExitStack, closing, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from mse.cli.output import say
from mse.cli.run import INTERRUPTED
from mse.labels import LANGUAGES
from mse.scripts import find, load_experiment
from operating_models.errors import InputError, check_choice

if TYPE_CHECKING:
    from mse.workshop.room import Room


def workshop(
    experiment: Annotated[
        str, typer.Argument(help="A Python file that defines `experiment`, or a shipped study.")
    ],
    out: Annotated[
        Path | None,
        typer.Option(help="The results file; candidates go beside it.", show_default="NAME.h5"),
    ] = None,
    lang: Annotated[str, typer.Option(help="The language it opens in: en or es.")] = "en",
    port: Annotated[int, typer.Option(help="0 takes any free one.")] = 8765,
    room: Annotated[
        bool, typer.Option("--room", help="Let in whoever is on the network and has the token.")
    ] = False,
    token: Annotated[
        str | None, typer.Option(help="With --room.", show_default="a new one")
    ] = None,
    browser: Annotated[bool, typer.Option("--open", help="Open the page in a browser.")] = False,
    replicates: Annotated[int | None, typer.Option(help="In place of the script's.")] = None,
    years: Annotated[int | None, typer.Option(help="In place of the script's.")] = None,
    seed: Annotated[int | None, typer.Option(help="In place of the script's.")] = None,
    workers: Annotated[int | None, typer.Option(help="Threads.", show_default="every core")] = None,
    redo_changed: Annotated[
        bool, typer.Option("--redo-changed", help="Replace the results of whatever has changed.")
    ] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the study's results. Candidates stay.")
    ] = False,
) -> None:
    """Serve the report live, with sliders to try new rules, and a record of the decision.

    The study is run first, unless its results are already there.
    """
    from mse.workshop import guard, server
    from mse.workshop.candidate_store import open_candidates
    from mse.workshop.exports import Script
    from mse.workshop.room import Room
    from mse.workshop.routes import application

    check_choice("lang", lang, LANGUAGES)
    if overwrite and redo_changed:
        raise InputError("give --overwrite or --redo-changed, not both")
    if token is not None and not room:
        raise InputError("--token needs --room")
    if room:
        guard.check_token(token := guard.new_token() if token is None else token)
    given = {"replicates": replicates, "years": years, "seed": seed}
    changes: dict[str, Any] = {name: value for name, value in given.items() if value is not None}
    study = replace(load_experiment(experiment), **changes)
    script = Script.read(find(experiment))
    out = (out or Path(f"{script.stem}.h5")).expanduser()
    with ExitStack() as stack:
        # A busy port or a damaged file must not be found only after an hour's run.
        host = server.EVERYWHERE if room else server.LOOPBACK
        listener = stack.enter_context(server.listen(host, port))
        store = stack.enter_context(open_candidates(out.parent / f"{out.stem}_workshop"))
        try:
            results = study.run(
                out, workers=workers, overwrite="changed" if redo_changed else overwrite
            )
            stack.enter_context(results)
            say("Preparing the page.")
            live = stack.enter_context(closing(Room(study, results, store, workers)))
            app = application(live, script, lang, token)
        except KeyboardInterrupt:
            say("Interrupted. Finished batches are kept, and the same command will resume.")
            raise typer.Exit(INTERRUPTED) from None
        own, *others = server.addresses(listener, token)
        _introduce(live)
        print(f"The workshop is at {own}", flush=True)
        for address in others:
            print(f"From the room's network: {address}", flush=True)
        if token:
            own += f"&facilitator={store.facilitators_key()}"
            say(f"Your own address as facilitator, which is not for sharing: {own}")
        say("Press Ctrl-C to stop.")
        if browser:
            webbrowser.open(own)
        with suppress(KeyboardInterrupt):
            server.server(app).run([listener])
    say(f"Stopped. The room's work is kept in {store.folder}.")


def _introduce(live: Room) -> None:
    if kept := len(live.store.candidates):
        confirmed = len(live.confirmed())
        say(f"{live.store.list} has {kept} candidate(s), {confirmed} confirmed on this study.")
