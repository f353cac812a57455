"""Makes the site appear in Home Assistant, through MQTT discovery."""

from pvbus_services.home_assistant.service import HomeAssistant

__all__ = ["HomeAssistant"]
