"""`pvbus doctor`: check the site file and every connection."""

from json import dumps

from typer import Exit

from pvbus_cli.options import Json, SiteFile


def doctor(site_file: SiteFile, json: Json = False) -> None:
    """Check the site file and every connection, and say what to fix. The exit status is 1 if a check fails."""
    from pvbus.settings import load_settings
    from pvbus.site import load_site

    site, settings = load_site(site_file), load_settings(site_file)

    from pvbus_cli.doctor import examine

    checks = []
    for check in examine(site, settings):
        checks.append(check)
        if not json:
            print(f"{'ok  ' if check.ok else 'FAIL'}  {check.name}: {check.detail}", flush=True)
    is_well = all(check.ok for check in checks)
    if json:
        print(dumps({"ok": is_well, "checks": [check._asdict() for check in checks]}, indent=2))
    raise Exit(0 if is_well else 1)
