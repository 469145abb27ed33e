"""``cars-mip fetch``."""

from cars_mip.cli.options import argument, flag, option


def fetch(
    folder: str = argument("DIR", "The folder to fill; made if it is missing.", required=True),
    names: list[str] | None = argument(
        "[NAME]...", "Only these, as BrasilRJ14e, quota/BrasilRJ14e or quota."
    ),
    mirror: str | None = option("URL", "Download URL/COMMIT/PATH instead of from GitHub."),
    overwrite: bool = flag("Replace files with other content.", "--overwrite"),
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
