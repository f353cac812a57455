"""Publishes the weather from the site's sources."""

from pvbus_services.weather_ingester.service import WeatherIngester

__all__ = ["WeatherIngester"]
