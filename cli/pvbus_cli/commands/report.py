"""`pvbus report`: the daily results in the store."""

from contextlib import closing

from pvbus.errors import InputError
from pvbus_cli.options import FirstDay, Json, LastDay, ReportFile, SiteFile


def report(
    site_file: SiteFile, first: FirstDay = None, last: LastDay = None, json: Json = False, report: ReportFile = None
) -> None:
    """Show the energy, performance ratio and losses in the store."""
    from pvbus.settings import load_settings
    from pvbus.site import load_site
    from pvbus.site.days import span_of
    from pvbus.store import open_store

    site, settings = load_site(site_file), load_settings(site_file)
    start, end = span_of(first and first.date(), last and last.date(), site.site.zone)

    from pvbus_cli.results import show_results, stored_results

    with closing(open_store(settings, create=False)) as store:
        if not (results := stored_results(site, store, start, end)).ledgers:
            raise InputError(
                f"The store has no days of site {site.id}{' in that period' if first or last else ''}. "
                "They come from the model evaluator, once `pvbus run` or `pvbus import` has brought data."
            )
        show_results(site, results, json, report)
