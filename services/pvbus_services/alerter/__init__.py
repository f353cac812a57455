"""Turns findings and silences into alerts that open once and close themselves, and calls a webhook."""

from pvbus_services.alerter.service import Alerter

__all__ = ["Alerter"]
