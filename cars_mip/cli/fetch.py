"""``cars-mip fetch``."""

from typing import Annotated

import typer


def fetch(
    folder: Annotated[str, typer.Argument(metavar="DIR", help="The folder to fill; made if it is missing.")],
    names: Annotated[
        list[str] | None,
        typer.Argument(metavar="[NAME]...", help="Only these, as BrasilRJ14e, quota/BrasilRJ14e or quota."),
    ] = None,
    mirror: Annotated[
        str | None, typer.Option(metavar="URL", help="Download URL/COMMIT/PATH instead of from GitHub.")
    ] = None,
    overwrite: Annotated[bool, typer.Option("--overwrite", help="Replace files with other content.")] = False,
) -> None:
    """Download the CaRSLib instances and, into DIR/quota, those with a quota. Check their SHA-256."""
    from cars_mip.cli.counter import counter
    from cars_mip.fetch import fetch as download
    from cars_mip.instances.text import printable

    with counter() as show:
        downloaded, kept = download(
            folder,
            names or (),
            mirror=mirror,
            overwrite=overwrite,
            on_progress=lambda done, total, _: show("files", done, total),
        )
    print(
        f"{printable(folder)}: {len(downloaded)} downloaded, {len(kept)} already there; all checksums match"
    )
